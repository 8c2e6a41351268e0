"""numpy's random numbers, bit for bit, several times as fast.

Drawing a field takes longer than solving a small RVE. numpy calls its generator through a pointer for
each number; here the generator (SFC64) and the ziggurat of Marsaglia and Tsang are one loop.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import allocating_kernel, inline, kernel
from mlhom.media.streams import Key, entropy, stream

try:
    from numba.np.random import _constants as tables

    _LIMITS, _HEIGHTS = tables.ki_double, tables.fi_double
    _SIGNED_WIDTHS = np.concatenate([tables.wi_double, -tables.wi_double])
    _TAIL, _TAIL_INVERSE = tables.ziggurat_nor_r, tables.ziggurat_nor_inv_r
except (ImportError, AttributeError):
    tables = None

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
_WORD, _LOW = np.uint64, 2**32 - 1
_WORTHWHILE = 1000  # numbers in a call


class Streams:
    """`stream(*key)` for many keys. Setting up numpy's generator takes as long as 8,000 numbers."""

    def __init__(self, keys: Sequence[Key]) -> None:
        self._generators = [] if agrees_with_numpy() else [stream(*key) for key in keys]
        self._states = _first_states(keys)

    def standard_normal(self, shape: Sequence[int]) -> NDArray[np.float64]:
        """(keys, *shape): the next numbers of each."""
        if self._generators:
            return np.array([rng.standard_normal(shape) for rng in self._generators])
        out = np.empty((len(self._states), *shape))
        _fill_each(self._states, out.reshape(len(out), math.prod(shape)))
        return out

    def uniform_sums(self, rows: int, terms: int) -> NDArray[np.float64]:
        """(keys, rows, 2): the exact sums of the next `random((rows, 2, terms), np.float32)`."""
        if self._generators:
            uniforms = (rng.random((rows, 2, terms), np.float32) for rng in self._generators)
            return np.array([numbers.sum(axis=-1, dtype=float) for numbers in uniforms])
        sums = np.empty((len(self._states), rows, 2))
        _add_up(self._states, terms, sums)
        return sums


def standard_normal(
    rng: np.random.Generator, shape: Sequence[int], dtype: type = np.float64
) -> NDArray[np.floating]:
    """`rng.standard_normal(shape).astype(dtype)`, which leaves `rng` in the same state too."""
    suits = isinstance(rng.bit_generator, np.random.SFC64) and math.prod(shape) >= _WORTHWHILE
    if not (suits and agrees_with_numpy()):
        return rng.standard_normal(shape).astype(dtype, copy=False)
    out: NDArray[np.floating] = np.empty(shape, dtype)
    state = rng.bit_generator.state
    _fill_each(state["state"]["state"].reshape(1, 4), out.reshape(1, -1))
    rng.bit_generator.state = state
    return out


@cache
def agrees_with_numpy() -> bool:
    """Neither numpy's method nor numba's tables are promised for good. This draw meets every branch."""
    if tables is None:
        return False
    key, out = (1, "check", 2), np.empty((1, 50_000))
    _fill_each(_first_states([key]), out)
    return np.array_equal(out[0], stream(*key).standard_normal(out.size))


def _first_states(keys: Sequence[Key]) -> NDArray[np.uint64]:
    parts, states = [entropy(*key) for key in keys], np.empty((len(keys), 4), np.uint64)
    ends = np.cumsum([0, *map(len, parts)]) // 4
    _seed(np.frombuffer(b"".join(parts), "<u4").astype(np.int64), ends, states)
    return states


@inline
def _hashed(value: int, constant: int, multiplier: int) -> tuple[int, int]:
    changed = constant * multiplier & _LOW
    value = (value ^ constant) * changed & _LOW
    return value ^ (value >> 16), changed


@allocating_kernel
def _seed(words: NDArray[np.int64], ends: NDArray[np.int64], states: NDArray[np.uint64]) -> None:
    """O'Neill's seed sequence on a pool of four words, and then SFC64's twelve idle rounds."""
    pool, halves = np.empty(4, np.int64), np.empty(6, np.uint64)
    for k in range(len(states)):
        constant = 0x43B0D7E5
        for i in range(4):
            pool[i], constant = _hashed(words[ends[k] + i], constant, 0x931E8875)
        for source in range(ends[k + 1] - ends[k]):
            for i in range(4):
                if i != source:
                    word = pool[source] if source < 4 else words[ends[k] + source]
                    word, constant = _hashed(word, constant, 0x931E8875)
                    mixed = (0xCA01F9DD * pool[i] - 0x4973F715 * word) & _LOW
                    pool[i] = mixed ^ (mixed >> 16)
        constant = 0x8B51F9DD
        for i in range(6):
            halves[i], constant = _hashed(pool[i % 4], constant, 0x58F38DED)
        for i in range(3):
            states[k, i] = halves[2 * i] | (halves[2 * i + 1] << _WORD(32))
        state = states[k, 0], states[k, 1], states[k, 2], _WORD(1)
        for _ in range(12):
            state = _next(state)[1]
        states[k, 0], states[k, 1], states[k, 2], states[k, 3] = state


@inline
def _next(state: State) -> tuple[np.uint64, State]:
    a, b, c, counter = state
    word, turned = a + b + counter, (c << _WORD(24)) | (c >> _WORD(40))
    return word, (b ^ (b >> _WORD(11)), c + (c << _WORD(3)), turned + word, counter + _WORD(1))


@inline
def _uniform(state: State) -> tuple[float, State]:
    word, state = _next(state)
    return np.int64(word >> _WORD(11)) * 2.0**-53, state


@inline
def _point(word: np.uint64) -> tuple[np.uint64, np.uint64, float]:
    """From the lowest bit: 8 for the layer, 1 for the sign, and 52 for the place within the layer."""
    place = (word >> _WORD(9)) & _WORD(2**52 - 1)
    return word & _WORD(255), place, np.int64(place) * _SIGNED_WIDTHS[word & _WORD(511)]


@inline
def _outside(word: np.uint64, state: State) -> tuple[float, State]:
    """For a point that is not plainly under the curve: its number, or NaN to try again."""
    layer, place, x = _point(word)
    if layer:
        share, state = _uniform(state)
        low, high = _HEIGHTS[layer], _HEIGHTS[layer - _WORD(1)]
        return (x if (high - low) * share + low < math.exp(-0.5 * x * x) else np.nan), state
    while True:
        first, state = _uniform(state)
        second, state = _uniform(state)
        beyond = -_TAIL_INVERSE * math.log1p(-first)
        if -2 * math.log1p(-second) > beyond * beyond:
            return (-1 if (place >> _WORD(8)) & _WORD(1) else 1) * (_TAIL + beyond), state


@kernel
def _fill_each(states: NDArray[np.uint64], rows: NDArray[np.floating]) -> None:
    for k in range(len(rows)):
        state, out, filled = (states[k, 0], states[k, 1], states[k, 2], states[k, 3]), rows[k], 0
        while filled < len(out):
            word = _WORD(0)
            while filled < len(out):  # A loop without calls, so that it stays in the registers.
                word, state = _next(state)
                layer, place, out[_WORD(filled)] = _point(word)
                if place >= _LIMITS[layer]:
                    break
                filled += 1
            if filled < len(out):
                out[filled], state = _outside(word, state)
                filled += not math.isnan(out[filled])
        states[k, 0], states[k, 1], states[k, 2], states[k, 3] = state


@inline
def _halves(state: State, words: int) -> tuple[np.uint64, State]:
    """The sum of the two numbers of 24 bits in each of so many words."""
    total = _WORD(0)
    for _ in range(words):
        word, state = _next(state)
        total += ((word >> _WORD(8)) & _WORD(2**24 - 1)) + (word >> _WORD(40))
    return total, state


@kernel
def _add_up(states: NDArray[np.uint64], terms: int, sums: NDArray[np.float64]) -> None:
    for k in range(len(sums)):
        state = states[k, 0], states[k, 1], states[k, 2], states[k, 3]
        for row in range(sums.shape[1]):
            first, state = _halves(state, terms // 2)
            word = _WORD(0)
            if terms % 2:  # Its low half ends the first sum, and its high half starts the second.
                word, state = _next(state)
            second, state = _halves(state, terms // 2)
            sums[k, row, 0] = (first + ((word >> _WORD(8)) & _WORD(2**24 - 1))) * 2.0**-24
            sums[k, row, 1] = (second + (word >> _WORD(40))) * 2.0**-24
        states[k, 0], states[k, 1], states[k, 2], states[k, 3] = state
