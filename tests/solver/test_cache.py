"""Compiled code is shared between processes, wherever the package is installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import mlhom

# One small kernel in two precisions stands for all of them, and compiles in a second.
PROGRAM = """
import sys, numpy as np
from mlhom.solver import grid
work, grids = grid.workspace((4, 4), (1.0, 1.0), sys.argv[1])
grid.fill(work, grids[0], 0, 1.5)
print(work[0], "loaded" if grid.fill.stats.cache_hits else "compiled")
"""


def test_read_only_install_with_jobs_at_once(tmp_path):
    package = tmp_path / "site" / "mlhom"
    shutil.copytree(Path(mlhom.__file__).parent, package, ignore=shutil.ignore_patterns("__py*"))
    (package / "__pycache__").touch()  # Unlike permissions, this also stops root.
    env = {**os.environ, "PYTHONPATH": str(package.parent), "XDG_CACHE_HOME": str(tmp_path / "c")}
    env.pop("NUMBA_CACHE_DIR", None)

    def run(*kinds):
        jobs = [
            subprocess.Popen([sys.executable, "-c", PROGRAM, kind], env=env, stdout=subprocess.PIPE)
            for kind in kinds
        ]
        return {job.communicate()[0].decode().strip() for job in jobs}

    assert "1.5 compiled" in run("f4", "f8", "f4")
    assert run("f4", "f8") == {"1.5 loaded"}
    for damaged in (tmp_path / "c").rglob("*.nbc"):
        damaged.write_bytes(b"junk")
    assert run("f4") == {"1.5 compiled"}
    with (package / "solver" / "simd.py").open("a") as callee:
        callee.write("# an edit to what the kernel calls\n")
    assert run("f4") == {"1.5 compiled"}


def test_kernels_are_kept_where_there_is_no_flock(tmp_path):
    refuse = "import fcntl\ndef flock(*_): raise OSError(37, 'No locks')\nfcntl.flock = flock\n"
    command = [sys.executable, "-c", refuse + PROGRAM, "f4"]
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [subprocess.check_output(command, env=env, text=True) for _ in range(2)]
    assert runs == ["1.5 compiled\n", "1.5 loaded\n"]
