from mlhom.workflow.job import Job
from mlhom.problems.estimation.specification import Specification
from mlhom.study.specifications import draw_share

with Job(snakemake) as job:
    spec, share = job.setting("spec", Specification), int(snakemake.wildcards.share)
    job.write(draw_share(job.read("pilot"), spec, job.params.shares, share))
