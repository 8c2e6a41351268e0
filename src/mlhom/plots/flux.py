"""A medium beside the flux through it."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from mlhom.plots.style import panels


def draw_flux(
    a: NDArray[np.number],
    fluxes: Mapping[int, NDArray[np.float64]],
    widths: Sequence[NDArray[np.float64]],
    names: Sequence[str],
) -> Figure:
    """One panel for `a`, and one per load. A volume is cut through the middle of an axis."""
    figure, grid = panels(1, 1 + len(fluxes), 4.4, 3.9)
    fields = {"conductivity $a$": a} | {
        rf"$|a\nabla u|$, load along {names[load]}": np.linalg.norm(fluxes[load], axis=0)
        for load in sorted(fluxes)
    }
    edges = [np.append(0, np.cumsum(line)) for line in widths]
    # Cut across the thinnest axis, and keep a single load in the plane.
    free = [k for k in range(a.ndim) if list(fluxes) != [k]]
    cut = min(free, key=lambda k: a.shape[k]) if a.ndim == 3 else None
    shown = [k for k in range(a.ndim) if k != cut]
    if cut is not None:
        figure.suptitle(f"Slice {a.shape[cut] // 2} across axis {names[cut]}")
    for axes, (title, field) in zip(grid[0], fields.items(), strict=True):
        axes.set_title(title)
        if a.ndim == 1:
            axes.stairs(field.astype(float), edges[0])
            axes.set_xlabel(f"axis {names[0]}")
            continue
        plane, cells = (x if cut is None else x.take(a.shape[cut] // 2, cut) for x in (field, a))
        plane = np.ma.masked_where(cells == 0, plane.astype(float))
        down, across = shown
        if names[0] == "x":
            plane, down, across = plane.T, across, down
        width, height = (edges[k][-1] for k in (across, down))
        top, low = float(plane.filled(0).max()) or 1.0, float(plane.filled(np.inf).min())
        wide = field is a and 0 < 50 * low < top
        image = axes.pcolorfast(
            edges[across],
            edges[down],
            plane,
            norm=LogNorm(low, top) if wide else Normalize(0, top),
            cmap=colormaps["cividis" if field is a else "magma"].with_extremes(bad="0.85"),
        )
        axes.set(ylim=(height, 0), aspect="equal" if 0.2 < width / height < 5 else "auto")
        axes.set(xlabel=f"axis {names[across]}", ylabel=f"axis {names[down]}")
        figure.colorbar(image, ax=axes, shrink=0.8, label="grey: insulator" if not a.all() else "")
    return figure
