"""The report: one page that needs no other file."""

import base64
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2
import pandas as pd

from mlhom.io.digits import with_half_width
from mlhom.report.findings import read_findings
from mlhom.report.outline import Section
from mlhom.study.claims import RULE


def _results(runs: pd.DataFrame | None) -> dict[str, object]:
    pairs = [] if runs is None else runs[["name", "result"]].drop_duplicates().to_numpy()
    return {name: json.loads(result) for name, result in pairs}


def render(
    sections: Sequence[Section],
    claims: pd.DataFrame,
    images: Mapping[str, bytes],
    estimates: pd.DataFrame | None,
    solutions: pd.DataFrame | None,
    tensors: pd.DataFrame | None,
    *,
    seed: int,
    parameters: str,
    versions: Mapping[str, str],
) -> str:
    """`images` holds each figure's PNG."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    findings = read_findings(claims)
    papers = [finding for finding in findings if not finding.claim.own]
    files = [] if tensors is None else tensors.query("report != ''")[["name", "report"]].to_numpy()
    return template.render(
        sections=sections,
        papers=papers,
        own=[finding for finding in findings if finding.claim.own],
        numbers=Counter(finding.verdict for finding in papers if finding.claim.paper),
        statements=Counter(finding.verdict for finding in papers if not finding.claim.paper),
        rule=RULE,
        images={name: base64.b64encode(png).decode() for name, png in images.items()},
        estimates=_results(estimates),
        solutions=_results(solutions),
        files={name: json.loads(report) for name, report in files},
        with_half_width=with_half_width,
        seed=seed,
        parameters=parameters,
        versions=versions,
    )
