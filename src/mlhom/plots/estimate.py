"""One page on a run of `estimate`."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from mlhom.plots.style import BLUE, GREEN, RED, literal, panels


def draw_estimate(report: dict[str, Any], first_samples: NDArray[np.float64]) -> Figure:
    """From `Estimate.to_dict()` and the coarsest level's first samples of entry 00."""
    figure, ((spread, means), (variances, counts)) = panels(2, 2, 4.6, 3.3)
    levels, value, half = report["levels"], report["tensor"][0][0], report["half_width"][0][0]
    state = "" if report["converged"] else ", not converged"
    width = "∞" if half is None else f"{half:.2g}"
    title = rf"$E[A^*_{{00}}]$ = {value:.7g} ± {width} ({report['method']}{state})"
    figure.suptitle(f"{title}\n{literal(textwrap.fill(report['medium'], 100))}", fontsize=10)
    column = {key: np.array([level[key] for level in levels]) for key in levels[0]}
    constant = np.ptp(first_samples) <= 1e-9 * abs(value)
    spread.hist(
        first_samples, 1 if constant else 30, color="0.7", label=f"size {levels[0]['size']:g}"
    )
    spread.axvline(value, color=BLUE, label="estimate")
    spread.set(xlabel="$A^*_{00}$ of one sample", ylabel="samples")
    x = np.arange(len(levels))
    errors = 1.96 * np.sqrt(column["variance"] / column["samples"])
    means.errorbar(
        x, abs(column["mean"]), errors, fmt="o", color=BLUE, capsize=3, label="95% interval"
    )
    means.set_ylabel("|mean| of the level's term")
    variances.plot(x, column["raw_variance"], "s", color=RED, label="before the controls")
    variances.plot(x, column["variance"], "o", color=GREEN, label="after the controls")
    variances.set_ylabel("variance of one sample")
    counts.bar(x, column["samples"], 0.5, color=BLUE, label="samples in the estimate")
    counts.set(ylabel="samples", ylim=(0, 1.2 * column["samples"].max()))
    for axes, key in ((means, "mean"), (variances, "variance"), (counts, "samples")):
        axes.set_xticks(x, [f"{size:g}" for size in column["size"]])
        axes.set(xlabel=r"RVE size $\eta$", xlim=(-0.6, len(x) - 0.4))
        if np.all(column[key] != 0) and (key == "variance" or (key == "mean" and len(x) > 1)):
            axes.set_yscale("log")
    for axes in figure.axes:
        axes.legend(fontsize=8)
    return figure
