"""`mlhom.estimate`: a run, and what is reported beside its interval."""

import hashlib
import json
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mlhom.estimators.adaptive import combine
from mlhom.estimators.intervals import Z95
from mlhom.estimators.series import Series
from mlhom.media.base import Box, RandomMedium
from mlhom.media.given import ImageWindows, Sampled
from mlhom.media.streams import stream
from mlhom.problems.estimation.media import build_medium
from mlhom.problems.estimation.result import Estimate
from mlhom.problems.estimation.run import Run
from mlhom.problems.estimation.sampler import GridChange, Pairs
from mlhom.problems.estimation.specification import Specification, load_specification
from mlhom.problems.estimation.store import FolderStore, Store

# Raise this when a block's numbers change, so that stored samples of the old kind are left alone.
_SAMPLING_VERSION = 1
_GRID_WORK = 2**17  # cells spent on the grid's bias, within the limits of 6 and 64 pairs
_RESOLVED = 2  # cells in a correlation length


def estimate(spec: Mapping[str, Any] | str | Path, *, out: str | Path | None = None) -> Estimate:
    """E[A*] of a random medium, with a 95% interval.

    Args:
        spec: a specification, or the path of a YAML file with one.
        out: a folder for the samples. A later run goes on from those that belong to it.

    Raises:
        ValueError: for a bad specification. A run that ends early has `converged` False, and warns.
    """
    result = run_estimate(load_specification(spec), None if out is None else Path(out), _warn)
    if not result.converged:
        _warn(next(note for note in result.notes if note.startswith("Not converged")))
    return result


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)


def start_run(
    spec: Specification,
    where: Path | Store | None,
    progress: Callable[[float], None] = lambda _: None,
) -> Run:
    notes: list[str] = []
    medium = build_medium(spec, notes)

    def store(tol: float) -> Store:
        if not isinstance(where, Path):
            return where or Store()
        identity = _identity(spec, medium, tol)
        name = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]
        return FolderStore(where / "samples" / name, identity)

    run = Run(spec, medium, store, progress)
    run.notes += notes
    return run


def run_estimate(
    spec: Specification,
    where: Path | Store | None,
    warn: Callable[[str], None],
    progress: Callable[[float], None] = lambda _: None,
) -> Estimate:
    # With one BLAS thread the last digits cannot follow the number of cores.
    with threadpool_limits(1):
        run = start_run(spec, where, progress)
        lengths = run.medium.lengths
        if lengths and lengths[0] < _RESOLVED * spec.cell:
            run.notes.append(
                f"The cell ({spec.cell:g}) is too coarse for the medium's length ({lengths[0]:g}), so "
                f"the result depends on the grid. Lower cell to {lengths[0] / 4:g} or less."
            )
            warn(run.notes[-1])
        extras = _Extras(run)
        run.finish(extras.sample)
        return _report(run, extras)


def _identity(spec: Specification, medium: RandomMedium, tol: float) -> dict[str, Any]:
    """All that a stored sample depends on. A file or a function counts by what it gives."""
    identity = spec.model_dump(
        mode="json", include={"medium", "cell", "size", "bc", "seed", "method"}
    )
    identity["medium"].pop("file", None)
    content = None
    if isinstance(medium, ImageWindows):
        content = medium.image
    elif isinstance(medium, Sampled):
        shape = (16 if spec.infinite else round(spec.size / spec.cell),) * medium.dim
        count = int(np.clip(2**20 // math.prod(shape), 1, 256))
        content = medium.draw(stream(0), {}, count, Box(shape, shape, spec.cell))
        identity["source"] = medium.fingerprint()
    if content is not None:
        identity["content"] = hashlib.sha256(
            repr(content.shape).encode() + content.tobytes()
        ).hexdigest()
    return identity | {"tol": tol, "sampling_version": _SAMPLING_VERSION}


class _Extras:
    """The series beside the estimate: the grid's bias, and the statistics that were asked for."""

    def __init__(self, run: Run) -> None:
        self.run, spec, box = run, run.spec, replace(run.box, corner=False)
        # The grid's bias hardly depends on the RVE's size, so a large RVE lends a tile of its own.
        smaller = box
        while math.prod(smaller.shape) > 2**11 and smaller.shape[0] >= 32:
            side = smaller.shape[0] // 2
            if run.medium.lengths and side * spec.cell < 4 * run.medium.lengths[1]:
                break
            whole = box.whole if run.medium.pixelated else (side,) * len(box.shape)
            smaller = replace(box, shape=(side,) * len(box.shape), whole=whole)
        self.grid = Series(GridChange(run.setting, smaller))
        self.side = smaller.shape[0] * spec.cell
        shifts = [0] * spec.statistics.covariance + [
            round(s / spec.cell) for s in spec.statistics.separations
        ]
        self.pairs = {shift: Series(Pairs(run.setting, box, shift)) for shift in shifts}

    def sample(self) -> None:
        budget = self.run.budget
        work, room = self.grid.sampler.work, min((budget.max_work - budget.work) / 4, 2**28)
        if 8 * work <= room:
            budget.fill(self.grid, min(max(min(_GRID_WORK, room / 2) // work, 6), 64))
        for series in self.pairs.values():
            budget.fill(series, self.run.spec.statistics.samples)

    def grid_bias(self) -> dict[str, Any] | None:
        if self.grid.count == 0:
            return None
        total, tensor = combine([self.grid]), self.run.setting.entries.tensor
        change, half_width = tensor(total.mean), tensor(total.half_width)
        return {
            "change": change,
            "half_width": half_width,
            "pairs": self.grid.count,
            "size": self.side,
        }

    def second_moments(self, shift: int, centred: bool) -> dict[str, Any] | None:
        """Entry ijkl is E[A_ij B_kl], or the covariance."""
        series, d = self.pairs[shift], self.run.medium.dim
        if series.count < 2:
            return None
        rows = series.tally.first_samples()
        a, b = np.split(rows - centred * rows.mean(axis=0), 2, axis=1)
        products, n = np.einsum("ni,nj->nij", a, b).reshape(-1, d, d, d, d), len(rows)
        return {
            "value": products.sum(axis=0) / (n - centred),
            "half_width": Z95 * products.std(axis=0, ddof=1) / n**0.5,
            "samples": n,
            "size": self.run.box.shape[0] * self.run.spec.cell,
        }


def _report(run: Run, extras: _Extras) -> Estimate:
    spec, tensor, notes = run.spec, run.setting.entries.tensor, run.notes
    total, levels = combine(run.terms), []
    for term, level in zip(run.terms, run.levels, strict=True):
        moments = term.tally.moments()
        levels.append(
            {
                "size": level.box.shape[0] * spec.cell,
                "coupling": level.coupling,
                "samples": term.count,
                "mean": float(moments.mean[0]),
                "variance": float(moments.variance[0]),
                "raw_variance": float(moments.raw_variance[0]),
                "kurtosis": float(moments.kurtosis[0]),
                "controls": int(moments.controls[0]),
                "cost": level.work,
            }
        )
    if run.unseen() > spec.rel_tol:
        notes.append(
            f"The contrast is high. A kind of sample rarer than 3 in {run.terms[-1].count:,}, such as "
            "one with a connected path, is not ruled out and could move the mean beyond the interval."
        )
    image_limit = None
    if isinstance(run.medium, ImageWindows):
        windows = run.medium.image.size / math.prod(run.box.shape)
        plain = run.single if run.single.count else run.terms[0]
        share = plain.sampler.work / run.medium.image.size
        image_limit = tensor(Z95 * np.sqrt(share * plain.tally.moments().raw_variance))
        notes.append(
            f"The interval is for this image. It holds only {windows:.3g} windows side by side, so "
            + (
                f"another image of the material could differ by {image_limit[0, 0]:.2g} in entry 00."
                if windows >= 4
                else "it cannot tell how far another image of the material would differ."
            )
        )
        image_limit = image_limit if windows >= 4 else None
    correlation = [
        {"separation": s} | moments
        for s in spec.statistics.separations
        if (moments := extras.second_moments(round(s / spec.cell), centred=False))  # type: ignore[assignment]
    ]
    periodised = ", periodised over the RVE" * (run.box.periodic and not run.medium.pixelated)
    half_width = run.half_width()
    return Estimate(
        tensor(total.mean),
        tensor(half_width) if np.isfinite(half_width).all() else tensor(total.mean) + np.inf,
        run.converged,
        spec.method,
        levels,
        run.budget.work,
        run.medium.describe() + periodised,
        {"alpha": _rate(run.corrections, "mean"), "beta": _rate(run.corrections, "raw_variance")},
        extras.grid_bias(),
        tensor(run.size_bias()) if spec.infinite and len(run.corrections) > 1 else None,
        image_limit,
        extras.second_moments(0, centred=True) if spec.statistics.covariance else None,
        correlation,
        notes,
        run.terms[0].tally.first_samples()[:, 0],
    )


def _rate(corrections: list[Series], moment: str) -> float | None:
    """Minus the slope of entry 00's moment against the size, which doubles from each to the next."""
    values = [abs(getattr(term.tally.moments(), moment)[0]) for term in corrections]
    if len(values) < 2 or not all(values):
        return None
    return float(-np.polyfit(range(len(values)), np.log2(values), 1)[0])
