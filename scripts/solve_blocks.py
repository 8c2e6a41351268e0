from mlhom.workflow.job import Job
from mlhom.study.files import solve_share
from mlhom.study.listed_file import ListedFile

with Job(snakemake) as job:
    listed, share = job.setting("listed", ListedFile), int(snakemake.wildcards.share)
    job.write(solve_share(listed, job.read("census"), share))
