"""What the keywords of a GRDECL file mean."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.io.contents import Contents
from mlhom.io.grdecl import geometry
from mlhom.io.grdecl.syntax import HARMLESS, PERMEABILITIES, SIZES, Statement, statements
from mlhom.io.limits import require_cells, require_memory, show_shape
from mlhom.io.text import parse_numbers

_BY_CELL = (*PERMEABILITIES, *SIZES, "ACTNUM", "NTG")
Arrays = dict[str, NDArray[np.float64]]


def read_grdecl(text: str, path: Path, given: Sequence[int] | None) -> Contents:
    included: list[Path] = []
    found = list(statements(text, [path], included))
    shape = _shape(found, given, path)
    cells = require_cells(shape, path)
    arrays: Arrays = {}
    last: dict[str, Statement] = {}
    notes: list[str] = []
    boxed = False
    for statement in found:
        keyword = statement.keyword
        if keyword in ("COPY", "MULTIPLY"):
            boxed = _edit(statement, arrays, shape, boxed)
            continue
        boxed = False
        if keyword in last and keyword in _BY_CELL:
            notes.append(f"{statement.place} replaces the one on line {last[keyword].line}.")
        last[keyword] = statement
        if keyword in _BY_CELL:
            arrays[keyword] = statement.numbers(cells).reshape(shape, order="F")
        elif keyword not in {
            *HARMLESS,
            *["SPECGRID", "DIMENS", "COORD", "ZCORN", "TOPS", "DXV", "DYV", "DZV"],
        }:
            try:
                statement.numbers(cells)
            except InputError:
                raise InputError(
                    f"{statement.place} is not a known keyword, nor a property with a value for "
                    "each cell. Remove it if it does not affect the permeability."
                ) from None
            notes.append(f"Ignored the property {keyword}.")
    for name, values in arrays.items():
        _check_values(name, values, path)
    if "PERMX" not in arrays:
        raise InputError(f"{path}: expected the keyword PERMX, found {', '.join(last) or 'none'}.")
    notes += [f"{name} is absent; took PERMX." for name in PERMEABILITIES if name not in arrays]
    active = arrays.get("ACTNUM", 1.0)
    scaled = {name: arrays[name] * active for name in PERMEABILITIES if name in arrays}
    per_axis = tuple(scaled.get(name, scaled["PERMX"]) for name in PERMEABILITIES)
    spacing = _spacing(arrays, last, shape, path)
    return Contents(per_axis, xyz=True, spacing=spacing, notes=notes, included=included)


def _shape(found: list[Statement], given: Sequence[int] | None, path: Path) -> tuple[int, ...]:
    if given is not None and len(given) != 3:
        raise InputError(f"--shape has {len(given)} numbers; a GRDECL grid needs NX,NY,NZ.")
    shape, source = None if given is None else tuple(given), "--shape"
    for statement in found:
        if statement.keyword in ("SPECGRID", "DIMENS"):
            items = statement.items()
            if len(items) < 3 or not all(n and n.isdecimal() and len(n) < 19 for n in items[:3]):
                body = statement.body.strip()[:40]
                raise InputError(f"{statement.place}: expected NX NY NZ, found {body!r}.")
            if len(items) > 4 and (items[4] or "F").upper().startswith("T"):
                raise InputError(f"{statement.place}: the grid is radial, not Cartesian.")
            stated = tuple(int(n or 0) for n in items[:3])
            if shape not in (None, stated):
                raise InputError(
                    f"{statement.place} says {show_shape(stated)}, but {source} says "
                    f"{show_shape(shape or ())}. Correct or drop one of them."
                )
            shape, source = stated, statement.keyword
    if shape is None:
        raise InputError(f"{path} has no SPECGRID or DIMENS. Add --shape NX,NY,NZ.")
    return shape


def _edit(statement: Statement, arrays: Arrays, shape: tuple[int, ...], boxed: bool) -> bool:
    """Apply one record of COPY or MULTIPLY. Returns whether it named a box."""
    items, copy = statement.items(), statement.keyword == "COPY"
    if not (2 <= len(items) <= 8 and items[0] and items[1]):
        raise InputError(
            f"{statement.place}: expected a name, {'another' if copy else 'a factor'} and perhaps "
            f"a box, found {statement.body.strip()[:60]!r}. End each record and the list with '/'."
        )
    source, target = items[0].upper(), (items[1] if copy else items[0]).upper()
    limits = [*items[2:], *[None] * 6][:6]
    if target in HARMLESS:
        return any(limits)
    if target not in _BY_CELL:
        raise InputError(f"{statement.place} changes {target}, which is not supported.")
    if source not in arrays:
        raise InputError(f"{statement.place} uses {source}, which has not been read before it.")
    if boxed and not all(limits):
        raise InputError(
            f"{statement.place}: a record without a whole box follows one with a box, which "
            "simulators read in different ways. Give all six limits."
        )
    box = []
    for low, high, n in zip(limits[::2], limits[1::2], shape, strict=True):
        ends = parse_numbers([low or "1", high or str(n)], lambda _: statement.place)
        if not 1 <= ends[0] <= ends[1] <= n or np.any(ends % 1):
            raise InputError(f"{statement.place}: expected limits in 1…{n}, found {low} {high}.")
        box.append(slice(int(ends[0]) - 1, int(ends[1])))
    factor = 1.0 if copy else parse_numbers([items[1]], lambda _: statement.place)[0]
    arrays.setdefault(target, np.full(shape, np.nan))[*box] = factor * arrays[source][*box]
    return any(limits)


def _check_values(name: str, values: NDArray[np.float64], path: Path) -> None:
    good: Any = (values >= 0) & (values < np.inf)
    expected = "a finite value of 0 or more"
    if name == "ACTNUM":
        good, expected = (values == 0) | (values == 1), "0 or 1"
    elif name == "NTG":
        good, expected = values == 1, "1, as NTG is not supported (multiply PERMX and PERMY by it)"
    if not good.all():
        cell = np.unravel_index(good.ravel(order="F").argmin(), values.shape, order="F")
        found = "no value" if np.isnan(values[cell]) else f"{values[cell]:g}"
        raise InputError(
            f"{path}: {name} of cell I, J, K = {', '.join(str(i + 1) for i in cell)}: "
            f"expected {expected}, found {found}."
        )


def _spacing(
    arrays: Arrays, last: dict[str, Statement], shape: tuple[int, ...], path: Path
) -> tuple[float, ...] | None:
    nx, ny, nz = shape
    sizes = {
        k: geometry.uniform(arrays[n], f"{path}: {n}") for k, n in enumerate(SIZES) if n in arrays
    }
    for k, name in enumerate(SIZES):
        if vector := last.get(name + "V"):
            sizes[k] = geometry.uniform(vector.numbers(shape[k]), vector.place)
    if coord := last.get("COORD"):
        pillars = coord.numbers(6 * (nx + 1) * (ny + 1))
        sizes[0], sizes[1] = geometry.pillar_spacing(pillars, shape, coord.place)
    if zcorn := last.get("ZCORN"):
        require_memory(128 * nx * ny * nz, zcorn.place, "Give DX, DY and DZ instead.")
        sizes[2] = geometry.layer_thickness(zcorn.numbers(8 * nx * ny * nz), shape, zcorn.place)
    if tops := last.get("TOPS"):
        depths = tops.numbers(nx * ny, nx * ny * nz)
        geometry.check_tops(depths, shape, sizes.get(2, 1.0), tops.place)
    # NaN marks a size that only --spacing can supply.
    return tuple(sizes.get(k, np.nan) for k in range(3)) if sizes else None
