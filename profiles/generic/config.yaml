# Any scheduler with a submit command: snakemake --workflow-profile generic. See docs/cluster.md.
executor: cluster-generic
# This one is for PBS. Snakemake appends the job's script to it.
cluster-generic-submit-cmd: >-
  qsub -V -N {rule} -l select=1:ncpus={threads}:mem={resources.mem_mb}mb
  -l walltime=$(({resources.runtime} * 60))
jobs: 100
local-cores: 2
retries: 2              # each attempt asks for that many times the memory and the time
latency-wait: 60
scheduler: greedy
nolock: true
rerun-incomplete: true
