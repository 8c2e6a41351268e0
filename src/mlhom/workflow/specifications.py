"""A specification of config.yaml, made ready for its rules."""

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path

from mlhom.errors import InputError
from mlhom.problems.estimation.specification import Specification, load_specification
from mlhom.study.sections import Listed
from mlhom.workflow.sizes import Size, share_of_estimate


@dataclass(frozen=True)
class Prepared:
    spec: Specification
    image: str  # a hash of its files, if it has an image
    jobs: int
    size: Size


def prepare(name: str, listed: Listed, seed: int) -> Prepared:
    """Checked as far as it can be without a solve. Without a seed of its own, it takes `seed`."""
    from mlhom.problems.estimation.estimate import start_run  # It loads the kernels, slowly.

    if "seed" not in listed.model_fields_set:
        listed = listed.model_copy(update={"seed": seed})
    spec = load_specification(listed.model_dump(mode="json", exclude={"jobs"}))
    try:
        cells = math.prod(start_run(spec, None).box.shape)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    medium, image = spec.medium, hashlib.sha256()
    if medium.kind == "image":
        for file in filter(Path.is_file, medium.read().files):
            image.update(file.read_bytes())
    return Prepared(spec, image.hexdigest(), listed.jobs, share_of_estimate(listed, cells))
