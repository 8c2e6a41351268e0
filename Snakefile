"""Efendiev, Kronsbein and Legoll, Multi-Level Monte Carlo approaches for numerical homogenization.

Most experiments go the same way, a chunk of repetitions at a time:

    generate_realizations → solve_rves → compute_estimates → summarize_repetitions → draw_errors

Every rule writes into results/data/, under a {key} of all that it was given. The publish rules copy
what belongs to the present settings to results/tables/, results/figures/ and the report.
"""


include: "rules/common.smk"
include: "rules/realizations.smk"  # Random variables and fields, and the RVE solves on them
include: "rules/sketches.smk"  # Section 2: the method (Figures 1 and 2)
include: "rules/costs.smk"  # Section 3 and the appendix: models of the work (Figures 3 and 13)
include: "rules/rate.smk"  # Section 5.1: the rate β (Figure 4)
include: "rules/coefficients.smk"  # Section 5.2: the homogenized coefficient (Figures 5 to 10)
include: "rules/solutions.smk"  # Section 5.3: the homogenized solution (Figures 11 and 12)
include: "rules/weighted.smk"  # Beyond the paper: its weighted MLMC on a non-separable medium
include: "rules/estimate.smk"  # Beyond the paper: runs of `mlhom estimate`
include: "rules/solve.smk"  # Beyond the paper: runs of `mlhom solve`
include: "rules/tensors.smk"  # Beyond the paper: runs of `mlhom tensor`
include: "rules/report.smk"  # The claims and the report
include: "rules/publish.smk"  # Fixed names, targets by name, and `prune`


keys.refuse_other_keys()

# Your own rules, beside config.yaml. docs/study.md has two examples.
if Path("own.smk").exists():

    include: Path("own.smk").absolute()


rule all:
    default_target: True
    localrule: True
    input:
        "results/report.html",
        "results/claims.parquet",
        [results_of(name) for name in SECTIONS],
