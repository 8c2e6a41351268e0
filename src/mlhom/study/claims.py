"""The paper's numbers beside ours, and the rule that judges them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import pandas as pd

SLACK = 0.1
RULE = (
    "A claim is reproduced if the paper's number lies in our 95% interval, widened on each side by 10% "
    "of that number, since most are read off a plot or given as “about”. Failing that, it has the same "
    "conclusion if our whole interval lies in the range that the paper's argument needs, which the note "
    "states. Otherwise it is not reproduced. Where the paper gives no number, only the range is tested."
)
Range = tuple[float, float]
ABOVE_ONE, BELOW_ONE = (1.0, math.inf), (0.0, 1.0)


@dataclass(frozen=True)
class Claim:
    id: str  # starts with its experiment's name
    paper: float | None
    needs: Range | None  # the open range in which the conclusion holds
    subject: str
    row: Mapping[str, str | bool | None]  # picks one row of the experiment's table
    own: bool = False  # a question or a reading of ours, which says nothing against the paper


def _claim(
    id: str, paper: float | None, needs: Range | None, subject: str, **row: str | bool | None
) -> Claim:
    return Claim(id, paper, needs, subject, row)


def _gain(
    id: str,
    paper: float | None,
    subject: str,
    statistic: str = "gain",
    case: str = "paper",
    **row: str,
) -> Claim:
    return _claim(id, paper, ABOVE_ONE, subject, statistic=statistic, case=case, **row)


def _own(claim: Claim) -> Claim:
    return replace(claim, own=True)


def _both(experiment: str, paper: float, levels: int | None = None) -> Iterator[Claim]:
    case, suffix, where = (
        (f"L{levels}", f"_L{levels}", f", on {levels} levels") if levels else ("paper", "", "")
    )
    for name, quantity, what in (
        ("gain", "mean", "E[A*]"),
        ("correlation_gain", "correlation", "the two-point correlation"),
    ):
        subject = f"MSE of MC over MSE of MLMC for {what}{where}"
        yield _gain(f"{experiment}.{name}{suffix}", paper, subject, case=case, quantity=quantity)


def _beta(name: str, paper: float, needs: Range | None, subject: str) -> Claim:
    return _claim(f"beta.{name}", paper, needs, subject, statistic=name, modes=None)


def _rms(
    suffix: str, paper: float | None, entry: str, case: str = "paper", where: str = ""
) -> Claim:
    subject = f"RMS error of MC over that of MLMC for entry {entry}{where}"
    return _gain(
        f"coeff2d_ex1.rms_ratio{suffix}", paper, subject, "rms_ratio", case, quantity=f"a{entry}"
    )


def _solution(
    name: str, paper: float | None, subject: str, statistic: str, reference: str, estimator: str
) -> Claim:
    needs = ABOVE_ONE if statistic == "ratio" else None
    row = {"statistic": statistic, "reference": reference, "estimator": estimator}
    return Claim(f"solution2d.{name}", paper, needs, subject, row, own=reference != "converged")


def _weighted(name: str, over: str, estimator: str) -> Claim:
    words = {
        "mc": "of MC",
        "mlmc": "of diagonal MLMC",
        "weighted": "with the configured weights",
        "appendix": "with the appendix's weights and counts",
        "multi_index": "of the multi-index sum",
    }
    subject = f"MSE {words[over]} over MSE {words[estimator]}, at the largest budget"
    return _own(
        _claim(
            f"weighted.{name}",
            None,
            ABOVE_ONE,
            subject,
            statistic="gain",
            estimator=estimator,
            over=over,
        )
    )


def _costs(experiment: str, part: str) -> Iterator[Claim]:
    for regime, words in (("scaled", "in proportion to the smallest RVE"), ("fixed", "fixed")):
        subject = f"Modelled {part.replace('rve', 'RVE')} work over MC's, with ε {words}"
        yield _claim(
            f"{experiment}.{part}_{regime}",
            None,
            BELOW_ONE,
            subject,
            statistic=part,
            regime=regime,
            claimed=True,
        )


_ERROR, _NOISY = "Mean relative L² error of", "with only the paper's count of reference RVEs"
_RATIO, _VARIANCES = "Error of MC over error of MLMC", "Variance of MC over that of MLMC"
CLAIMS = [
    _beta("slope", 1.53, (1.5, 2.0), "The slope β from all sizes"),
    _beta("slope_small", 1.0095, (0.5, 1.5), "The slope β without the largest size"),
    _beta("intercept", 1.059, None, "The intercept ln C from all sizes"),
    *_both("coeff1d_ex1", 2.5),
    *_both("coeff1d_ex2", 1.5, 3),
    *_both("coeff1d_ex2", 3.0, 5),
    *_both("coeff1d_ex2", 8.0, 7),
    _gain(
        "coeff1d_ex2.independent_over_nested",
        None,
        "MSE with independent levels over MSE with nested ones",
        "independent_over_nested",
        "remark",
        quantity="mean",
    ),
    *_both("coeff1d_ex3", 2.0),
    _rms("", 2.0, "11"),
    _rms("_22", 2.0, "22"),
    _rms("_12", 2.0, "12"),
    _own(_rms("_estimated", None, "11", "estimated", ", with counts from our β")),
    *_both("coeff2d_ex2", 5.0),
    _own(
        _gain(
            "coeff2d_ex2.gain_integrated",
            5.0,
            "The gain with the height integrated, as the formula is printed",
            quantity="integrated",
        )
    ),
    _gain("solution1d.gain", 1.33, f"{_VARIANCES} with M = (16, 4, 1) M₃"),
    _gain("solution1d.gain_halving", None, f"{_VARIANCES} with M = (4, 2, 1) M₃", case="halving"),
    _solution("error_mlmc", 0.1411, f"{_ERROR} MLMC", "error", "converged", "mlmc"),
    _solution("error_mc", 0.6851, f"{_ERROR} MC", "error", "converged", "mc"),
    _solution("error_mlmc_noisy", 0.1411, f"{_ERROR} MLMC, {_NOISY}", "error", "paper", "mlmc"),
    _solution("error_mc_noisy", 0.6851, f"{_ERROR} MC, {_NOISY}", "error", "paper", "mc"),
    _solution(
        "std_mlmc", 0.0324, "Standard deviation of MLMC's error", "deviation", "converged", "mlmc"
    ),
    _solution("std_mc", 0.0565, "Standard deviation of MC's error", "deviation", "converged", "mc"),
    _solution("error_ratio", 0.6851 / 0.1411, _RATIO, "ratio", "converged", "mlmc"),
    _solution(
        "error_ratio_finest", None, f"{_RATIO} against the finest level", "ratio", "finest", "mlmc"
    ),
    _solution(
        "error_ratio_better",
        None,
        f"{_RATIO} against the finest level, with a better allocation",
        "ratio",
        "finest",
        "better",
    ),
    _weighted("gain_mlmc", "mc", "mlmc"),
    _weighted("gain_configured", "mc", "weighted"),
    _weighted("gain_appendix", "mc", "appendix"),
    _weighted("gain_multi_index", "mc", "multi_index"),
    _weighted("configured_over_diagonal", "mlmc", "weighted"),
    _weighted("appendix_over_diagonal", "mlmc", "appendix"),
    _weighted("multi_index_over_diagonal", "mlmc", "multi_index"),
    _own(
        _claim(
            "weighted.correlation_gain",
            None,
            ABOVE_ONE,
            f"{_VARIANCES} for the two-point correlation",
            statistic="correlation_gain",
        )
    ),
    _own(
        _claim(
            "weighted.resolved_rate",
            None,
            (0.0, math.inf),
            "Order in ε at which the homogenized solution nears the resolved one",
            statistic="resolved_rate",
        )
    ),
    *_costs("cost_rve", "rve"),
    *_costs("cost_weighted", "rve"),
    *_costs("cost_weighted", "coarse"),
]


def verdict(claim: Claim, low: float, high: float) -> str:
    if (
        claim.paper is not None
        and low - SLACK * claim.paper <= claim.paper <= high + SLACK * claim.paper
    ):
        return "reproduced"
    if claim.needs is not None and claim.needs[0] < low and high < claim.needs[1]:
        return "same conclusion"
    return "not reproduced"


def _note(claim: Claim) -> str:
    if claim.needs is None:
        return f"{claim.subject}."
    low, high = claim.needs
    needs = f"more than {low:g}" if high == math.inf else f"{low:g} to {high:g}"
    return f"{claim.subject}. Needs {needs}."


def collect_claims(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The claims of the experiments and cases that are switched on."""
    rows = []
    for claim in CLAIMS:
        if (found := tables.get(claim.id.split(".")[0])) is None:
            continue
        for column, label in claim.row.items():
            found = found[found[column].isna() if label is None else found[column] == label]
        if len(found):
            ((value, low, high),) = found[["value", "low", "high"]].to_numpy()
            judged = verdict(claim, low, high)
            rows.append((claim.id, claim.paper or math.nan, value, low, high, judged, _note(claim)))
    return pd.DataFrame(rows, columns=["id", "paper", "ours", "low", "high", "verdict", "note"])
