"""Random streams named by keys, so that no number depends on the order of work."""

import hashlib
from functools import lru_cache

import numpy as np

Key = tuple[int, *tuple[int | str, ...]]  # a seed, and what else names a stream


def stream(seed: int, *key: int | str) -> np.random.Generator:
    """The generator of (seed, *key). Different keys give independent streams."""
    words = np.frombuffer(entropy(seed, *key), "<u4").astype(np.uint32)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(words)))


def entropy(seed: int, *key: int | str) -> bytes:
    """The words that SeedSequence(seed, spawn_key=key) mixes. It is slow to lay them out itself."""
    return b"".join([_bytes(seed).ljust(16, b"\0"), *map(_bytes, key)])


@lru_cache(maxsize=4096)
def _bytes(part: int | str) -> bytes:
    """As few 32-bit words as hold a number, or the hash of a name."""
    if isinstance(part, str):
        part = int.from_bytes(hashlib.sha256(part.encode()).digest()[:8], "little")
    return int(part).to_bytes(4 * max(1, -(-int(part).bit_length() // 32)), "little")
