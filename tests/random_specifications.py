"""Specifications drawn at random, each with a truth that does not come from `estimate`."""

import numpy as np
import truths
from coverage_cases import board, field

CONDITIONS = ("periodic", "mixed", "dirichlet", "neumann")
WORK = 3e7  # cells, at which a run ends


def _log(rng, low, high):
    return float(f"{low * (high / low) ** rng.random():.3g}")


def _pick(rng, options):
    return options[rng.integers(len(options))]


def _phases(rng, contrast, rarity):
    """Two values in either order, and the second one's fraction."""
    return [1.0, _log(rng, 2, contrast) ** _pick(rng, (1, -1))], _log(rng, rarity, 0.6)


def _endless(rng):
    return {"size": "infinite", "continuum": bool(rng.random() < 0.3)}


def endless_line_of_squares(rng):
    values, fraction = _phases(rng, 1e4, 3e-4)
    medium = board(values, fraction, dim=1, length=_pick(rng, (2, 3, 2.5)))
    return {"medium": medium} | _endless(rng), truths.endless_line(values, fraction)


def endless_line_of_intervals(rng):
    values, fraction = _phases(rng, 1e3, 1e-3)
    medium = {"kind": "inclusions", "dim": 1, "values": values, "fraction": fraction, "radius": 2}
    return {"medium": medium} | _endless(rng), truths.endless_line(values, fraction)


def endless_line_of_random_phases(rng):
    values = [{"loguniform": [1, _log(rng, 3, 1e8)]}, {"loguniform": [0.1, _log(rng, 1, 1e8)]}]
    fraction = _pick(rng, (0.3, {"uniform": [0.05, 0.9]}))
    medium = {"kind": "inclusions", "dim": 1, "values": values, "fraction": fraction, "radius": 2}
    return {"medium": medium, "size": "infinite"}, truths.endless_line(values, fraction)


def endless_lognormal_line(rng):
    top, spread = _log(rng, 0.3, 9), _pick(rng, (0, 0, 1, 3))
    variance = _pick(rng, (top, top, {"uniform": [0.1, top]}))
    medium = field(variance, _pick(rng, list(truths.CORRELATIONS)), _log(rng, 2, 5), dim=1)
    medium |= {"mean": {"normal": [0, spread]}} if spread else {}
    values, weights = truths.nodes(variance)
    return {"medium": medium} | _endless(rng), float(weights @ np.exp((spread**2 - values) / 2))


def short_line(rng):
    (values, fraction), squares = _phases(rng, 1e5, 1e-3), round(_log(rng, 2, 500))
    spec = {"medium": board(values, fraction, dim=1, length=2), "size": 2 * squares}
    return spec | {"continuum": bool(rng.random() < 0.3)}, truths.short_line(
        values, fraction, squares
    )


def small_board(rng):
    (values, fraction), bc = _phases(rng, 1e4, 2e-3), _pick(rng, CONDITIONS)
    side = _pick(rng, (7, 8, 9))
    spec = {"medium": board(values, fraction, length=3), "size": side, "bc": bc}
    return spec, truths.small_board(values, fraction, 3, side, bc)


def four_lognormal_cells(rng):
    variance, covariance = _log(rng, 0.5, 10), _pick(rng, list(truths.CORRELATIONS))
    shape, bc = _pick(rng, ((2, 2), (2, 2), (4,))), _pick(rng, CONDITIONS)
    length = _log(rng, 0.3, 3) * shape[0]
    spec = {"medium": field(variance, covariance, length, len(shape)), "size": shape[0], "bc": bc}
    return spec, truths.four_lognormal_cells(variance, covariance, length, shape, bc)


def dual_checkerboard(rng):
    contrast = _log(rng, 2, 1e3)
    spec = {"medium": board([1, contrast], 0.5), "size": "infinite", "continuum": True}
    return spec | {"bc": _pick(rng, ("periodic",) * 3 + CONDITIONS)}, contrast**0.5


def dual_lognormal(rng):
    medium = field(_log(rng, 0.3, 6), _pick(rng, list(truths.CORRELATIONS)), 4)
    spec = {"medium": medium, "size": "infinite", "continuum": True}
    return spec | {"bc": _pick(rng, ("periodic",) * 3 + CONDITIONS)}, 1.0


FAMILIES = (
    endless_line_of_squares,
    endless_line_of_intervals,
    endless_line_of_random_phases,
    endless_lognormal_line,
    short_line,
    small_board,
    four_lognormal_cells,
    dual_checkerboard,
    dual_lognormal,
)


def draw(number):
    """The family's name, the specification and entry 00. One in five runs is cut short."""
    rng, family = np.random.default_rng([2024, number]), FAMILIES[number % len(FAMILIES)]
    spec, truth = family(rng)
    work = _log(rng, 1e5, 1e7) if rng.random() < 0.2 else WORK
    common = {"cell": 1, "bc": _pick(rng, CONDITIONS), "rel_tol": _log(rng, 0.01, 0.1)}
    return family.__name__, common | {"seed": number, "max_work": work} | spec, truth
