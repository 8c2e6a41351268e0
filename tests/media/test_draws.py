"""The compiled random numbers are numpy's, and the streams are those of earlier releases."""

import hashlib

import numpy as np
import pytest

from mlhom.media import draws
from mlhom.media.streams import stream

KEYS = [(0,), (1, "weighted", "field", 0, 7), (2**63 - 1, 2**40, "a"), (2**130, 0, 0)]


@pytest.mark.parametrize("key", KEYS)
def test_a_stream_is_numpys_spawned_one(key):
    def word(part):
        return int.from_bytes(hashlib.sha256(part.encode()).digest()[:8], "little")

    words = [word(part) if isinstance(part, str) else part for part in key[1:]]
    spawned = np.random.SFC64(np.random.SeedSequence(key[0], spawn_key=words))
    assert np.array_equal(stream(*key).bit_generator.random_raw(4), spawned.random_raw(4))


@pytest.mark.parametrize("compiled", [True, False])
def test_many_streams_go_on_where_they_stopped(compiled, monkeypatch):
    assert draws.agrees_with_numpy()
    monkeypatch.setattr(draws, "agrees_with_numpy", lambda: compiled)
    ours, numpys = draws.Streams(KEYS), [stream(*key) for key in KEYS]
    for shape in ((3, 5), (250_000,), (1,)):
        assert np.array_equal(
            ours.standard_normal(shape), [x.standard_normal(shape) for x in numpys]
        )
    for terms in (1, 7, 100):
        uniforms = np.array([x.random((3, 2, terms), np.float32) for x in numpys])
        assert np.array_equal(ours.uniform_sums(3, terms), uniforms.sum(axis=-1, dtype=float))


def test_a_generator_is_left_in_numpys_state():
    ours, numpys = stream(5), stream(5)
    for rng in (ours, numpys):
        rng.random(1, np.float32)  # Half a word stays behind.
    assert np.array_equal(draws.standard_normal(ours, (40, 50)), numpys.standard_normal((40, 50)))
    assert np.array_equal(ours.random(3, np.float32), numpys.random(3, np.float32))
