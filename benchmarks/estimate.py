"""The gains of `estimate` over plain Monte Carlo, and the coverage of its intervals. Prints Markdown.

python benchmarks/estimate.py [gains] [coverage]
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import header, one_thread, row
from coverage_cases import CASES, PAPER, case, paper

from mlhom import estimate

SEEDS = 200


def timed(spec):
    start = time.perf_counter()
    return estimate(spec), time.perf_counter() - start


def gains():
    """MC is run at a looser tolerance and scaled by the square of the half-widths."""
    header("Medium", "`rel_tol`", "A*₁₁", "Cells solved", "Gain in work", "Gain in time")
    for name, rel_tol in zip(PAPER, (1e-5, 1e-5, 5e-4, 1e-4), strict=True):
        estimate(paper(name))
        ours, seconds = min(
            (timed(paper(name, rel_tol=rel_tol)) for _ in range(3)), key=lambda r: r[1]
        )
        loose = 2 * (PAPER[name][4] / 6000) ** 0.5 / PAPER[name][2]
        plain, plain_seconds = timed(paper(name, rel_tol=loose, method="mc"))
        factor = (plain.half_width[0, 0] / ours.half_width[0, 0]) ** 2
        value = f"{ours.tensor[0, 0]:.5f} ± {ours.half_width[0, 0]:.5f}"
        ratios = (
            f"{float(f'{factor * x:.2g}'):,.0f}×"
            for x in (plain.work / ours.work, plain_seconds / seconds)
        )
        row(name, f"{rel_tol:g}", value, f"{ours.work:.1e}", *ratios)


def _run(spec):
    result = estimate(spec)
    return result.tensor[0, 0], result.half_width[0, 0], result.converged


def coverage():
    """In 2D at the paper's size, the truth is a much tighter run with a seed of its own."""
    cases = {name: case(name) for name in CASES}
    for name, rel_tol in zip(PAPER, (1e-3, 1e-3, 3e-3, 6e-4), strict=True):
        truth = estimate(
            paper(name, rel_tol=2e-6 if "Gauss" in name else rel_tol / 12, seed=SEEDS)
        ).tensor[0, 0]
        cases[name] = paper(name, rel_tol=rel_tol), truth
    header("Medium", "`rel_tol`", f"Intervals that cover, of {SEEDS}", "Converged")
    with ProcessPoolExecutor(initializer=one_thread) as pool:
        for name, (spec, truth) in cases.items():
            runs = pool.map(_run, [spec | {"seed": seed} for seed in range(SEEDS)])
            values, widths, converged = np.transpose(list(runs))
            row(
                name,
                f"{spec['rel_tol']:g}",
                f"{np.mean(abs(values - truth) <= widths):.1%}",
                int(converged.sum()),
            )


if __name__ == "__main__":
    one_thread()
    for part in sys.argv[1:] or ("gains", "coverage"):
        {"gains": gains, "coverage": coverage}[part]()
