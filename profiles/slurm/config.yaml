# Slurm: snakemake --workflow-profile slurm. See docs/cluster.md.
executor: slurm
jobs: 100
local-cores: 2
retries: 2              # each attempt asks for that many times the memory and the time
latency-wait: 60
scheduler: greedy
nolock: true
rerun-incomplete: true
rerun-triggers: [mtime, params, input]  # not code, which counts a script's time; keys hold its text
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
