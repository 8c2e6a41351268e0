"""One look for all figures."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, NullLocator
from numpy.typing import ArrayLike, NDArray

from mlhom.io.atomic import atomic_path

if TYPE_CHECKING:
    import pandas as pd

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK = PALETTE


class Style(TypedDict, total=False):
    label: str
    color: str
    marker: str
    markersize: float
    markerfacecolor: str
    linestyle: str
    linewidth: float


class _Line(TypedDict):
    color: str
    linewidth: float


THEORY = _Line(color="0.35", linewidth=0.8)

_ESTIMATORS = {
    "mc": ("MC", RED, "s"),
    "mlmc": ("MLMC", BLUE, "o"),
    "paper": ("the paper's MLMC", BLUE, "o"),
    "independent": ("MLMC, independent levels", SKY, "^"),
    "appendix": ("weighted, appendix", GREEN, "D"),
    "weighted": ("weighted, configured", PINK, "v"),
    "multi_index": ("multi-index sum", SKY, "^"),
    "solve": ("mlhom solve", ORANGE, "P"),
    "auto": ("automatic choice", ORANGE, "P"),
}


def look(estimator: str) -> Style:
    label, colour, marker = _ESTIMATORS[estimator]
    return {"label": label, "color": colour, "marker": marker, "markersize": 4.5}


def panels(
    rows: int, columns: int, width: float = 4.2, height: float = 3.3
) -> tuple[Figure, NDArray[np.object_]]:
    """A figure and its (rows, columns) axes, without pyplot's global state."""
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def intervals(axes: Axes, x: ArrayLike, rows: "pd.DataFrame", **style: Unpack[Style]) -> None:
    """The columns value, low and high of a table as points with error bars."""
    value = np.asarray(rows["value"])
    errors = np.maximum([value - rows["low"], rows["high"] - value], 0)
    axes.errorbar(x, value, yerr=errors, capsize=2.5, **(Style(linewidth=1.1) | style))


class _Powers(LogFormatter):
    """Labels such as 2×10⁻³ in plain text. As mathematics they take much of a figure's time."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        factor, exponent = f"{x:e}".split("e")
        power = "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        return power if float(factor) == 1 else f"{float(factor):g}×{power}"


def log_axes(axes: Axes, ticks: Iterable[float]) -> None:
    """Both axes logarithmic, with the swept values as the only marks along x."""
    axes.set(xscale="log", yscale="log")
    axes.yaxis.set_major_formatter(_Powers())
    axes.yaxis.set_minor_formatter(_Powers())
    axes.grid(alpha=0.25)
    marks = sorted(set(ticks))
    axes.set_xticks(marks, [f"{mark:g}" for mark in marks])
    axes.xaxis.set_minor_locator(NullLocator())


def show_square(
    axes: Axes,
    flat: NDArray[np.float64],
    title: str,
    size: float = 1.0,
    symbol: str = "x",
    *,
    cmap: str,
    vmin: float | None = None,
    vmax: float | None = None,
) -> None:
    """A square field stored flat, its first axis to the right, with a colour bar."""
    n = math.isqrt(len(flat))
    image = axes.imshow(
        np.reshape(flat, (n, n)).T,
        origin="lower",
        extent=(0, size, 0, size),
        cmap=cmap,
        norm=Normalize(vmin, vmax),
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
    figure.set_layout_engine("none")  # It is laid out now, for any further format too.
