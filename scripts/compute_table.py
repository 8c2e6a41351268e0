"""One step of an experiment: read its tables, call its function, write its table."""

from mlhom.study.jobs import running

with running(snakemake) as job:
    from mlhom.io.tables import write_table

    table = job.call(**job.read())
    write_table(table, snakemake.output.table, job.parameters)
