from mlhom.workflow.job import Job
from mlhom.problems.solution.statement import Problem
from mlhom.study.problems import draw_part

with Job(snakemake) as job:
    problem, stage, part = (
        job.setting("spec", Problem),
        *map(snakemake.wildcards.get, ("stage", "part")),
    )
    share = None if part == "pilot" else int(part)
    job.write(draw_part(job.read_if_given("samples"), problem, stage, job.params.shares, share))
