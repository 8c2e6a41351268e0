"""Whatever happens on the way, the results end up as those of a clean build, byte for byte."""

import os
import re
import resource
import shutil
import signal
import time

import pandas as pd
import pytest
from folders import Folder

from mlhom.io import tables
from mlhom.io.tables import read_table, write_table


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = Folder.tiny(tmp_path_factory.mktemp("clean"))
    folder.run("--cores", "1")
    return folder


@pytest.fixture
def copied(clean, tmp_path):
    shutil.copytree(clean.path / "results", tmp_path / "results")
    return Folder.tiny(tmp_path)


def test_edits_and_back_without_metadata(clean, copied):
    original = {"experiments.coeff1d_ex3.repetitions": 30, "figures.dpi": 30}
    for changes in ({"experiments.coeff1d_ex3.repetitions": 45, "figures.dpi": 35}, original):
        assert (copied.contents() == clean.contents()) == (changes is not original)
        copied.edit(changes)
        copied.run()
        shutil.rmtree(copied.path / ".snakemake")
    assert copied.contents() == clean.contents()


def test_a_single_file_is_rebuilt_without_metadata(copied):
    assert copied.due("results/figures/coeff1d_ex3.pdf") == set()
    copied.edit({"figures.dpi": 31})
    assert copied.due("results/figures/coeff1d_ex3.pdf") == {"figures/coeff1d_ex3.png"}


def test_chunk_sizes_change_no_number(clean, copied):
    copied.edit({"experiments.coeff1d_ex3.chunk": 17, "experiments.coeff2d_ex1.chunk": 7})
    copied.run("results/claims.parquet")
    claims = (read_table(folder.path / "results/claims.parquet") for folder in (clean, copied))
    pd.testing.assert_frame_equal(*claims, rtol=1e-10)


def test_a_second_run_is_refused_and_a_killed_one_goes_on(clean, tmp_path):
    folder = Folder.tiny(tmp_path)
    first = folder.start("--cores", "2", start_new_session=True)
    try:
        while first.poll() is None and not any(tmp_path.glob("results/data/*/solves/*.parquet")):
            time.sleep(0.05)
        os.killpg(first.pid, signal.SIGSTOP)
        assert "another run is building this folder" in folder.run(fails=True)
    finally:
        os.killpg(first.pid, signal.SIGKILL)
        first.communicate()
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("results/data/*/*/*.parquet")}
    assert all(len(read_table(path)) for path in kept)
    folder.run("--cores", "2")
    assert folder.contents() == clean.contents()
    # At most the two jobs that were running are done again.
    assert sum(path.stat().st_mtime_ns != time for path, time in kept.items()) <= 2 < len(kept)


def test_no_room_to_write(clean, copied):
    (copied.path / "results/report.html").unlink()
    size = (clean.path / "results/report.html").stat().st_size - 100
    output = copied.run(
        fails=True, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    )
    assert "cannot write results/report.html" in output
    assert set(copied.contents()) == set(clean.contents()) - {"results/report.html"}
    copied.run()
    assert copied.contents() == clean.contents()


def test_damaged_and_newer_tables_are_named(clean, copied, monkeypatch):
    damaged, newer = sorted(copied.path.glob("results/data/*/estimates/*"))
    damaged.write_bytes(damaged.read_bytes()[:-9])
    monkeypatch.setitem(tables.STAMP, "format_version", 2)
    write_table(pd.DataFrame({"a": [1]}), newer, {})
    output = copied.run("--keep-going", fails=True)
    assert re.search(f"{damaged.name} is damaged.*Delete it", output)
    assert f"{newer.name} has format version 2" in output and "Traceback" not in output
    damaged.unlink(), newer.unlink()
    copied.run()
    assert copied.contents() == clean.contents()


def test_generic_profile_retries_with_more_memory(clean, copied):
    submit = copied.path / "submit"
    submit.write_text(
        'echo $1 >> asked; [ $(wc -l < asked) = 1 ] && sed -i "s/ -m snakemake/ -m none/" $2; sh $2'
    )
    summary = next(copied.path.glob("results/data/coeff1d_ex3/summaries/*"))
    summary.unlink()
    command = (
        "--cluster-generic-submit-cmd",
        "bash -c 'sh submit {resources.mem_mb} $0 >&2; echo 1'",
    )
    copied.run(
        summary.relative_to(copied.path),
        "--workflow-profile",
        "generic",
        *command,
        "--seconds-between-status-checks",
        "1",
    )
    first, second = map(int, (copied.path / "asked").read_text().split())
    assert second == 2 * first and copied.contents() == clean.contents()
