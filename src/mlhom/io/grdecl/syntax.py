"""From GRDECL text to a flat list of keywords with their data."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.io.limits import MAX_CELLS
from mlhom.io.text import line_of_word, parse_numbers, read_text

MAX_DEPTH = 20
MAX_INCLUDES = 1000
MAX_REPEAT = 8 * MAX_CELLS  # ZCORN has eight values a cell

PERMEABILITIES = ("PERMX", "PERMY", "PERMZ")
SIZES = ("DX", "DY", "DZ")
READ = {
    *PERMEABILITIES,
    *SIZES,
    *["DXV", "DYV", "DZV", "ACTNUM", "SPECGRID", "DIMENS", "COORD", "ZCORN", "TOPS", "NTG"],
}
_WITHOUT_DATA = {
    "ECHO",
    "NOECHO",
    "RUNSPEC",
    "GRID",
    "EDIT",
    "METRIC",
    "FIELD",
    "LAB",
    "INIT",
    "NEWTRAN",
    "OLDTRAN",
    "NOGGF",
    "NONNC",
    "OIL",
    "WATER",
    "GAS",
    "DISGAS",
    "VAPOIL",
    "UNIFIN",
    "UNIFOUT",
    "FMTIN",
    "FMTOUT",
    "NOSIM",
    "CART",
    "ENDBOX",
}
HARMLESS = {
    "PORO",
    "MAPAXES",
    "MAPUNITS",
    "GRIDUNIT",
    "GDORIENT",
    "COORDSYS",
    "GRIDFILE",
    "RPTGRID",
    "START",
    "TABDIMS",
    "WELLDIMS",
    "EQLDIMS",
    "REGDIMS",
    "NSTACK",
    "SATNUM",
    "FIPNUM",
    "EQLNUM",
    "PVTNUM",
    "FLUXNUM",
    "MULTNUM",
    "SWATINIT",
    "MULTPV",
}
_LISTS = {"COPY", "MULTIPLY"}
_LAST = {"END", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE"}  # the grid lies before these
_CHANGES_FLOW = re.compile(
    "PERM|MULT|TRAN|EQUAL|ADD|COPY|OPERATE|BOX|MINV|MAXV|MINP|PINCH|NNC|EDITNNC|FAULT|CARFIN|RAD|"
    "DUAL|IMPORT|GDFILE|DR$|DRV|DTHETA|DEPTH|DZNET|SKIP|PATHS|AQU|COARSEN"
)
_COMMENT = re.compile(r"""('[^'\n]*'|"[^"\n]*")|--.*""")
_WORD = re.compile(r"\s*(/|[^\s/]+)")
_RECORD = re.compile(r"""((?:[^/'"]++|'[^'\n]*+'|"[^"\n]*+")*+)/(.*)""")
_INCLUDE = re.compile(r"""\s*(?:'([^'\n]+)'|"([^"\n]+)"|([^\s'"]*[^\s'"/]))\s*/.*""")


@dataclass(frozen=True)
class Statement:
    keyword: str
    body: str
    path: Path
    line: int  # where the body starts

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}: {self.keyword}"

    def numbers(self, *expected: int) -> NDArray[np.float64]:
        """The data, which must have one of the expected lengths. Repeats are counted first."""
        words = self.body.split()

        def place(index: int) -> str:
            return f"{self.path}, line {self.line + line_of_word(self.body, index)}: {self.keyword}"

        repeats = np.ones(len(words), np.int64)
        for i in [i for i, word in enumerate(words) if "*" in word] if "*" in self.body else ():
            count, _, value = words[i].partition("*")
            if not (count.isascii() and count.isdigit() and count.strip("0") and value):
                raise InputError(f"{place(i)}: expected count*value, found {words[i][:40]!r}.")
            if len(count) > 18 or int(count) > MAX_REPEAT:
                raise InputError(
                    f"{place(i)}: expected {expected[0]:,} values, found the repeat count "
                    f"{count[:40]}; the limit is {MAX_REPEAT:,}."
                )
            repeats[i], words[i] = int(count), value
        values = parse_numbers(words, place)
        if repeats.sum() not in expected:
            raise InputError(
                f"{self.place}: expected {expected[0]:,} values, found {repeats.sum():,}. "
                "Check the grid's dimensions, and that the file is whole."
            )
        return np.repeat(values, repeats)

    def items(self) -> list[str | None]:
        """The entries of a short record, None for each that is left at its default."""
        items: list[str | None] = []
        for word in self.body.split():
            repeat = re.fullmatch(r"([0-9]{1,2})\*(.*)", word)
            items += [repeat[2] or None] * int(repeat[1]) if repeat else [word.strip("'\"")]
        return items


def looks_like_grdecl(text: str) -> bool:
    keywords = r"^[ \t]*(PERMX|SPECGRID|DIMENS|INCLUDE)\b"
    return "/" in text and bool(re.search(keywords, text, re.IGNORECASE | re.MULTILINE))


def statements(text: str, chain: list[Path], included: list[Path]) -> Iterator[Statement]:
    """The keywords of the last file of `chain`, and of those that it includes."""
    path = chain[-1]
    text = _COMMENT.sub(lambda match: match[1] or "", text)
    position, line = 0, 1

    def move(to: int) -> None:
        nonlocal position, line
        position, line = to, line + text.count("\n", position, to)

    def record(keyword: str) -> Statement:
        match = _RECORD.match(text, position)
        statement = Statement(keyword, match[1] if match else "", path, line)
        if match is None:
            raise InputError(
                f"{statement.place}: expected a closing '/', found the end of the file or an open "
                "quote. The file may be truncated."
            )
        # What follows the slash is a comment, unless it reads as more input.
        rest = match[2].upper().split()
        goes_on = bool(rest) and (
            rest[0] in {*READ, *_LISTS, "INCLUDE"}
            or (keyword in _LISTS and "/" in match[2])
            or (bool(_CHANGES_FLOW.match(rest[0])) and (len(rest) == 1 or "/" in match[2]))
        )
        move(match.start(2) if goes_on else match.end())
        return statement

    while word := _WORD.match(text, position):
        move(word.end())
        keyword, place = word[1].upper(), f"{path}, line {line}"
        if keyword in _LAST:
            return
        if keyword in _WITHOUT_DATA or keyword == "/":
            continue
        if keyword == "TITLE":
            move(re.compile(r".*\n?\s*.*").match(text, position).end())  # type: ignore[union-attr]
        elif keyword == "INCLUDE":
            name = _INCLUDE.match(text, position)
            if name is None:
                raise InputError(f"{place}: INCLUDE expects a file name in quotes, then '/'.")
            move(name.end())
            other = _find(name[1] or name[2] or name[3], chain, included, place)
            if other.stat().st_size:
                yield from statements(read_text(other), [*chain, other], included)
        elif keyword in _LISTS:
            while (statement := record(keyword)).body.strip():
                yield statement
        elif keyword in READ or keyword in HARMLESS:
            yield record(keyword)
        elif not re.fullmatch(r"[A-Z][A-Z0-9_+-]*", keyword):
            raise InputError(
                f"{place}: expected a keyword, found {word[1][:40]!r}. Check for a '/' too early; "
                "a comment starts with '--'."
            )
        elif _CHANGES_FLOW.match(keyword):
            raise InputError(
                f"{place}: {keyword} can change the permeability or the grid, and is not supported. "
                "Export a Cartesian grid with its effect written into PERMX, PERMY and PERMZ."
            )
        elif close := difflib.get_close_matches(keyword, READ, 1, 0.8):
            raise InputError(f"{place}: {keyword} is not a known keyword. Did you mean {close[0]}?")
        else:
            yield record(keyword)


def _find(name: str, chain: list[Path], included: list[Path], place: str) -> Path:
    candidates = [file.parent / name.strip().replace("\\", "/") for file in (chain[-1], chain[0])]
    try:
        found = next((file for file in candidates if file.is_file()), None)
    except OSError:
        found = None
    if found is None:
        raise InputError(f"{place}: INCLUDE names {name!r}, but {candidates[0]} is not a file.")
    if any(found.samefile(file) for file in chain):
        raise InputError(f"{place}: INCLUDE of {name!r} makes a loop. Remove it.")
    included.append(found)
    if len(chain) > MAX_DEPTH or len(included) > MAX_INCLUDES:
        raise InputError(
            f"{place}: INCLUDE passes the limit of {MAX_DEPTH} files deep or {MAX_INCLUDES} in all. "
            "Join the files."
        )
    return found
