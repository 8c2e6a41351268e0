"""The generated parts of docs/reproduction.md."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd
from PIL import Image

from mlhom.io.atomic import atomic_path
from mlhom.report.findings import Finding, read_findings
from mlhom.report.outline import Section
from mlhom.study.claims import RULE


def refresh_page(page: str, sections: Sequence[Section], claims: pd.DataFrame) -> str:
    findings = read_findings(claims)
    pictures = [
        f"### {section.title}"
        + (f" (the paper's {section.paper})" if section.paper else "")
        + "".join(
            f"\n\n![{name}](figures/{name}.png)\n\n{text}"
            for name, text in section.captions.items()
        )
        for section in sections
        if section.captions
    ]
    for name, text in (
        ("claims", f"{RULE}\n\n{_table(f for f in findings if not f.claim.own)}"),
        ("findings", _table(f for f in findings if f.claim.own)),
        ("figures", "\n\n".join(pictures)),
    ):
        before, _, after = re.split(
            rf"(?s)(?<=<!-- {name} -->\n)(.*)(?=<!-- end of {name} -->)", page
        )
        page = f"{before}{text}\n{after}"
    return page


def _table(findings: Iterable[Finding]) -> str:
    head = "| Id | Paper | Ours | 95% interval | Verdict | What it is |\n|---|---|---|---|---|---|"
    return head + "".join(
        f"\n| `{f.claim.id}` | {f.paper} | {f.ours} | {f.interval} | {f.verdict} | {f.note} |"
        for f in findings
    )


def copy_small(figure: Path, folder: Path) -> None:
    """A palette makes the committed copy a third of the size."""
    with Image.open(figure) as image, atomic_path(folder / figure.name) as copy:
        image.convert("RGB").quantize(dither=Image.Dither.NONE).save(copy, "PNG", optimize=True)
