"""Parquet tables that carry their format version, parameters and package version."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mlhom.errors import InputError
from mlhom.io.atomic import atomic_path
from mlhom.io.versions import STAMP, check_version

_KEY = b"mlhom"


def write_table(frame: pd.DataFrame, path: str | Path, parameters: Mapping[str, Any]) -> None:
    """Write `frame` atomically. `parameters` must be JSON data."""
    record = {**STAMP, "parameters": parameters}
    table = pa.Table.from_pandas(frame, preserve_index=False)
    table = table.replace_schema_metadata({_KEY: json.dumps(record, sort_keys=True)})
    repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    # Opened here and below, since pyarrow takes a path with a colon for a URI.
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        pq.write_table(
            table, file, compression="zstd", use_dictionary=repeating, write_page_checksum=True
        )


def read_metadata(path: str | Path) -> dict[str, Any]:
    """The `format_version`, `package_version` and `parameters` of a table."""
    try:
        with Path(path).open("rb") as file:
            record: dict[str, Any] = json.loads(pq.read_schema(file).metadata[_KEY])
        version = int(record["format_version"])
    except (OSError, pa.ArrowException, KeyError, TypeError, ValueError) as error:
        raise _damaged(path, error) from error
    check_version(path, version)
    return record


def read_table(path: str | Path, columns: list[str] | None = None) -> pd.DataFrame:
    """Read a table of `write_table`, checking its version and its checksums."""
    read_metadata(path)
    try:
        with Path(path).open("rb") as file:
            parquet = pq.ParquetFile(file, page_checksum_verification=True)
            return parquet.read(columns=columns, use_threads=False).to_pandas()
    except (OSError, pa.ArrowException, ValueError) as error:
        raise _damaged(path, error) from error


def _damaged(path: str | Path, error: Exception) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path} is missing. Run the command that made it again.")
    return InputError(
        f"{path} is damaged or is not a table of mlhom ({error}). "
        "Delete it and run the command again to rebuild it."
    )
