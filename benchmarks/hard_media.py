"""Media that users bring: the efficiency of `estimate` beside the first release's, and its coverage.

Efficiency is 1 / (half-width² × CPU time), for the entry whose half-width is the widest.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import yaml
from common import RELEASE, ROOT, check_out, header, one_thread, row

from mlhom import estimate

CASES = ROOT.parent / "shared/cases"
LONGEST = 20  # seconds for a run of the release, which is as efficient then as later
PLAIN = 6e6  # cells for plain Monte Carlo


def media():
    specs = yaml.safe_load((CASES / "hard_media.yaml").read_text(encoding="utf-8"))
    for spec in specs.values():
        if "file" in spec["medium"]:
            spec["medium"]["file"] = str(CASES / spec["medium"]["file"])
    return specs


def _measure(spec):
    warnings.simplefilter("ignore", UserWarning)
    start = time.process_time()
    result = estimate(spec)
    seconds, root = time.process_time() - start, np.sqrt(np.diag(result.tensor))
    squared = (result.half_width / np.outer(root, root)).max() ** 2
    return {
        "value": result.tensor[0, 0],
        "half_width": result.half_width[0, 0],
        "seconds": seconds,
        "efficiency": 1 / (squared * seconds),
        "cell": result.levels[0].get("cell"),
        "true": result.levels[-1]["samples"],
        # What plain sampling would give, from its own samples' scatter, without the run's overheads.
        "variance": squared * result.levels[-1]["samples"],
    }


def _serve():
    """Measures the specifications that come in, with whichever `mlhom` is on the path."""
    one_thread()
    for line in sys.stdin:
        print(json.dumps(_measure(json.loads(line))), flush=True)


def hard():
    header(
        "Medium",
        "A*₀₀",
        "Seconds",
        "Coarse cell",
        f"Over {RELEASE}",
        "Over `mc`",
        "Fewer true solves",
    )
    gains, short = [], []
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"PYTHONPATH": str(check_out(RELEASE, folder) / "src")}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, __file__], env=env, **pipes) as server:

            def released(spec):
                print(json.dumps(spec), file=server.stdin, flush=True)
                return json.loads(server.stdout.readline())

            for name, spec in media().items():
                released(spec | {"max_work": 1.2e6})  # These two compile.
                _measure(spec | {"seed": 0})
                then, now = released(spec | {"max_seconds": LONGEST}), _measure(spec)
                plain = _measure(spec | {"method": "mc", "max_work": PLAIN})
                gains.append([now["efficiency"] / x["efficiency"] for x in (then, plain)])
                gains[-1].append(plain["variance"] / now["variance"])
                value = f"{now['value']:.4g} ± {now['half_width']:.2g}"
                row(
                    name,
                    value,
                    f"{now['seconds']:.1f}",
                    f"{now['cell']:g}",
                    *map(_times, gains[-1]),
                )
                apart = abs(now["value"] - then["value"]) / np.hypot(
                    now["half_width"], then["half_width"]
                )
                short += [name] * bool(apart > 1.7)
    row("geometric mean", "", "", "", *map(_times, np.exp(np.log(gains).mean(axis=0))))
    return short


def _times(gain):
    return f"{float(f'{gain:.2g}'):,g}×"


def _tensors(spec):
    warnings.simplefilter("ignore", UserWarning)
    result = estimate(spec)
    return result.tensor, result.half_width


def hard_coverage(seeds=200):
    """At half the size, where the samples are cheaper and less normal. The truth is a tighter run."""
    header("Medium, half the size", "`rel_tol`", f"Cover, of {seeds}: the worst entry")
    short = []
    with ProcessPoolExecutor(initializer=one_thread) as pool:
        for name, spec in media().items():
            spec |= {"size": spec["size"] // 2, "rel_tol": 6 * spec["rel_tol"]}
            tight = spec | {"rel_tol": spec["rel_tol"] / 8, "seed": seeds}
            (truth, _), *runs = pool.map(
                _tensors, [tight, *(spec | {"seed": k} for k in range(seeds))]
            )
            share = np.mean([abs(value - truth) <= width for value, width in runs], axis=0).min()
            row(name, f"{spec['rel_tol']:g}", f"{share:.1%}")
            short += [name] * bool(share < 0.92)
    return short


if __name__ == "__main__":
    _serve()
