"""Specifications of `estimate` as jobs: a pilot, shares of its forecast, and a run that replays them.

The last run draws whatever the shares missed, so its result is that of `mlhom estimate`, however
many jobs there were.
"""

import hashlib
import json
import math
import sys
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from mlhom.estimators.budget import OutOfBudget
from mlhom.estimators.series import Series, block_sizes
from mlhom.io.medium import read_medium
from mlhom.problems.estimation.estimate import run_estimate, start_run
from mlhom.problems.estimation.specification import load_specification
from mlhom.problems.estimation.store import MemoryStore
from mlhom.study.tasks import Experiment, Table


def _store(samples: pd.DataFrame | None) -> MemoryStore:
    store = MemoryStore()
    for (series, block), rows in [] if samples is None else samples.groupby(["series", "block"]):
        store.put(series, block, np.stack(rows["values"]), [])
    return store


def _table(store: MemoryStore, without: Any = ()) -> pd.DataFrame:
    rows = [
        (*key, row) for key, block in store.blocks.items() if key not in without for row in block
    ]
    return pd.DataFrame(rows, columns=["series", "block", "values"])


def _forecast(spec: Any, store: MemoryStore, jobs: int) -> dict[Series, float]:
    """Run until the levels are chosen and each series' count is roughly known."""
    run = start_run(load_specification(spec), store)
    with suppress(OutOfBudget):
        run.levels.plan()
        while True:
            if wanted := run.forecast():
                total = sum(count * series.sampler.work for series, count in wanted.items())
                if 16 * jobs * run.budget.work > min(total, run.budget.max_work):
                    share = min(1, run.budget.max_work / total)
                    return {series: share * count for series, count in wanted.items()}
            if not run.advance():
                break
    return {}


def pilot(spec: Any, jobs: int, content: str) -> pd.DataFrame:
    _forecast(spec, store := MemoryStore(), jobs)
    return _table(store)


def share(samples: pd.DataFrame, spec: Any, jobs: int, content: str, job: int) -> pd.DataFrame:
    store = _store(samples)
    known = set(store.blocks)
    for term, count in _forecast(spec, store, jobs).items():
        planned = term.count
        for block, size in islice(enumerate(block_sizes(term.sampler)), term.blocks, None):
            if planned >= count:
                break
            planned += size
            if block % jobs == job:
                term.sampler.rows(block, size, lambda: False)
    return _table(store, without=known)


def finish(samples: pd.DataFrame | None, name: str, spec: Any, content: str) -> pd.DataFrame:
    result = run_estimate(load_specification(spec), _store(samples), lambda _: None)
    for note in result.notes:
        print(f"estimates.{name}: {note}", file=sys.stderr)
    row = {"name": name, "converged": result.converged, "work": result.work}
    whole = {"result": json.dumps(result.to_dict())}
    return pd.DataFrame(
        row | {"entry": f"{i}{j}", "value": value, "half_width": result.half_width[i, j]} | whole
        for (i, j), value in np.ndenumerate(result.tensor)
    )


def job_parameters(listed: Any, seed: int) -> dict[str, Any]:
    """The specification, checked as far as it can be without a solve; and a hash of its image."""
    spec = listed.model_dump(mode="json", exclude={"jobs"})
    spec["seed"] = listed.seed if "seed" in listed.model_fields_set else seed
    start_run(load_specification(spec), None)
    m, content = listed.medium, hashlib.sha256()
    if m.kind == "image":
        for file in read_medium(m.file, phases="as-is", shape=m.shape, dtype=m.dtype).files:
            content.update(file.read_bytes())
    return {"spec": spec, "content": content.hexdigest()}


def plan(name: str, settings: Any, study: Any, rate: list[Table]) -> Experiment:
    results = []
    for label, listed in sorted(settings.items()):
        own, jobs = job_parameters(listed, study.seed), listed.jobs
        # Larger RVEs and finer grids are added as the run goes; either may take 64 times the cells.
        first_box = start_run(load_specification(own["spec"]), None).box
        cells = math.prod(first_box.shape) * 64 ** (listed.infinite + listed.continuum)
        # Without a limit on the work, assume samples that scatter by 3% after their controls.
        work = listed.max_work or cells * max(100, (0.06 / listed.rel_tol) ** 2)
        table = partial(
            Table,
            experiment=name,
            seconds=min(1e-7 * work / jobs, 2e4),
            megabytes=200 + 6e-4 * cells,
        )
        samples = []
        if jobs > 1:
            first = table(f"{label}-pilot", pilot, own | {"jobs": jobs}, stage="samples")
            samples = [first] + [
                table(
                    f"{label}-{job:04}",
                    share,
                    own | {"jobs": jobs, "job": job},
                    {"samples": [first]},
                    stage="samples",
                )
                for job in range(jobs)
            ]
        results.append(
            table(label, finish, own | {"name": label}, {"samples": samples}, stage="samples")
        )
    return Experiment(results, [])
