"""What the coefficient experiments share: MLMC against MC at equal cost, swept over m_L.

Within a repetition, all estimators and all points of the sweep draw on one sequence of realizations.
Each keeps its own law, far fewer RVEs are solved, and ratios of errors come out less noisy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mlhom.errors import InputError
from mlhom.estimators import multilevel
from mlhom.estimators.intervals import mean_interval, ratio_interval, squared_deviations
from mlhom.study import frames
from mlhom.study.tasks import Table, chunks

Design = dict[str, Any]  # sizes, costs, sweep and cases
LABELS = ["case", "finest", "estimator", "counts", "cost"]
_LIKELY_BETA = 2.0  # for sizing a job before β is known


@dataclass(frozen=True)
class Point:
    """One case at one m_L."""

    case: str
    finest: int
    counts: list[int]
    costs: list[float]
    independent: bool

    @property
    def plain(self) -> int:
        return multilevel.equal_cost_count(self.counts, self.costs)


def rate_of(beta: Any, rate: pd.DataFrame | None) -> float:
    if beta != "estimated" or rate is None:
        return _LIKELY_BETA if beta == "estimated" else float(beta)
    slope = float(rate.loc[rate["statistic"] == "slope", "value"].item())
    if not 0 < slope <= 6:
        raise InputError(f"the estimated β is {slope:.2f}; raise experiments.beta.counts.")
    return slope


def points(design: Design, rate: pd.DataFrame | None) -> list[Point]:
    result = []
    for name, case in sorted(design["cases"].items()):
        for finest in sorted(design["sweep"]):
            if case["counts"]:
                counts = [finest * count for count in case["counts"]]
            else:
                sizes = design["sizes"][: case["levels"]]
                counts = multilevel.allocate(sizes, rate_of(case["beta"], rate), finest)
            result.append(
                Point(name, finest, counts, design["costs"][: len(counts)], case["independent"])
            )
    return result


def needed(design: Design, rate: pd.DataFrame | None) -> dict[int, int]:
    """By level, the realizations that some estimator uses."""
    counts: dict[int, int] = {}
    for point in points(design, rate):
        for level, count in enumerate([*point.counts[:-1], max(point.counts[-1], point.plain)]):
            counts[level] = max(counts.get(level, 0), count)
    return counts


def realize(rate: Any, design: Design, **arguments: Any) -> pd.DataFrame:
    return frames.realizations(count=max(needed(design, rate).values()), **arguments)


def estimates(
    levels: Sequence[Any],
    repetitions: Any,
    columns: Callable[[Any], dict[str, Any]],
    design: Design,
    rate: Any,
) -> pd.DataFrame:
    """`levels` holds arrays of (index, repetition, value); `columns` names the values."""
    parts = []
    for point in points(design, rate):
        arrays, counts, costs = levels[: len(point.counts)], point.counts, point.costs
        results = {
            "mlmc": (multilevel.nested(arrays, counts), counts, multilevel.cost(counts, costs)),
            "mc": (
                multilevel.monte_carlo(arrays[-1], point.plain),
                [point.plain],
                point.plain * costs[-1],
            ),
        }
        if point.independent:
            pairs = np.add(costs, [0, *costs[:-1]]).tolist()
            spent = multilevel.cost(multilevel.group_sizes(counts), pairs)
            results["independent"] = multilevel.independent(arrays, counts), counts, spent
        for estimator, (values, used, spent) in results.items():
            labels = (
                point.case,
                point.finest,
                estimator,
                ", ".join(map(str, used)),
                spent / costs[-1],
            )
            fixed = dict(zip(LABELS, labels, strict=True))
            parts.append(pd.DataFrame({"repetition": repetitions, **fixed, **columns(values)}))
    return pd.concat(parts, ignore_index=True)


def estimate(solves: pd.DataFrame, rate: Any, design: Design) -> pd.DataFrame:
    quantities = list(solves.columns.drop(["repetition", "index", "level"]))
    arrays = frames.level_arrays(solves, quantities)

    def columns(values: Any) -> dict[str, Any]:
        return dict(zip(quantities, values.T, strict=True))

    return estimates(arrays, solves["repetition"].unique(), columns, design, rate)


def gains(deviations: dict[tuple[str, str], Any], **labels: Any) -> list[dict[str, Any]]:
    """From each repetition's squared deviations, by (case, estimator), pooled over the sweep."""
    rows = []
    for (case, estimator), values in deviations.items():
        if estimator != "mlmc":
            name = "gain" if estimator == "mc" else "independent_over_nested"
            ratio = ratio_interval(values, deviations[case, "mlmc"])
            rows.append(frames.statistic(name, ratio, case=case, **labels))
            if estimator == "mc":
                rows.append(frames.statistic("rms_ratio", ratio.root(), case=case, **labels))
    return rows


def summarize(estimates: pd.DataFrame, reference: pd.DataFrame, repetitions: int) -> pd.DataFrame:
    """Errors against the paper's reference, and gains about each estimator's own mean."""
    groups, rows = frames.first(estimates, repetitions).groupby(LABELS), []
    for quantity, exact, scale in reference[["quantity", "value", "scale"]].itertuples(index=False):
        pooled: dict[tuple[str, str], Any] = {}
        for key, group in groups:
            labels, values = dict(zip(LABELS, key, strict=True)), group[quantity].to_numpy()
            error = mean_interval((values - exact) ** 2 / scale**2)
            deviations = squared_deviations(values) / scale**2
            for name, interval in (("error", error), ("variance", mean_interval(deviations))):
                rows.append(frames.statistic(name, interval, quantity=quantity, **labels))
            pair = labels["case"], labels["estimator"]
            pooled[pair] = pooled.get(pair, 0) + labels["finest"] * deviations
        rows += gains(pooled, quantity=quantity)
    return frames.summary(rows)


def reference_table(
    values: dict[str, float], scales: dict[str, float] | None = None
) -> pd.DataFrame:
    """Errors are relative to `scales`, by default to the values themselves."""
    scale = [(scales or values)[name] for name in values]
    return pd.DataFrame({"quantity": list(values), "value": list(values.values()), "scale": scale})


@dataclass(frozen=True)
class Sweep:
    """Plans the chain realizations → solves → estimates, chunk by chunk."""

    experiment: str
    settings: Any  # a settings.Swept
    seed: int
    costs: Sequence[float]
    variables: dict[str, Any]
    rate: list[Table]

    @property
    def design(self) -> Design:
        return self.settings.model_dump(include={"sizes", "sweep", "cases"}) | {
            "costs": list(self.costs)
        }

    def table(self, stage: str, *arguments: Any, **sizes: Any) -> Table:
        return Table(*arguments, experiment=self.experiment, stage=stage, **sizes)

    def plan(
        self,
        solve: Callable[..., pd.DataFrame] | None,
        parameters: dict[str, Any],
        seconds: Sequence[float],
        estimate: Callable[..., pd.DataFrame] = estimate,
        per_level: bool = False,
    ) -> list[Table]:
        """The estimates. `seconds` is one solve's, per level. With no `solve`, `estimate` does it."""
        design, chunk, tables = self.design, self.settings.chunk, []
        estimated = any(case["beta"] == "estimated" for case in design["cases"].values())
        rate, counts = {"rate": self.rate if estimated else []}, needed(design, None)
        table = partial(self.table, megabytes=4e-4 * chunk * sum(counts.values()))
        groups = [[level] for level in counts] if per_level else [list(counts)]
        for name, span in chunks(self.settings.repetitions, chunk).items():
            key = {"seed": self.seed, "experiment": self.experiment, "repetitions": span}
            arguments = key | {"design": design, "variables": self.variables}
            inputs = rate | {"drawn": [table("realizations", name, realize, arguments, rate)]}
            if solve is None:
                tables.append(
                    table("estimates", name, estimate, parameters | {"design": design}, inputs)
                )
                continue
            solves = [
                table(
                    "solves",
                    f"{name}-level{levels[0] + 1}" if per_level else name,
                    solve,
                    parameters | {"design": design} | ({"levels": levels} if per_level else {}),
                    inputs,
                    seconds=chunk * sum(counts[level] * seconds[level] for level in levels),
                )
                for levels in groups
            ]
            tables.append(
                table("estimates", name, estimate, {"design": design}, rate | {"solves": solves})
            )
        return tables

    def summary(
        self,
        estimates: list[Table],
        reference: Table | None,
        function: Any = summarize,
        **parameters: Any,
    ) -> Table:
        settings = self.settings
        inputs = {"estimates": estimates} | ({"reference": [reference]} if reference else {})
        rows = settings.repetitions * len(settings.sweep) * len(settings.cases)
        parameters["repetitions"] = settings.repetitions
        return self.table(
            "summaries", "errors", function, parameters, inputs, megabytes=1e-3 * rows
        )
