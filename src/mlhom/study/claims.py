"""The paper's numbers beside ours, and the rule that judges them."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

SLACK = 0.1
RULE = (
    "A claim is reproduced if the paper's number lies in our 95% interval, widened on each side by 10% "
    "of that number, since most are read off a plot or given as “about”. Failing that, it has the same "
    "conclusion if our whole interval lies in the range that the paper's argument needs, which the note "
    "states. Otherwise it is not reproduced. Where the paper gives no number, only the range is tested."
)
ABOVE_ONE, BELOW_ONE = (1.0, math.inf), (0.0, 1.0)


@dataclass(frozen=True)
class Claim:
    id: str  # starts with its experiment's name
    paper: float | None
    needs: tuple[float, float] | None  # the open range in which the paper's conclusion holds
    note: str
    row: dict[str, Any]  # picks one row of the experiment's summaries


def _gain(id: str, paper: float | None, note: str, case: str = "paper", **row: Any) -> Claim:
    return Claim(id, paper, ABOVE_ONE, note, {"statistic": "gain", "case": case} | row)


def _both(experiment: str, paper: float, case: str = "paper", suffix: str = "") -> list[Claim]:
    return [
        _gain(
            f"{experiment}.{name}{suffix}",
            paper,
            f"MSE of MC over MSE of MLMC, for {what}",
            case,
            quantity=q,
        )
        for name, q, what in (
            ("gain", "mean", "E[A*]"),
            ("correlation_gain", "correlation", "the two-point correlation"),
        )
    ]


def _solution(name: str, paper: float | None, note: str, *row: str) -> Claim:
    picked = dict(zip(("statistic", "reference", "estimator"), row, strict=True))
    return Claim(
        f"solution2d.{name}", paper, ABOVE_ONE if row[0] == "ratio" else None, note, picked
    )


def _weighted(name: str, note: str, estimator: str, over: str) -> Claim:
    row = {"statistic": "gain", "estimator": estimator, "over": over}
    return Claim(f"weighted.{name}", None, ABOVE_ONE, f"{note}, at the largest budget", row)


def _cost(experiment: str, part: str, regime: str) -> Claim:
    note = f"Modelled {'RVE' if part == 'rve' else part} work over MC's, with ε {regime}, at claim_levels"
    row = {"statistic": part, "regime": regime, "claimed": True}
    return Claim(f"{experiment}.{part}_{regime}", None, BELOW_ONE, note, row)


_RMS = "Root mean square error of MC over that of MLMC"
_CONVERGED = "against the paper's reference, its RVEs converged"
CLAIMS = [
    Claim(
        "beta.slope",
        1.53,
        (1.5, 2.0),
        "β from all sizes; the paper finds it near 2 but below",
        {"statistic": "slope"},
    ),
    Claim(
        "beta.slope_small",
        1.0095,
        (0.5, 1.5),
        "β without the largest size; the paper rounds it to 1",
        {"statistic": "slope_small"},
    ),
    Claim("beta.intercept", 1.059, None, "ln C from all sizes", {"statistic": "intercept"}),
    *_both("coeff1d_ex1", 2.5),
    *_both("coeff1d_ex2", 1.5, "L3", "_L3"),
    *_both("coeff1d_ex2", 3.0, "L5", "_L5"),
    *_both("coeff1d_ex2", 8.0, "L7", "_L7"),
    _gain(
        "coeff1d_ex2.independent_over_nested",
        None,
        "MSE with independent levels over MSE with nested ones",
        "remark",
        quantity="mean",
        statistic="independent_over_nested",
    ),
    *_both("coeff1d_ex3", 2.0),
    _gain("coeff2d_ex1.rms_ratio", 2.0, f"{_RMS}, entry 11", quantity="a11", statistic="rms_ratio"),
    _gain(
        "coeff2d_ex1.rms_ratio_22", 2.0, f"{_RMS}, entry 22", quantity="a22", statistic="rms_ratio"
    ),
    _gain(
        "coeff2d_ex1.rms_ratio_12", 2.0, f"{_RMS}, entry 12", quantity="a12", statistic="rms_ratio"
    ),
    _gain(
        "coeff2d_ex1.rms_ratio_estimated",
        None,
        f"{_RMS}, entry 11, with counts from our β",
        "estimated",
        quantity="a11",
        statistic="rms_ratio",
    ),
    *_both("coeff2d_ex2", 5.0),
    _gain(
        "coeff2d_ex2.gain_integrated",
        5.0,
        "The gain with the height integrated, as the formula is printed",
        quantity="integrated",
    ),
    _gain("solution1d.gain", 1.33, "Variance of MC over that of MLMC, with M = (16, 4, 1) M₃"),
    _gain("solution1d.gain_halving", None, "The same with M = (4, 2, 1) M₃", "halving"),
    _solution(
        "error_mlmc",
        0.1411,
        f"Mean relative L² error of MLMC {_CONVERGED}",
        "error",
        "converged",
        "mlmc",
    ),
    _solution("error_mc", 0.6851, "The same for MC", "error", "converged", "mc"),
    _solution(
        "error_mlmc_noisy",
        0.1411,
        "MLMC against that reference with only the paper's count of RVEs",
        "error",
        "paper",
        "mlmc",
    ),
    _solution("error_mc_noisy", 0.6851, "The same for MC", "error", "paper", "mc"),
    _solution(
        "std_mlmc",
        0.0324,
        f"Standard deviation of MLMC's error {_CONVERGED}",
        "deviation",
        "converged",
        "mlmc",
    ),
    _solution("std_mc", 0.0565, "The same for MC", "deviation", "converged", "mc"),
    _solution(
        "error_ratio",
        0.6851 / 0.1411,
        f"Error of MC over error of MLMC {_CONVERGED}",
        "ratio",
        "converged",
        "mlmc",
    ),
    _solution(
        "error_ratio_finest", None, "The same against the finest level", "ratio", "finest", "mlmc"
    ),
    _solution(
        "error_ratio_better",
        None,
        "The same with the budget allocated better",
        "ratio",
        "finest",
        "better",
    ),
    _weighted("gain_mlmc", "MSE of MC over MSE of diagonal MLMC", "mlmc", "mc"),
    _weighted(
        "gain_configured", "MSE of MC over MSE with the configured weights", "weighted", "mc"
    ),
    _weighted(
        "gain_appendix",
        "MSE of MC over MSE with the appendix's weights and counts",
        "appendix",
        "mc",
    ),
    _weighted(
        "configured_over_diagonal",
        "MSE of diagonal MLMC over MSE with the configured weights",
        "weighted",
        "mlmc",
    ),
    _weighted(
        "appendix_over_diagonal",
        "MSE of diagonal MLMC over MSE with the appendix's",
        "appendix",
        "mlmc",
    ),
    Claim(
        "weighted.correlation_gain",
        None,
        ABOVE_ONE,
        "Variance of MC over that of MLMC, for the two-point correlation",
        {"statistic": "correlation_gain"},
    ),
    Claim(
        "weighted.resolved_rate",
        None,
        (0.0, math.inf),
        "Order in ε at which the homogenized solution nears the resolved one",
        {"statistic": "resolved_rate"},
    ),
    *(_cost("cost_rve", "rve", regime) for regime in ("scaled", "fixed")),
    *(
        _cost("cost_weighted", part, regime)
        for part in ("rve", "coarse")
        for regime in ("scaled", "fixed")
    ),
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


def _needs(claim: Claim) -> str:
    if claim.needs is None:
        return ""
    low, high = claim.needs
    return f" Needs more than {low:g}." if high == math.inf else f" Needs {low:g} to {high:g}."


def collect(**summaries: pd.DataFrame) -> pd.DataFrame:
    """The claims of the experiments and cases that are switched on."""
    rows = []
    for claim in CLAIMS:
        table = summaries.get(claim.id.split(".")[0])
        if table is None:
            continue
        found = table[(table[list(claim.row)] == pd.Series(claim.row)).all(axis=1)]
        if len(found):
            ((value, low, high),) = found[["value", "low", "high"]].to_numpy()
            paper, note = claim.paper or math.nan, f"{claim.note}.{_needs(claim)}"
            rows.append((claim.id, paper, value, low, high, verdict(claim, low, high), note))
    return pd.DataFrame(rows, columns=["id", "paper", "ours", "low", "high", "verdict", "note"])
