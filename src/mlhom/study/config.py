"""The whole of config.yaml: its sections, and how it is merged and checked."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from mlhom.errors import InputError
from mlhom.io.settings import Count, Number, Settings, Whole, read_yaml, validate
from mlhom.problems.estimation.specification import Specification, load_specification
from mlhom.study.experiments.settings import (
    Experiments,
    Grids,
    Name,
    OnField,
    Several,
    Sizes,
    without_nulls,
)


class Sketches(OnField):
    grids: Grids


class Listed(Specification):
    jobs: Count = 1

    @model_validator(mode="after")
    def _repeatable(self) -> Self:
        if self.max_seconds is not None:
            raise ValueError(
                "max_seconds would make the study's numbers follow the clock; use max_work"
            )
        return self


def _inline(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    return load_specification(given).model_dump(mode="json", exclude_unset=True)


Specifications = Annotated[
    dict[Name, Annotated[Listed, BeforeValidator(_inline)]], BeforeValidator(without_nulls)
]


class Methods(Settings):
    media: Annotated[Specifications, Field(min_length=1)]
    budgets: Annotated[Sizes, Field(min_length=2)]
    repetitions: Several


class Figures(Settings):
    dpi: Annotated[Count, Field(ge=20, le=1200)]


class Study(Settings):
    seed: Annotated[Whole, Field(lt=2**63)]
    solver_tol: Annotated[Number, Field(ge=1e-14, le=1e-2)] = 1e-6
    figures: Figures
    experiments: Experiments
    sketches: Sketches | None = None
    methods: Methods | None = None
    estimates: Specifications | None = None


def _merge(base: Any, changes: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: _merge(base.get(key), value) for key, value in changes.items()}}


def _words(value: Any) -> Any:
    """Snakemake leaves the nested values of --config as text."""
    if isinstance(value, Mapping):
        return {key: _words(item) for key, item in value.items()}
    return None if value in ("null", "None", "~") else value


def load_config(files: Iterable[str | Path], overrides: Mapping[str, Any]) -> Study:
    """config.yaml if there is one, then Snakemake's --configfile and --config on top."""
    paths = [Path("config.yaml")] * Path("config.yaml").exists() + [Path(file) for file in files]
    if not paths:
        raise InputError("there is no config.yaml here. `mlhom study DIR` writes one.")
    merged: dict[str, Any] = {}
    for layer in [*map(read_yaml, paths), _words(overrides)]:
        merged = _merge(merged, layer)
    return validate(Study, merged, " with ".join(dict.fromkeys(path.name for path in paths)))
