from mlhom.workflow.job import Job
from mlhom.problems.estimation.specification import Specification
from mlhom.study.specifications import run_pilot

with Job(snakemake) as job:
    job.write(run_pilot(job.setting("spec", Specification), job.params.shares))
