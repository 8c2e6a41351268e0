"""The cell size of a GRDECL grid, if all its cells are equal boxes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError

_SLACK = 1e-3  # of a cell's size, for coordinates that were printed with few digits


def uniform(values: NDArray[Any], place: str) -> float:
    """The one value of DX, DY or DZ."""
    if not values.min() > 0 or np.ptp(values) > 1e-6 * values.max():
        raise InputError(
            f"{place}: expected one positive cell size, found {values.min():g} to "
            f"{values.max():g}. Only uniform Cartesian grids are supported; resample the grid."
        )
    return float(values.flat[0])


def pillar_spacing(coord: NDArray[Any], shape: tuple[int, ...], place: str) -> tuple[float, float]:
    """COORD must be vertical pillars on a rectangular lattice, which may be turned."""
    nx, ny, _ = shape
    feet = coord.reshape(ny + 1, nx + 1, 2, 3)[..., :2]
    origin = feet[0, 0, 0]
    along, across = (feet[0, -1, 0] - origin) / nx, (feet[-1, 0, 0] - origin) / ny
    j, i = np.indices((ny + 1, nx + 1))[..., None, None]
    dx, dy = float(np.hypot(*along)), float(np.hypot(*across))
    off = abs(feet - (origin + i * along + j * across)).max()
    if not (off < _SLACK * min(dx, dy) and abs(along @ across) < _SLACK * dx * dy):
        raise InputError(
            f"{place}: expected vertical pillars on a regular rectangular lattice, found them "
            "tilted, skewed or unevenly spaced. The grid is not Cartesian; resample it."
        )
    return dx, dy


def layer_thickness(zcorn: NDArray[Any], shape: tuple[int, ...], place: str) -> float:
    """ZCORN must be flat layers of one thickness that touch."""
    depths = zcorn.reshape(shape[2], 2, -1)
    step = (depths[-1, 1, 0] - depths[0, 0, 0]) / shape[2]
    planes = depths[0, 0, 0] + step * np.add.outer(np.arange(shape[2]), [0, 1])
    off = max(abs(depths.min(axis=2) - planes).max(), abs(depths.max(axis=2) - planes).max())
    if not off < _SLACK * abs(step):
        raise InputError(
            f"{place}: expected flat layers of one thickness, found corners up to {off:g} away "
            "from them. The grid is not Cartesian; resample it."
        )
    return float(abs(step))


def check_tops(tops: NDArray[Any], shape: tuple[int, ...], dz: float, place: str) -> None:
    layers = tops.reshape(-1, shape[0] * shape[1])
    if np.ptp(layers - dz * np.arange(len(layers))[:, None]) > _SLACK * dz:
        raise InputError(
            f"{place}: expected flat layers that touch, found depths that vary. The grid is not "
            "Cartesian; remove TOPS to treat it as if it were."
        )
