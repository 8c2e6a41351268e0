"""The rows of claims.parquet as a reader sees them: the paper's claims, and our own findings."""

import math
from dataclasses import dataclass

import pandas as pd

from mlhom.study.claims import ABOVE_ONE, CLAIMS, Claim


@dataclass(frozen=True)
class Finding:
    claim: Claim
    paper: str
    ours: str
    interval: str
    verdict: str
    note: str

    @property
    def experiment(self) -> str:
        return self.claim.id.split(".")[0]

    @property
    def decisive(self) -> bool:
        """Whether a conclusion of the paper rests on it."""
        return self.claim.needs is not None

    @property
    def fails(self) -> bool:
        return not self.claim.own and self.verdict == "not reproduced"


def read_findings(claims: pd.DataFrame) -> list[Finding]:
    known = {claim.id: claim for claim in CLAIMS}
    return [
        Finding(
            claim,
            "–" if math.isnan(row.paper) else f"{row.paper:.{5 if row.paper < 4 else 3}g}",
            _digits(row.ours),
            "exact" if row.low == row.high else f"{_digits(row.low)} to {_digits(row.high)}",
            _outcome(claim, row.verdict, row.low, row.high) if claim.own else row.verdict,
            f"{claim.subject}." if claim.own else row.note,
        )
        for claim, row in zip(
            map(known.__getitem__, claims["id"]), claims.itertuples(), strict=True
        )
    ]


def _digits(number: float) -> str:
    return f"{number:#.3g}".rstrip(".")


def _outcome(claim: Claim, verdict: str, low: float, high: float) -> str:
    """There is nothing to reproduce in a question of our own, so say what came out."""
    if claim.needs == ABOVE_ONE:
        return "gain" if low > 1 else "loss" if high < 1 else "no clear gain"
    if claim.needs is not None:
        return "converges" if verdict == "same conclusion" else "undecided"
    return "fits the paper" if verdict == "reproduced" else "differs"
