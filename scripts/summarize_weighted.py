from mlhom.workflow.job import Job
from mlhom.study.weighted_errors import summarize

with Job(snakemake) as job:
    tables = job.read("estimates"), job.read("references"), job.read("resolved")
    job.write(summarize(*tables, job.params.repetitions, job.params.reference_repetitions))
