"""The report: claims, figures and parameters on one page."""

from mlhom.study.jobs import running

with running(snakemake) as job:
    from mlhom.io.atomic import write_text
    from mlhom.io.tables import read_table

    page = job.call(claims=read_table(snakemake.input.claims), **job.read())
    write_text(snakemake.output.page, page)
