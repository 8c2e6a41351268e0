"""GSLIB grids: a title, the number of variables, their names, and one line a cell, x fastest."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mlhom.errors import InputError
from mlhom.io.contents import Contents, axis_order
from mlhom.io.limits import require_cells, show_shape
from mlhom.io.text import line_of_word, parse_numbers

_HEADER = re.compile(
    r"(?:[ \t]*\n)*?(?P<title>.*)\n\s*(?P<count>[1-9][0-9]?)(?P<rest>[ \t].*)?\n\s*(?=[^\W\d])"
    r"(?!nan\b|inf\b)",
    re.IGNORECASE,
)
_BY = r"(?:\s*[x×,]\s*|\s+)"
_DIMENSIONS = re.compile(rf"(?<![\w.-])([0-9]+){_BY}([0-9]+){_BY}([0-9]+)(?![\w.])")


def looks_like_gslib(text: str) -> bool:
    return bool(_HEADER.match(text[:2000]))


def read_gslib(text: str, path: Path, shape: Sequence[int] | None) -> Contents:
    header = _HEADER.match(text[:2000])
    if header is None:
        raise InputError(
            f"{path}: expected a GSLIB header (a title, the number of variables, a name a line), "
            f"found {text[:40]!r}."
        )
    count = int(header["count"])
    *names, body = re.split(r"\n\s*", text[header.end() :], maxsplit=count)
    order = [0] if count == 1 else axis_order(names)
    if order is None or len(names) != count:
        raise InputError(
            f"{path}: expected one variable, or kx, ky and kz; found {count}: "
            f"{', '.join(names)[:200]}. Keep only the conductivity's column."
        )
    notes = []
    line = header["rest"] if _DIMENSIONS.search(header["rest"] or "") else header["title"]
    stated = _DIMENSIONS.search(line)
    if shape is None:
        if stated is None:
            raise InputError(f"{path}: its title gives no dimensions. Add --shape NX,NY,NZ.")
        shape = [int(n) for n in stated.groups()]
    elif stated and [*shape, 1, 1][:3] != [int(n) for n in stated.groups()]:
        notes.append(f"Took --shape rather than the header's {stated[0]!r}.")
    if stated and re.search("[0-9]", line[stated.end() :]):
        notes.append("The header's further numbers are not used; give cell sizes with --spacing.")
    cells, first = require_cells(shape, path), text.count("\n", 0, len(text) - len(body)) + 1
    values = parse_numbers(body.split(), lambda i: f"{path}, line {first + line_of_word(body, i)}")
    if len(values) != cells * count:
        raise InputError(
            f"{path}: expected {cells * count:,} values for {show_shape(shape)}, found "
            f"{len(values):,}. Check that the file is whole, or give --shape."
        )
    arrays = tuple(values[k::count].reshape(shape, order="F") for k in order)
    if count > 1:
        return Contents(arrays, xyz=True, notes=notes)
    facies = bool(np.all(values == np.round(values))) and len(np.unique(values)) <= 16
    return Contents(arrays[0], labelled=facies, xyz=True, notes=notes)
