"""One run of `solve`: A* first, since the coarse samples depend on it, and then those."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.estimators.budget import Budget, OutOfBudget
from mlhom.io.formulas import Array
from mlhom.io.limits import require_memory, show_shape
from mlhom.problems.estimation.run import TooLittleWork
from mlhom.problems.solution.interpolant import TensorErrors
from mlhom.problems.solution.ladder import Ladder, Sum
from mlhom.problems.solution.levels import Level
from mlhom.problems.solution.material import Material
from mlhom.problems.solution.nodes import Where
from mlhom.problems.solution.resolution import check_fluxes, resolve
from mlhom.problems.solution.setting import Setting
from mlhom.problems.solution.statement import Problem
from mlhom.problems.solution.survey import Plan, Survey
from mlhom.problems.solution.variables import Variables

_TENSOR_SHARE = 0.7  # of the tolerance, the most that A* may take
_EXACT = 2e-9  # of a target's scale: the least half-width that round-off allows
_LARGEST_START = 2**22  # cells


@dataclass(frozen=True)
class Standing:
    """Per target, as in `Sum`."""

    sum: Sum
    errors: TensorErrors | None  # None if a limit left no room to measure them
    tolerance: Array  # infinite for a target that was not asked for
    floor: Array  # a half-width at which a value that may be 0 is given up

    @property
    def tensor(self) -> Array:
        return self.errors.total() if self.errors else self.sum.value + np.inf

    @property
    def half_width(self) -> Array:
        return self.sum.sampling + self.sum.grid + self.tensor

    @property
    def rounding(self) -> Array:
        return _EXACT * self.sum.scale + 1e-290

    @property
    def met(self) -> NDArray[np.bool_]:
        """A value that is 0 to round-off meets any tolerance."""
        zero = np.maximum(abs(self.sum.value), self.half_width) <= self.rounding
        return zero | (self.half_width <= self.tolerance)

    @property
    def aim(self) -> Array:
        """The tolerance; but while the sign is open, so is that, and the interval is only halved."""
        total = self.half_width
        open_ = np.where(abs(self.sum.value) <= total, np.maximum(self.floor, total / 2), 0)
        return np.max(
            [self.tolerance, self.rounding, np.where(total < np.inf, open_, self.floor)], axis=0
        )


class Run:
    def __init__(
        self, problem: Problem, origin: object, where: Where, progress: Callable[[float], None]
    ) -> None:
        """Checks all that can be checked without a solve. `origin` names the problem in errors."""
        self.problem, self.where, self._progress, self._done = problem, where, progress, 0.0
        limits = problem.max_work or math.inf, problem.max_seconds or math.inf
        self.budget = Budget(*limits, self._report)
        self.material = Material(problem, Variables(problem), origin)
        check_fluxes(problem, self.material.variables, origin)
        self.survey = Survey(self.material, where, self.budget)
        self.stopped: str | None = None  # by what

    def _report(self, fraction: float) -> None:
        self._done = min(max(self._done, fraction, self.budget.used), 1.0)
        self._progress(self._done)

    def _stage(self, end: float) -> Callable[[float], None]:
        start = self._done
        return lambda fraction: self._report(start + fraction * (end - start))

    def begin(self) -> None:
        """A rough A*, and a first answer with it."""
        self.survey.begin(self._stage(0.1))
        tensors, origin = self.survey.interpolant(), self.material.origin
        resolution = resolve(self.problem, self.material.variables, tensors)
        cells = math.prod(resolution.shape)
        what = f"{origin}: its finest features need a first grid of {show_shape(resolution.shape)} cells"
        cure = "Widen them, or describe those of a field by the medium."
        if cells * 4**self.problem.dim > 4 * _LARGEST_START:
            raise InputError(f"{what}, which leaves no room for two finer ones. {cure}")
        require_memory(1400 * cells, f"{what}, which", cure)
        self.setting = Setting(self.material, resolution, self.where)
        self.ladder = Ladder(self.setting, tensors, self.setting.store(tensors), self.budget)
        try:
            self.ladder.begin(forced=True)
        except OutOfBudget:
            if not (base := self.ladder.base).points:
                raise TooLittleWork(2 * base.first * base.replicates * base.work) from None
            raise

    def standing(self) -> Standing:
        total, problem = self.ladder.sum(), self.problem
        tolerance = np.maximum(problem.relative * abs(total.value), problem.abs_tol or 0.0)
        if problem.quantities:
            tolerance[-1] = np.inf
        floor = problem.relative * np.clip(total.deviation, total.scale / 100, total.scale)
        return Standing(total, self.ladder.tensor_errors(total.value), tolerance, floor)

    def next_move(self) -> Plan | Level | Callable[[], None] | None:
        """Nodes to tighten, a level to double, something else to do, or nothing."""
        now = self.standing()
        aim, total, errors = now.aim, now.sum, now.errors
        if not (unmet := now.half_width > aim).any():
            return None
        closeness = min(aim[unmet] / now.half_width[unmet])
        self._report(self._done + 0.3 * (1 - self._done) * closeness**2)
        assert errors
        too_wide = unmet & (now.tensor > _TENSOR_SHARE * aim)
        if too_wide.any() and not self.survey.obstacle:
            allowed = 0.9 * _TENSOR_SHARE * aim
            if np.any(errors.interpolation > np.maximum(allowed, errors.at_nodes() / 2) / 2):
                return self.raise_degree
            if plan := self.survey.plan(
                errors, np.maximum(allowed - errors.interpolation, allowed / 2)
            ):
                return plan
            self.survey.obstacle = "the error of A*."
        # What cannot be removed makes it pointless to bring the rest far below it.
        with np.errstate(invalid="ignore"):
            room = np.fmax(aim - now.tensor, (1 - _TENSOR_SHARE) * aim)
        room = np.where(too_wide, np.maximum(room, now.tensor / 4), room)
        rest, obstacle = total.sampling + total.grid, self.ladder.obstacle()
        if obstacle and np.any(hopeless := total.least > 0.9 * room):
            rest = np.where(hopeless, total.sampling, rest)
            room = np.where(
                hopeless & (total.least < np.inf), np.maximum(total.least / 4, room), room
            )
        if np.all(rest <= room):
            raise OutOfBudget(self.survey.obstacle if too_wide.any() else obstacle)
        move = self.ladder.best_move(total, room := np.minimum(room, 1e300))
        if move and self.ladder.starts_too_early(room):
            return self.ladder.start_later
        return move or self.ladder.refine

    def forecast(self) -> dict[Level, int]:
        """Each level's points by the end, roughly."""
        now = self.standing()
        room = np.maximum(now.aim - np.minimum(now.tensor, 1e300), (1 - _TENSOR_SHARE) * now.aim)
        return self.ladder.forecast(np.maximum(room - np.minimum(now.sum.grid, 1e300), room / 3))

    def make(self, move: Plan | Level | Callable[[], None]) -> None:
        if isinstance(move, list):
            self.survey.carry_out(move, self._stage(max(0.7, self._done)))
            self._renew()
        elif isinstance(move, Level):
            move.grow(self.budget)
        else:
            move()

    def raise_degree(self) -> None:
        if self.survey.raise_degree(self._stage(self._done)):
            self._renew()
        else:
            self.survey.obstacle = (
                "the interpolation of A*, which has not settled at degree "
                f"{self.survey.basis.degrees[-1]}. A* changes abruptly with the medium's numbers; "
                "narrow their ranges"
            )

    def _renew(self) -> None:
        """The old ladder stands until the new one has an interval."""
        tensors = self.survey.interpolant()
        ladder = Ladder(self.setting, tensors, self.setting.store(tensors), self.budget)
        ladder.begin(forced=False)
        self.ladder = ladder

    def finish(self) -> None:
        try:
            self.begin()
            while (move := self.next_move()) is not None:
                self.make(move)
        except OutOfBudget as limit:
            self.stopped = str(limit).removesuffix(".")
