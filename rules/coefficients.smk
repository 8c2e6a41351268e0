"""Figures 5 to 10: MLMC against MC for the homogenized coefficient, in five examples."""

IN_CLOSED_FORM = "coeff1d_ex[123]|coeff2d_ex2"  # solve_rves solves the fifth, coeff2d_ex1
EXAMPLES = f"{IN_CLOSED_FORM}|coeff2d_ex1"
CLOSED_FORMS = f"{REALIZATIONS} media/draws.py media/examples.py study/closed_forms.py"
SWEEPS = f"{STATISTICS} study/allocation.py study/sweeps.py"


rule solve_closed_forms:
    """The RVE problems that need no grid."""
    input:
        realizations=current("results/data/{experiment}/realizations/{chunk}.{key}.parquet"),
    output:
        "results/data/{experiment}/solves/{chunk}.{key}.parquet",
    wildcard_constraints:
        experiment=IN_CLOSED_FORM,
    params:
        medium=setting("medium"),
        source=CLOSED_FORMS,
    log:
        "logs/{experiment}/solves/{chunk}.{key}.log",
    benchmark:
        "logs/{experiment}/solves/{chunk}.{key}.tsv"
    threads: 1
    resources:
        **room_for(sizes.rows),
    script:
        "../scripts/solve_closed_forms.py"


rule compute_estimates:
    """The MLMC and MC estimates of each repetition, at each point of the sweep."""
    input:
        solves=current("results/data/{experiment}/solves/{chunk}.{key}.parquet"),
        rate=estimated_rate,
    output:
        "results/data/{experiment}/estimates/{chunk}.{key}.parquet",
    wildcard_constraints:
        experiment=EXAMPLES,
    params:
        sweep=setting("design"),
        source=SWEEPS,
    log:
        "logs/{experiment}/estimates/{chunk}.{key}.log",
    benchmark:
        "logs/{experiment}/estimates/{chunk}.{key}.tsv"
    threads: 1
    resources:
        **room_for(sizes.rows),
    script:
        "../scripts/compute_estimates.py"


rule compute_closed_form_reference:
    """Samples of the largest RVE where the section has `reference`, and else the exact limit."""
    output:
        "results/data/{experiment}/references/reference.{key}.parquet",
    wildcard_constraints:
        experiment=IN_CLOSED_FORM,
    params:
        medium=setting("medium"),
        draws=lambda wildcards: reference_draws(wildcards),
        samples=lambda wildcards: getattr(section(wildcards), "reference", None),
        source=CLOSED_FORMS,
    log:
        "logs/{experiment}/references/reference.{key}.log",
    benchmark:
        "logs/{experiment}/references/reference.{key}.tsv"
    threads: 1
    resources:
        **room_for(sizes.reference),
    script:
        "../scripts/compute_closed_form_reference.py"


rule compute_separable_reference:
    """The paper's mean over the levels."""
    output:
        "results/data/{experiment}/references/reference.{key}.parquet",
    wildcard_constraints:
        experiment="coeff2d_ex1",
    params:
        seed=study.seed,
        rves=setting("rves"),
        tol=study.solver_tol,
        counts=setting("reference"),
        repetitions=setting("repetitions"),
        source=RVES,
    log:
        "logs/{experiment}/references/reference.{key}.log",
    benchmark:
        "logs/{experiment}/references/reference.{key}.tsv"
    threads: threads_for(sizes.reference)
    resources:
        **room_for(sizes.reference),
    script:
        "../scripts/compute_separable_reference.py"


rule summarize_repetitions:
    """Errors and gains over the Nb repetitions, with their intervals."""
    input:
        estimates=current("results/data/{experiment}/estimates/{chunk}.{key}.parquet", chunk=chunks),
        reference=current("results/data/{experiment}/references/reference.{key}.parquet"),
    output:
        TABLE,
    wildcard_constraints:
        experiment=EXAMPLES,
    params:
        repetitions=setting("repetitions"),
        source=SWEEPS,
    log:
        "logs/{experiment}/table.{key}.log",
    benchmark:
        "logs/{experiment}/table.{key}.tsv"
    threads: 1
    resources:
        **room_for(sizes.summary),
    script:
        "../scripts/summarize_repetitions.py"


rule draw_errors:
    """Mean square errors; for 2D Example 1 their roots, as in the paper."""
    input:
        table=current(TABLE),
    output:
        figure_files("{experiment}"),
    wildcard_constraints:
        experiment=EXAMPLES,
    params:
        root=lambda wildcards: wildcards.experiment == "coeff2d_ex1",
        dpi=study.figures.dpi,
        source="plots/style.py plots/sweeps.py",
    log:
        "logs/{experiment}/figures.{key}.log",
    benchmark:
        "logs/{experiment}/figures.{key}.tsv"
    localrule: True
    threads: 1
    resources:
        **DRAWING,
    script:
        "../scripts/draw_errors.py"
