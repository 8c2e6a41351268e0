"""Random streams named by keys, so that no number depends on the order of work."""

import hashlib

import numpy as np


def stream(seed: int, *key: int | str) -> np.random.Generator:
    """The generator of (seed, *key). Different keys give independent streams."""
    words = tuple(_word(part) if isinstance(part, str) else int(part) for part in key)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=words)))


def _word(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "little")
