"""One look for all figures."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from mlhom.io.atomic import atomic_path

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK = PALETTE
THEORY: dict[str, Any] = {"color": "0.35", "linewidth": 0.8}

_ESTIMATORS = {
    "mc": ("MC", RED, "s"),
    "mlmc": ("MLMC", BLUE, "o"),
    "paper": ("paper", BLUE, "o"),
    "independent": ("MLMC, independent levels", SKY, "^"),
    "appendix": ("weighted, appendix", GREEN, "D"),
    "weighted": ("weighted, configured", PINK, "v"),
    "auto": ("auto", ORANGE, "P"),
}


def look(estimator: str) -> dict[str, Any]:
    label, colour, marker = _ESTIMATORS[estimator]
    return {"label": label, "color": colour, "marker": marker, "markersize": 4.5}


def panels(rows: int, columns: int, width: float = 4.2, height: float = 3.3) -> tuple[Figure, Any]:
    """A figure and its (rows, columns) axes, without pyplot's global state."""
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def intervals(axes: Any, x: Any, rows: Any, **options: Any) -> None:
    """The columns value, low and high of a table as points with error bars."""
    value = np.asarray(rows["value"])
    errors = np.maximum([value - rows["low"], rows["high"] - value], 0)
    axes.errorbar(x, value, yerr=errors, capsize=2.5, **{"linewidth": 1.1, **options})


def log_axes(axes: Any, ticks: Iterable[float]) -> None:
    """Both axes logarithmic, with the swept values as the only marks along x."""
    axes.set(xscale="log", yscale="log")
    axes.grid(alpha=0.25)
    marks = sorted(set(ticks))
    axes.set_xticks(marks, [f"{mark:g}" for mark in marks])
    axes.xaxis.set_minor_locator(NullLocator())


def show_square(
    axes: Any, flat: Any, title: str, size: float = 1.0, symbol: str = "x", **options: Any
) -> None:
    """A square field stored flat, its first axis to the right, with a colour bar."""
    n = math.isqrt(len(flat))
    image = axes.imshow(
        np.reshape(flat, (n, n)).T, origin="lower", extent=(0, size, 0, size), **options
    )
    axes.set(xlabel=f"${symbol}_1$", ylabel=f"${symbol}_2$")
    axes.set_title(title, fontsize=10)
    axes.figure.colorbar(image, ax=axes, shrink=0.8)


def literal(text: str) -> str:
    """A user's text, safe from matplotlib's mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, path: str | Path, dpi: int) -> None:
    """Write atomically and without a date, so that equal figures are equal files."""
    kind = Path(path).suffix.lower()[1:]
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=dpi, metadata=undated)
