"""Figure 4: the rate β at which an RVE's tensor converges."""


rule estimate_beta:
    """The regression over the RVE sizes. Other experiments may take their counts from it."""
    input:
        solves=current("results/data/{experiment}/solves/{chunk}.{key}.parquet", chunk=chunks),
    output:
        "results/data/{experiment}/rates/beta.{key}.parquet",
    wildcard_constraints:
        experiment="beta",
    params:
        seed=study.seed,
        regression=setting("regression"),
        source=f"{STATISTICS} media/streams.py study/beta.py",
    log:
        "logs/{experiment}/rates/beta.{key}.log",
    benchmark:
        "logs/{experiment}/rates/beta.{key}.tsv"
    localrule: True
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/estimate_beta.py"


rule solve_truncated_rves:
    """The same realizations, with ever more modes of the field's expansion."""
    input:
        realizations=current("results/data/{experiment}/realizations/{chunk}.{key}.parquet", chunk=chunks),
    output:
        "results/data/{experiment}/solves/truncated.{key}.parquet",
    wildcard_constraints:
        experiment="beta",
    params:
        rves=setting("rves"),
        tol=study.solver_tol,
        mode_sweep=lambda wildcards: sorted(section(wildcards).mode_sweep),
        source=RVES,
    log:
        "logs/{experiment}/solves/truncated.{key}.log",
    benchmark:
        "logs/{experiment}/solves/truncated.{key}.tsv"
    threads: threads_for(sizes.truncated_rves)
    resources:
        **room_for(sizes.truncated_rves),
    script:
        "../scripts/solve_truncated_rves.py"


rule summarize_beta:
    """β for the main field and for each truncation."""
    input:
        rate=current("results/data/{experiment}/rates/beta.{key}.parquet"),
        truncated=current("results/data/{experiment}/solves/truncated.{key}.parquet"),
    output:
        TABLE,
    wildcard_constraints:
        experiment="beta",
    params:
        seed=study.seed,
        regression=setting("regression"),
        source=f"{STATISTICS} media/streams.py study/beta.py",
    log:
        "logs/{experiment}/table.{key}.log",
    benchmark:
        "logs/{experiment}/table.{key}.tsv"
    localrule: True
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/summarize_beta.py"


rule draw_beta:
    """The regression, and β against the number of modes."""
    input:
        table=current(TABLE),
    output:
        figure_files("beta", "beta_modes"),
    wildcard_constraints:
        experiment="beta",
    params:
        dpi=study.figures.dpi,
        source="plots/style.py plots/rates.py",
    log:
        "logs/{experiment}/figures.{key}.log",
    benchmark:
        "logs/{experiment}/figures.{key}.tsv"
    localrule: True
    threads: 1
    resources:
        **DRAWING,
    script:
        "../scripts/draw_beta.py"
