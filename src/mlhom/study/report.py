"""The study for readers: one self-contained page, and the generated parts of the docs."""

import base64
import json
import math
import re
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from mlhom.io.digits import with_half_width
from mlhom.study.claims import RULE


def _shown(claims: pd.DataFrame) -> list[dict[str, str]]:
    return [
        {
            "id": row.id,
            "paper": "–"
            if math.isnan(row.paper)
            else f"{row.paper:.5g}"
            if row.paper < 4
            else f"{row.paper:.3g}",
            "ours": f"{row.ours:#.3g}".rstrip("."),
            "interval": "exact" if row.low == row.high else f"{row.low:#.3g} to {row.high:#.3g}",
            "verdict": row.verdict,
            "note": row.note,
        }
        for row in claims.itertuples()
    ]


def render(
    claims: pd.DataFrame, estimates: pd.DataFrame | None, figures: Any, config: Any, versions: Any
) -> str:
    """`figures` pairs the path of each PNG with its caption."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(
        Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    )
    results = (
        {} if estimates is None else dict(zip(estimates["name"], estimates["result"], strict=True))
    )
    return template.render(
        with_half_width=with_half_width,
        claims=_shown(claims),
        counts=claims["verdict"].value_counts().to_dict(),
        rule=RULE,
        estimates={name: json.loads(result) for name, result in results.items()},
        figures=[
            (Path(p).stem, base64.b64encode(Path(p).read_bytes()).decode(), text)
            for p, text in figures
        ],
        seed=config["seed"],
        config=yaml.safe_dump(config, default_flow_style=None, allow_unicode=True),
        versions=versions,
    )


def refresh_page(claims: pd.DataFrame, page: str, figures: Any) -> str:
    """Fill the marked parts of docs/reproduction.md."""
    lines = [
        "| Claim | Paper | Ours | 95% interval | Verdict | What it is |",
        "|---|---|---|---|---|---|",
    ]
    lines += [
        "| `{id}` | {paper} | {ours} | {interval} | {verdict} | {note} |".format(**c)
        for c in _shown(claims)
    ]
    pictures = [
        f"![{Path(path).stem}](figures/{Path(path).name})\n\n{text}" for path, text in figures
    ]
    for name, text in (
        ("claims", f"{RULE}\n\n" + "\n".join(lines)),
        ("figures", "\n\n".join(pictures)),
    ):
        before, _, after = re.split(
            rf"(?s)(?<=<!-- {name} -->\n)(.*)(?=<!-- end of {name} -->)", page
        )
        page = f"{before}{text}\n{after}"
    return page
