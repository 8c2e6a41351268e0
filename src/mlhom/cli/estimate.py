"""`mlhom estimate`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from mlhom.cli.display import as_json, number, print_notes, print_table, progress_bar


def estimate(
    spec: Annotated[Path, typer.Argument(help="A specification, in YAML.")],
    out: Annotated[
        Path | None,
        typer.Option(
            help="Keep samples, result and plots here; go on from its samples.", metavar="DIR"
        ),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """The mean effective tensor of a random medium, with a 95% interval."""
    from mlhom.problems.estimation.specification import load_specification

    specification = load_specification(spec)

    from mlhom.io.atomic import write_text
    from mlhom.problems.estimation.estimate import run_estimate

    warned = []

    def warn(message: str) -> None:
        warned.append(message)
        print(f"warning: {message}", file=sys.stderr)

    with progress_bar("Sampling") as progress:
        result = run_estimate(specification, out, warn, progress)
    report = result.to_dict()
    if json:
        print(as_json(report))
    else:
        _print_report(report)
    print_notes(note for note in result.notes if note not in warned)
    if out is not None:
        from mlhom.plots.estimate import draw_estimate
        from mlhom.plots.style import save

        write_text(out / "estimate.json", as_json(report) + "\n")
        save(draw_estimate(report, result._first_samples), out / "estimate.png", dpi=130)
    if not result.converged:
        raise typer.Exit(3)


def _print_matrix(title: str, values: Any, half_widths: Any, digits: int = 7) -> None:
    rows = [
        [
            i,
            *(
                f"{number(x, digits)} ± {'∞' if w is None else number(w, 2)}"
                for x, w in zip(*pair, strict=True)
            ),
        ]
        for i, pair in enumerate(zip(values, half_widths, strict=True))
    ]
    print_table(title, [["", *range(len(rows))], *rows])


def _print_report(report: dict[str, Any]) -> None:
    print(f"Medium: {report['medium']}")
    state = "converged" if report["converged"] else "NOT converged"
    print(f"Method: {report['method']}, {state}, after {report['work']:,} cells of work")
    _print_matrix("E[A*], with 95% half-widths", report["tensor"], report["half_width"])
    keys = ("size", "coupling", "samples", "mean", "variance", "kurtosis", "controls", "cost")
    rows = [[number(level[key], 5) for key in keys] for level in report["levels"]]
    print_table("Levels, for entry 00 (variance after the controls; cost in cells)", [keys, *rows])
    alpha, beta = (number(rate, 3) for rate in report["rates"].values())
    if None not in report["rates"].values():
        print(f"\nFitted rates of the corrections: mean ∝ size^−{alpha}, variance ∝ size^−{beta}")
    else:
        print("\nFitted rates: none, as fewer than three sizes were needed.")
    if report["size_bias"]:
        print(
            f"Bias of the finite size, within the interval: {report['size_bias'][0][0]:.2g} in entry 00"
        )
    if grid := report["grid_bias"]:
        title = f"Grid bias, not within the interval: A*(cell) − A*(cell / 2), from {grid['pairs']} pairs"
        _print_matrix(title, grid["change"], grid["half_width"], 3)
    axes = range(len(report["tensor"]))
    for moments in filter(None, [report["covariance"], *report["correlation"]]):
        title = "Covariance of A*_ii and A*_kk"
        if "separation" in moments:
            title = f"E[A*_ii(x) A*_kk(y)], {moments['separation']:g} apart along axis 0"
        values, widths = (
            [[moments[key][i][i][k][k] for k in axes] for i in axes]
            for key in ("value", "half_width")
        )
        _print_matrix(title, values, widths, digits=5)
