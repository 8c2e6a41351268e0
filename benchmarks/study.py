"""The whole study from a cold cache, beside an earlier commit's: python benchmarks/study.py [COMMIT]"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from common import RELEASE, ROOT, check_out


def build(source: Path, folder: Path) -> tuple[pd.Series, pd.DataFrame]:
    """Seconds of jobs by experiment, with the wall time and the largest job's memory; and the claims."""
    folder.mkdir()
    env = os.environ | {"PYTHONPATH": str(source / "src"), "NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-m", "snakemake", "--snakefile", source / "Snakefile"]
    start = time.perf_counter()
    with (folder / "log").open("w") as log:
        options = ["--configfile", source / "config.yaml"]
        subprocess.run(
            [*command, *options], cwd=folder, env=env, stdout=log, stderr=log, check=True
        )
    wall = time.perf_counter() - start
    jobs = pd.concat(
        pd.read_csv(path, sep="\t").assign(
            part="figures" if "figures" in str(path) else path.relative_to(folder).parts[1]
        )
        for path in folder.glob("logs/*/**/*.tsv")
    )
    figures = jobs.groupby("part")["s"].sum()
    figures["all jobs"], figures["wall time"] = jobs["s"].sum(), wall
    figures["largest job, MB"] = pd.to_numeric(jobs["max_rss"], errors="coerce").max()
    return figures, pd.read_parquet(folder / "results/claims.parquet").set_index("id")


def main(commit: str = RELEASE) -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        check_out(commit, work / "source")
        for source in (ROOT, work / "source"):
            compileall.compile_dir(source / "src", quiet=1)
        (now, ours), (before, theirs) = (
            build(ROOT, work / "now"),
            build(work / "source", work / "then"),
        )
    table = pd.DataFrame({commit: before, "now": now, "ratio": before / now})
    print(table.sort_values(commit).round(2).to_string())
    numbers = ["ours", "low", "high"]
    change = (ours[numbers] / theirs[numbers] - 1).abs().max(axis=None)
    verdicts = (ours["verdict"] != theirs["verdict"].reindex(ours.index)).sum()
    print(f"The claims differ by at most {change:.1e} of their value; {verdicts} verdicts differ.")


if __name__ == "__main__":
    main(*sys.argv[1:])
