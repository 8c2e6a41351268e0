# This machine. Snakemake finds this profile by itself, unless --workflow-profile names another.
cores: all
scheduler: greedy       # the default one is slow on large graphs
nolock: true            # the Snakefile has its own lock, which a killed run cannot leave behind
rerun-incomplete: true
rerun-triggers: [mtime, params, input]  # not code, which counts a script's time; keys hold its text
