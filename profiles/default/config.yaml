# This machine. Snakemake finds this profile by itself, and applies it on top of the others.
cores: all
scheduler: greedy       # the default one is slow on large graphs
nolock: true            # the Snakefile has its own lock, which a killed run cannot leave behind
rerun-incomplete: true
