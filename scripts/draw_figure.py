"""One figure, in each format."""

from mlhom.study.jobs import running

with running(snakemake) as job:
    from mlhom.plots.style import save

    for path in snakemake.output:
        save(job.call(**job.read()), path, snakemake.params.dpi)
