"""The parts of `solver.py` that solve the electrode, or compare with the release."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import peers
import tifffile
from common import RELEASE, ROOT, best, check_out, header, row

from mlhom.solver import problem, solve_cell
from mlhom.solver.iteration import Method
from mlhom.solver.scan import blocks, lattice, system

ELECTRODE = ROOT.parent / "shared" / "data" / "electrode.tiff"


def pores(n):
    return tifffile.imread(ELECTRODE)[:n, :n, :n] == 0


def volumes():
    header("Pores, 128³", "Seconds", "Over mlhom", "A₀₀")
    a, found = pores(128), {}

    def ours(a):
        seconds, solution = best(solve_cell, a, loads=[0], rounds=5)
        return seconds, solution.tensor[0, 0]

    solvers = {"mlhom": ours, "TauFactor": peers.taufactor, "PoreSpy": peers.porespy}
    for name, solve in [*solvers.items()] * 3:
        found[name] = min(found.get(name, (np.inf,)), solve(a))
    for name, (seconds, value) in found.items():
        if abs(value / found["mlhom"][1] - 1) > 1e-2:
            sys.exit(f"{name} disagrees: {value} against {found['mlhom'][1]}")
        row(name, f"{seconds:.3g}", f"{seconds / found['mlhom'][0]:.0f}×", f"{value:.6f}")


def _environment(tree, cache, threads):
    paths = {"PYTHONPATH": str(tree / "src"), "NUMBA_CACHE_DIR": str(cache)}
    return os.environ | paths | {"NUMBA_NUM_THREADS": str(threads)}


TIMES = """
import json, sys, time, numpy as np, tifffile
from mlhom import homogenize_batch
from mlhom.solver import solve_cell

def report(name, solve, rounds):
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        value = solve()
        times.append(time.perf_counter() - start)
    print(json.dumps([name, min(times), value]))

labels = tifffile.imread(sys.argv[1]) // 85
for name, phases in {
    "pores": [1, 0, 0], "particles": [0, 1, 0], "binder": [0, 0, 1], "solid": [0, 1, 1],
    "conductivities 1, 0, 0.2": [1, 0, 0.2], "1, 0.1, 0.5": [1, 0.1, 0.5],
    "1, 1e-8, 1e-4": [1, 1e-8, 1e-4],
}.items() if sys.argv[2] == "scans" else ():
    a = np.array(phases, float)[labels]
    solve_cell(a[:40, :40, :40], loads=[0])
    report("256³, " + name, lambda: solve_cell(a, loads=[0]).tensor[0, 0], 3)
for shape in ((4096, 16, 16), (256, 64, 64), (256, 16, 16, 16)):
    a = np.exp(np.random.default_rng(0).normal(size=shape))
    name = f"{shape[0]} × {shape[1]}{'²³'[len(shape) - 3]}, lognormal"
    report(name, lambda: homogenize_batch(a, bc="periodic")[:, 0, 0].mean(), 15)
"""


def release():
    """Each tree in its own process, in turns."""
    header("Seconds", RELEASE, "Now", "Gain")
    times, values = {}, {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trees = check_out(RELEASE, folder / "release"), ROOT
        subprocess.run([sys.executable, "-m", "compileall", "-q", trees[0] / "src"], check=True)
        subprocess.run(
            [sys.executable, ROOT / "examples/make_scan.py", folder / "a.tif"], check=True
        )

        def note(case, side, seconds):
            times.setdefault(case, [np.inf, np.inf])[side] = min(
                times.get(case, [np.inf] * 2)[side], seconds
            )

        for turn, side in np.ndindex(8, 2):  # The later turns are for the batches alone.
            cache = folder / f"kernels-{turn}-{side}"
            command = ["-m", "mlhom", "tensor", folder / "a.tif", "--phases", "0=1,255=0"]
            for case in ["first", *["later"] * 5] if turn < 2 else []:
                start, env = time.perf_counter(), _environment(trees[side], cache, os.cpu_count())
                subprocess.run([sys.executable, *command], env=env, capture_output=True, check=True)
                note(f"`mlhom tensor` on 48³, {case}", side, time.perf_counter() - start)
            env = _environment(trees[side], folder / f"kernels-0-{side}", 1)
            part = "scans" if turn < 2 else "batches"
            lines = subprocess.check_output([sys.executable, "-c", TIMES, ELECTRODE, part], env=env)
            for case, seconds, value in map(json.loads, lines.splitlines()):
                note(case, side, seconds)
                if abs(value / values.setdefault(case, value) - 1) > 1e-6:
                    sys.exit(f"{case}: {value} against {values[case]}")
    for case, (old, new) in times.items():
        row(case, f"{old:.3g}", f"{new:.3g}", f"{old / new:.1f}×")


def limit():
    """An iteration must read each of its arrays once, and write those that it changes."""
    header("Pores, 256³", "Bytes a cell", "GB/s", "Limit, ns a cell", "An iteration", "Ratio")
    a, stream = pores(256), np.ones((2, 1 << 26), np.float32)
    bandwidth = 3 * stream[0].nbytes / best(np.add, *stream, out=stream[0])[0]
    cells = lattice.Lattice(a.shape, [1.0] * 3, np.float32, 6, binary=True)
    cells.fill(a, 1.0, 1)
    parts, problems = blocks.Blocks(cells, 1), problem.check(a, "mixed", None, 1e-6, False, False)
    scan = system.Scan(problems, Method("scan", np.float32), parts, 1)
    scan.set_ends([0])
    scan._start(0)
    moved = 2 * 5 * cells.field(0).nbytes + cells.cells.nbytes // 2
    moved, level = moved + parts.index.nbytes + parts.members.nbytes, scan.level
    while level.coarser:
        read = (*level.rows, level.diagonal, level.parent, *[level.x, level.b] * 2)
        moved, level = moved + sum(x.nbytes for x in read), level.coarser
    least, taken = (1e9 * seconds / a.size for seconds in (moved / bandwidth, best(scan._step)[0]))
    speed = f"{bandwidth / 1e9:.0f}"
    row(
        "one thread",
        f"{moved / a.size:.0f}",
        speed,
        f"{least:.2f}",
        f"{taken:.1f}",
        f"{taken / least:.0f}×",
    )


PEAK = """
import sys, numpy as np, psutil, tifffile, mlhom
phases, bc = eval(sys.argv[2]), sys.argv[3]
a = np.array(phases, bool if set(phases) <= {0, 1} else float)[tifffile.imread(sys.argv[1]) // 85]
mlhom.homogenize(a[:40, :40, :40], bc=bc)
before = psutil.Process().memory_info().rss - a.nbytes
mlhom.homogenize(a, bc=bc)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(round((1024 * int(peak.split()[1]) - before) / a.size))
"""


def memory():
    conditions = ("mixed", "dirichlet", "periodic")
    header("Conductivities of the phases", *conditions)
    for phases in ("1, 0, 0", "1, 0, 0.2", "1, 0.1, 0.5", "1, 1e-8, 1e-4"):
        command = [sys.executable, "-c", PEAK, str(ELECTRODE), phases]
        row(
            phases,
            *(subprocess.check_output([*command, bc], text=True).strip() for bc in conditions),
        )
