from mlhom.workflow.job import Job

with Job(snakemake) as job:
    job.write(job.read("runs"))
