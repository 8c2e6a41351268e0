"""The study. `mlhom.study.plan` says which tables it has; each kind of table has a rule here."""

import os
import sys
from pathlib import Path

import yaml

from mlhom.errors import InputError
from mlhom.study.config import load_config
from mlhom.study.plan import Plan, lock_folder


def or_exit(function):
    try:
        return function()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(2)  # Snakemake would wrap any exception in a traceback.


plan = or_exit(lambda: Plan(load_config(workflow.overwrite_configfiles, config)))
FIGURES = [path for figure in plan.figures.values() for path in figure.paths]
# For the captions of `snakemake --report`.
config.update(seed=plan.config["seed"], versions=plan.versions)
config["text"] = yaml.safe_dump(plan.config, default_flow_style=None)


report: "scripts/captions/workflow.rst"


wildcard_constraints:
    experiment=r"\w+",
    figure="|".join(plan.figures) or "none",


localrules:
    estimate_beta,
    evaluate_cost_model,
    stamp_settings,
    draw_figure,
    collect_claims,
    write_report,
    refresh_docs,


onstart:
    workflow.folder_lock = or_exit(lock_folder)


onsuccess:
    plan.prune()


rule all:
    input:
        "results/report.html",
        "results/claims.parquet",
        FIGURES,
        list(plan.tables),


def table(wildcards):
    return plan.table(wildcards.experiment, wildcards.stage, wildcards.name)


# The key and the scalar variables of each realization, for one chunk of repetitions.
rule generate_realizations:
    input:
        lambda wildcards: [source.path for source in table(wildcards).tables],
    output:
        table="results/data/{experiment}/{stage}/{name}.parquet",
    wildcard_constraints:
        stage="realizations",
    log:
        "logs/{experiment}/{stage}/{name}.log",
    benchmark:
        "logs/{experiment}/{stage}/{name}.tsv"
    threads: lambda wildcards: table(wildcards).threads
    resources:
        mem_mb=lambda wildcards, attempt: table(wildcards).memory(attempt),
        runtime=lambda wildcards, attempt: table(wildcards).minutes(attempt),
    params:
        job=lambda wildcards: table(wildcards).job,
    script:
        "scripts/compute_table.py"


# Realizations → the tensor of each RVE, level by level.
use rule generate_realizations as solve_rves with:
    wildcard_constraints:
        stage="solves",


# Solves → the rate β, from which later rules may take their sample counts.
use rule generate_realizations as estimate_beta with:
    wildcard_constraints:
        stage="rates",


# Solves → the MLMC and MC estimates of each repetition.
use rule generate_realizations as compute_estimates with:
    wildcard_constraints:
        stage="estimates",


# What the errors are measured against.
use rule generate_realizations as compute_reference with:
    wildcard_constraints:
        stage="references",


# All chunks of estimates → errors and gains, with their intervals.
use rule generate_realizations as summarize_repetitions with:
    wildcard_constraints:
        stage="summaries",


# The paper's formulas for the work.
use rule generate_realizations as evaluate_cost_model with:
    wildcard_constraints:
        stage="models",


# Runs of `mlhom estimate`, or shares of their samples.
use rule generate_realizations as sample_specification with:
    wildcard_constraints:
        stage="samples",


# Figures, claims and report keep their names, so a stamp holds their key; there is one stamp each.
# Snakemake ignores a missing input unless it remembers the old one. So that it need not remember,
# a missing stamp depends on a folder that is always newer than any result.
CLOCK = Path(".snakemake/clock")
CLOCK.mkdir(parents=True, exist_ok=True)
CLOCK.touch()


rule stamp_settings:
    input:
        lambda wildcards: ancient(CLOCK) if plan.is_stamped(wildcards.experiment) else CLOCK,
    output:
        "results/.stamps/{experiment}/{key,[0-9a-f]+}",
    log:
        "logs/stamps/{experiment}.{key}.log",
    benchmark:
        "logs/stamps/{experiment}.{key}.tsv"
    threads: 1
    resources:
        mem_mb=50,
        runtime=1,
    shell:
        "(rm -f results/.stamps/{wildcards.experiment}/* && touch {output}) 2> {log}"


rule draw_figure:
    input:
        lambda wildcards: [table.path for table in plan.figures[wildcards.figure].tables],
        lambda wildcards: plan.stamps[plan.owners[wildcards.figure]],
    output:
        report("results/figures/{figure}.png", "scripts/captions/figure.rst", category="Figures"),
        "results/figures/{figure}.pdf",
    log:
        "logs/figures/{figure}.log",
    benchmark:
        "logs/figures/{figure}.tsv"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: attempt * (600 + plan.config["figures"]["dpi"] ** 2 // 500),
        runtime=5,
    params:
        job=lambda wildcards: plan.figures[wildcards.figure].job,
        caption=lambda wildcards: plan.figures[wildcards.figure].caption,
        dpi=plan.config["figures"]["dpi"],
    script:
        "scripts/draw_figure.py"


rule collect_claims:
    input:
        [table.path for table in plan.claims.tables],
        plan.stamps["claims"],
    output:
        table="results/claims.parquet",
    log:
        "logs/claims.log",
    benchmark:
        "logs/claims.tsv"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: attempt * 800,
        runtime=5,
    params:
        job=plan.claims.job,
    script:
        "scripts/compute_table.py"


rule write_report:
    input:
        [table.path for table in plan.report.tables],
        plan.stamps["report"],
        claims=rules.collect_claims.output.table,
        figures=[figure.paths[0] for figure in plan.figures.values()],
    output:
        page=report("results/report.html", "scripts/captions/report.rst", category="Claims"),
    log:
        "logs/report.log",
    benchmark:
        "logs/report.tsv"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: attempt * 800,
        runtime=5,
    params:
        job=plan.report.job,
    script:
        "scripts/write_report.py"


# In a checkout: `make docs`. It has no output, since it edits a page that people edit too.
rule refresh_docs:
    input:
        claims=rules.write_report.input.claims,
        figures=rules.write_report.input.figures,
    log:
        "logs/docs.log",
    benchmark:
        "logs/docs.tsv"
    threads: 1
    resources:
        mem_mb=800,
        runtime=5,
    params:
        job=plan.docs.job,
        page="docs/reproduction.md",
    script:
        "scripts/refresh_docs.py"


# One experiment, or one figure, by its name.
for target, paths in plan.targets().items():

    rule:
        name:
            target
        localrule: True
        input:
            paths,
