"""What the benchmarks share. Importing it makes the tests' helpers importable."""

import sys
from pathlib import Path

import numba
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))


def one_thread():
    numba.set_num_threads(1)
    threadpool_limits(1)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))
