"""The paper's numbers beside ours, and the page that shows them."""

import platform
from importlib.metadata import version

import yaml

PACKAGES = "mlhom", "snakemake", "numpy", "scipy", "numba", "pandas", "pyarrow", "matplotlib"
VERSIONS = {"Python": platform.python_version()} | {name: version(name) for name in PACKAGES}
PARAMETERS = yaml.safe_dump(study.model_dump(mode="json"), default_flow_style=None, allow_unicode=True)
FIGURES = {name: entry.experiment for entry in SECTIONS.values() for name in entry.captions}
CLAIMED = [name for name in SECTIONS if hasattr(study.experiments, name)]
OUTLINE = json.dumps([vars(entry) for entry in SECTIONS.values()])


def drawn(figure, kind):
    return current(f"results/data/{FIGURES[figure]}/figures/{figure}.{{key}}.{kind}")


rule collect_claims:
    """Each claim's number, interval and verdict."""
    input:
        tables=current(TABLE, experiment=CLAIMED),
    output:
        "results/data/report/summaries/claims.{key}.parquet",
    params:
        experiments=CLAIMED,
        source="study/claims.py",
    log:
        "logs/report/summaries/claims.{key}.log",
    benchmark:
        "logs/report/summaries/claims.{key}.tsv"
    localrule: True
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/collect_claims.py"


rule write_report:
    """A section for each experiment, with its figures and its claims."""
    input:
        claims=current("results/data/report/summaries/claims.{key}.parquet"),
        figures=lambda wildcards: [drawn(name, "png")(wildcards)[0] for name in FIGURES],
        estimates=current(TABLE, experiment=["estimates"] if study.estimates else []),
        solutions=current(TABLE, experiment=["solutions"] if study.solutions else []),
        tensors=current(TABLE, experiment=["tensors"] if study.tensors else []),
    output:
        "results/data/report/summaries/report.{key}.html",
    params:
        outline=lambda _: OUTLINE,
        seed=study.seed,
        parameters=lambda _: PARAMETERS,
        versions=VERSIONS,
        source="report report/page.html study/claims.py io/digits.py",
    log:
        "logs/report/summaries/report.{key}.log",
    benchmark:
        "logs/report/summaries/report.{key}.tsv"
    localrule: True
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/write_report.py"


rule refresh_docs:
    """In a checkout, for `make docs`. It has no output, since it edits a page that people edit too."""
    input:
        claims="results/claims.parquet",
        figures=expand("results/figures/{figure}.png", figure=FIGURES),
    params:
        outline=lambda _: OUTLINE,
        page="docs/reproduction.md",
    log:
        "logs/docs.log",
    localrule: True
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/refresh_docs.py"
