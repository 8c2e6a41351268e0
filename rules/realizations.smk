"""What most experiments start from. A chunk is a range of repetitions, or `reference`."""

from mlhom.study.sections import uses_estimated_beta
from mlhom.study.settings import Draws


def draws(wildcards, family, start, count):
    variables = section(wildcards).variables
    return as_parameter(
        Draws(seed=study.seed, family=family, start=start, stop=start + count, variables=variables)
    )


def reference_draws(wildcards, start=0, count=1):
    """A reference has a family of realizations of its own."""
    return draws(wildcards, f"{wildcards.experiment}/reference", start, count)


def chunk_draws(wildcards):
    if wildcards.chunk == "reference":
        return reference_draws(wildcards)
    return draws(wildcards, wildcards.experiment, int(wildcards.chunk), section(wildcards).chunk)


def chunk_design(wildcards):
    return setting("reference_design" if wildcards.chunk == "reference" else "design")(wildcards)


def estimated_rate(wildcards):
    """An input for the experiments that say `beta: estimated`, and for no other."""
    rate = current("results/data/beta/rates/beta.{key}.parquet")
    return rate(wildcards) if uses_estimated_beta(section(wildcards)) else []


rule generate_realizations:
    """The key and the scalar variables of each realization, and the levels that need it."""
    input:
        rate=estimated_rate,
    output:
        "results/data/{experiment}/realizations/{chunk}.{key}.parquet",
    params:
        draws=chunk_draws,
        design=chunk_design,
        source=f"{REALIZATIONS} study/allocation.py",
    log:
        "logs/{experiment}/realizations/{chunk}.{key}.log",
    benchmark:
        "logs/{experiment}/realizations/{chunk}.{key}.tsv"
    threads: 1
    resources:
        **room_for(sizes.rows),
    script:
        "../scripts/generate_realizations.py"


rule solve_rves:
    """The tensor of each realization's field on the RVE of each level."""
    input:
        realizations=current("results/data/{experiment}/realizations/{chunk}.{key}.parquet"),
    output:
        "results/data/{experiment}/solves/{chunk}.{key}.parquet",
    wildcard_constraints:
        experiment="beta|coeff2d_ex1|solution2d",
        chunk="[0-9]+|reference",
    params:
        rves=setting("rves"),
        tol=study.solver_tol,
        source=RVES,
    log:
        "logs/{experiment}/solves/{chunk}.{key}.log",
    benchmark:
        "logs/{experiment}/solves/{chunk}.{key}.tsv"
    threads: threads_for(sizes.rves)
    resources:
        **room_for(sizes.rves),
    script:
        "../scripts/solve_rves.py"


rule join_solves:
    """All solves of an experiment in one table, for rules of your own. Nothing else needs it."""
    input:
        realizations=current("results/data/{experiment}/realizations/{chunk}.{key}.parquet", chunk=chunks),
        solves=current("results/data/{experiment}/solves/{chunk}.{key}.parquet", chunk=chunks),
    output:
        "results/data/{experiment}/joined/solves.{key}.parquet",
    params:
        repetitions=setting("repetitions"),
        source=REALIZATIONS,
    log:
        "logs/{experiment}/joined/solves.{key}.log",
    benchmark:
        "logs/{experiment}/joined/solves.{key}.tsv"
    threads: 1
    resources:
        **room_for(sizes.all_solves),
    script:
        "../scripts/join_solves.py"
