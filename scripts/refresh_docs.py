"""Bring the claims and figures of docs/reproduction.md up to date."""

from pathlib import Path

from mlhom.study.jobs import running

with running(snakemake) as job:
    from PIL import Image

    from mlhom.io.atomic import atomic_path, write_text
    from mlhom.io.tables import read_table

    page = Path(snakemake.params.page)
    claims = read_table(snakemake.input.claims)
    write_text(page, job.call(claims=claims, page=page.read_text(encoding="utf-8")))
    for figure in map(Path, snakemake.input.figures):
        with (
            Image.open(figure) as image,
            atomic_path(page.parent / "figures" / figure.name) as copy,
        ):
            # A palette makes the committed copy a third of the size.
            image.convert("RGB").quantize(dither=Image.Dither.NONE).save(copy, "PNG", optimize=True)
