"""The whole study, planned from its settings."""

import platform
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from mlhom.errors import InputError
from mlhom.study.config import Study
from mlhom.study.experiments import (
    beta,
    closed_forms,
    costs,
    methods,
    separable,
    sketches,
    solution1d,
    solution2d,
    specifications,
    weighted,
)
from mlhom.study.tasks import Experiment, Step, Table, ancestors, short_hash

# In the report's order. An experiment may use the rate β if it comes after `beta`.
PLANNERS: dict[str, Callable[..., Experiment]] = {
    "sketches": sketches.plan,
    "cost_rve": costs.plan,
    "beta": beta.plan,
    "coeff1d_ex1": closed_forms.plan,
    "coeff1d_ex2": closed_forms.plan,
    "coeff1d_ex3": closed_forms.plan,
    "coeff2d_ex1": separable.plan,
    "coeff2d_ex2": closed_forms.plan,
    "solution1d": solution1d.plan,
    "solution2d": solution2d.plan,
    "weighted": weighted.plan,
    "cost_weighted": costs.plan,
    "methods": methods.plan,
    "estimates": specifications.plan,
}
_PACKAGES = ["mlhom", "snakemake", "numpy", "scipy", "numba", "pandas", "pyarrow", "matplotlib"]


class Plan:
    def __init__(self, study: Study) -> None:
        self.config = study.model_dump(mode="json")
        self.versions = {"Python": platform.python_version()} | {
            name: version(name) for name in _PACKAGES
        }
        self.experiments: dict[str, Experiment] = {}
        for name, planner in PLANNERS.items():
            if settings := getattr(study.experiments, name, None) or getattr(study, name, None):
                rate = self.experiments["beta"].summaries if "beta" in self.experiments else []
                try:
                    self.experiments[name] = planner(name, settings, study, rate)
                except InputError as error:
                    raise InputError(f"{name}: {error}") from None
        self.figures = {f.name: f for e in self.experiments.values() for f in e.figures}
        self.owners = {f.name: name for name, e in self.experiments.items() for f in e.figures}
        summaries = {name: e.summaries for name, e in self.experiments.items() if e.summaries}
        self.tables: dict[str, Table] = {
            table.path: table
            for table in ancestors(
                [*self.figures.values(), *(t for s in summaries.values() for t in s)]
            )
        }
        estimates = {"estimates": summaries.pop("estimates", [])}
        self.claims = Step("claims", "mlhom.study.claims:collect", {}, summaries)
        figures = [[figure.paths[0], figure.caption] for figure in self.figures.values()]
        own = {"figures": figures, "config": self.config, "versions": self.versions}
        self.report = Step("report", "mlhom.study.report:render", own, estimates)
        self.docs = Step("docs", "mlhom.study.report:refresh_page", {"figures": figures})
        keys = {
            name: [study.figures.dpi, *(f.key for f in e.figures)]
            for name, e in self.experiments.items()
        }
        keys |= {"claims": [self.claims.key], "report": [self.report.key]}
        self.stamps = {
            name: f"results/.stamps/{name}/{short_hash(key)}" for name, key in keys.items()
        }

    def table(self, experiment: str, stage: str, name: str) -> Table:
        path = f"results/data/{experiment}/{stage}/{name}.parquet"
        if path not in self.tables:
            raise InputError(
                f"{path} is no table of the present settings. Build it by its experiment's name."
            )
        return self.tables[path]

    def targets(self) -> dict[str, list[str]]:
        """The files of each figure and of each experiment, which wins where the names are the same."""
        return {name: figure.paths for name, figure in self.figures.items()} | {
            name: [t.path for t in ancestors([*e.summaries, *e.figures])]
            + [path for f in e.figures for path in f.paths]
            for name, e in self.experiments.items()
        }

    def is_stamped(self, name: str) -> bool:
        return name in self.stamps and Path(self.stamps[name]).exists()

    def prune(self) -> None:
        """Remove what older settings left in an experiment that is complete, and all partial files.

        Once the report is current, experiments that are switched off go too.
        """
        data, results = Path("results/data"), Path("results")
        waiting = {
            table.experiment for path, table in self.tables.items() if not Path(path).exists()
        }
        whole = not waiting and self.is_stamped("report")
        old = [*results.rglob(".*.partial")]
        for name in PLANNERS:
            if whole or (name in self.experiments and name not in waiting):
                ours = (data / name).glob(f"*/*.{'[0-9a-f]' * 12}.parquet")
                old += [path for path in ours if path.as_posix() not in self.tables]
            if whole and name not in self.experiments:
                old += [
                    *(results / "figures").glob(f"{name}*.p[nd][gf]"),
                    *(results / ".stamps" / name).glob("*"),
                ]
        for path in old:
            path.unlink(missing_ok=True)


def lock_folder() -> BaseFileLock:
    """Keep other runs out. Unlike Snakemake's lock, this one ends with its process, even a killed one."""
    lock = FileLock(".study.lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            "another run is building this folder. Wait for it, or use another folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot lock this folder: {error.strerror}. Check that it is writable."
        ) from None
    return lock
