"""The version that every stored file carries."""

import json
from collections.abc import Mapping

from mlhom import __version__
from mlhom.errors import InputError

FORMAT_VERSION = 1
STAMP = {"format_version": FORMAT_VERSION, "package_version": __version__}


def check_version(path: object, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, but mlhom {__version__} reads up to version "
            f"{FORMAT_VERSION}. Upgrade mlhom."
        )


def as_json(report: Mapping[str, object]) -> str:
    return json.dumps({**report, **STAMP}, allow_nan=False)
