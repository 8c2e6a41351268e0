import sys

from mlhom.workflow.job import Job
from mlhom.problems.solution.statement import Problem
from mlhom.study.problems import finish_solution

with Job(snakemake) as job:
    name, problem = snakemake.wildcards.name, job.setting("spec", Problem)
    result = finish_solution(job.read_if_given("samples"), problem, name)
    for note in result["notes"][0].splitlines():
        print(f"solutions.{name}: {note}", file=sys.stderr)
    job.write(result)
