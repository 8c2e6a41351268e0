"""Figures 3 and 13: the paper's models of the work."""


rule evaluate_cost_model:
    """The work of MLMC over that of MC, by the number of levels."""
    output:
        TABLE,
    wildcard_constraints:
        experiment="cost_rve|cost_weighted",
    params:
        model=lambda wildcards: as_parameter(section(wildcards)),
        source=f"{STATISTICS} study/costs.py",
    log:
        "logs/{experiment}/table.{key}.log",
    benchmark:
        "logs/{experiment}/table.{key}.tsv"
    localrule: True
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/evaluate_cost_model.py"


rule draw_costs:
    """A panel for each regime of ε."""
    input:
        table=current(TABLE),
    output:
        figure_files("{experiment}"),
    wildcard_constraints:
        experiment="cost_rve|cost_weighted",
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
        "../scripts/draw_costs.py"
