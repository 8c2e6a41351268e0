"""Threads for the kernels, which release the GIL.

Python's own threads, unlike numba's, survive a fork and calls from several threads at once.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numba

T = TypeVar("T")
R = TypeVar("R")
_NAME = "mlhom-worker"


def thread_count() -> int:
    """NUMBA_NUM_THREADS, by default all cores; or less, after `numba.set_num_threads`."""
    if threading.current_thread().name.startswith(_NAME):
        return 1  # A worker that waited for its own pool would wait forever.
    try:
        numba.threading_layer()
    except ValueError:  # Asking further would start numba's threads for nothing.
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix=f"{_NAME}-{process}")


def map_threads(function: Callable[[T], R], items: Sequence[T], threads: int) -> list[R]:
    """`function` of each item, in order."""
    if threads <= 1 or len(items) <= 1:
        return [function(item) for item in items]
    return list(_pool(threads, os.getpid()).map(function, items))
