import base64
import json
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from folders import ROOT
from numpy.testing import assert_allclose

from mlhom import estimate, homogenize, read_medium
from mlhom.cli import main
from mlhom.io.digits import with_half_width
from mlhom.io.tables import read_table
from mlhom.plots.estimate import draw_estimate


@pytest.fixture
def mlhom(monkeypatch, capsys, tmp_path):
    """Run the command in this process. Returns standard output, or standard error on a failure."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["mlhom", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert (stop.value.code or 0) == status, err
        return err if status == 2 else json.loads(out) if "--json" in line else out

    return run


def test_help_imports_no_numerics():
    program = (
        "import sys, mlhom.cli; sys.exit(bool({'numpy', 'numba', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.call([sys.executable, "-c", program]) == 0


def test_the_readmes_scan(mlhom, tmp_path):
    subprocess.run([sys.executable, ROOT / "examples/make_scan.py", "scan.tif"], check=True)
    assert "--phases 0=K,255=K" in mlhom("tensor scan.tif", 2)
    text = mlhom("tensor scan.tif --phases 0=1,255=0 --plot flux.png")
    assert (
        "48 × 48 × 48" in text and "tortuosity factor" in text and (tmp_path / "flux.png").exists()
    )


def test_report_on_straight_channels(mlhom):
    np.save("a.npy", np.tile([0, 1, 1, 0, 0], (6, 1)))
    report = mlhom("tensor a.npy --phases 0=0,1=2 --bc all --json")
    assert_allclose(report["tensor"], [[0.8, 0], [0, 0]], atol=1e-6)
    assert report["no_path"] == ["1"] and report["tortuosity"] == [pytest.approx(1), None]
    assert report["harmonic_bound"] == [0, 0] and report["arithmetic_bound"] == [0.8, 0.8]
    assert report["principal_axes"][0] == [1, 0] and report["tensors"]["neumann"] is None
    assert mlhom("tensor a.npy --phases 0=0,1=2 --bc dirichlet --json")["no_path"] == ["1"]
    assert "neumann" in mlhom("tensor a.npy --phases 0=0,1=2 --bc all")
    one = mlhom("tensor a.npy --phases 0=0,1=2 --axis 0 --json")
    assert one["tensor"] == [[pytest.approx(0.8), None], [None, None]]


def test_bounds_on_the_continuum(mlhom):
    np.save("a.npy", [[10.0, 1], [1, 1]])
    bounds = mlhom("tensor a.npy --bc periodic --continuum --refine 8 --json")["continuum"]
    errors = np.divide([bounds["lower"], bounds["upper"]], (31 / 13) ** 0.5) - 1
    assert_allclose(errors, [[-0.0078] * 2, [0.0079] * 2], atol=5e-5)
    text = mlhom("tensor a.npy --bc all --continuum --axis 1")
    assert "bounds on the medium itself (mixed" in text
    one = mlhom("tensor a.npy --continuum --axis 1 --json")
    assert one["continuum"]["upper"][0] is None
    assert one["continuum"]["lower"][1] < one["tensor"][1][1] < one["continuum"]["upper"][1]


@pytest.mark.parametrize(("size", "panels"), [(16, 1), ("infinite", 4)])
def test_level_plots_are_drawn_only_for_several_levels(size, panels):
    medium = {"kind": "lognormal", "dim": 1, "mean": 0, "variance": 1, "length": 2}
    result = estimate(
        {"medium": medium, "cell": 1, "size": size, "continuum": panels > 1, "rel_tol": 0.1}
    )
    assert len(draw_estimate(result.to_dict(), result._first_samples).axes) == panels


def test_upscaling_where_blocks_do_not_divide(mlhom):
    a = np.random.default_rng(0).lognormal(size=(7, 6, 5))
    np.save("a.npy", a)
    for name in ("c.npz", "c.parquet", "c.grdecl"):
        mlhom(f"tensor a.npy --spacing 1,2,3 --block 4,3,2 --out {name}")
    tensor = np.load("c.npz")["tensor"]
    for i, j, k in np.ndindex(2, 2, 3):
        block = a[4 * i : 4 * i + 4, 3 * j : 3 * j + 3, 2 * k : 2 * k + 2]
        assert_allclose(tensor[i, j, k], homogenize(block, spacing=(1, 2, 3)), rtol=1e-12)
    table = read_table("c.parquet")
    assert_allclose(table["a_01"], tensor[..., 0, 1].ravel())
    assert list(table["width_2"][:3]) == [6, 6, 3]
    assert mlhom("tensor c.grdecl --json")["spacing"] == [[4, 3], 6, [6, 6, 3]]


@pytest.mark.parametrize("name", ["c.grdecl", "c.npz"])
def test_an_upscaled_grid_reads_back(mlhom, name):
    np.save("a.npy", np.random.default_rng(1).lognormal(size=(4, 6, 8)))
    tensor = np.array(
        mlhom(f"tensor a.npy --block 2 --spacing 1,2,3 --out {name} --json")["tensor"]
    )
    medium = read_medium(name)
    assert medium.spacing == (2, 4, 6)
    assert np.array_equal(np.stack(medium.conductivity, -1), np.einsum("...ii->...i", tensor))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--out a.npz", "would replace the input"),
        ("--out link.npz", "would replace the input"),
        ("--out b.xls", "name a file that ends in"),
        ("--out a.npz/b.json", "cannot write"),
        ("--bc free", "choose one of"),
        ("--phases 1:2", "label=conductivity"),
        ("--phases 1=2,1=3", "twice"),
        ("--spacing 1,2,3", "one per axis"),
        ("--shape 3,3", "expected 3 × 3"),
        ("--axis z", "axes are 0, 1"),
        ("--block 2 --plot a.png", "takes no --plot"),
        ("--refine 2", "add that option"),
        ("--continuum --refine 0", "1 or more"),
        ("--continuum --refine 100000", "lower it"),
        ("--continuum --block 2 --json", "drop --block"),
        ("--block 0 --json", "positive"),
        ("--block 2 --json --bc neumann", "in block (1, 1)"),
    ],
)
def test_bad_options(mlhom, tmp_path, options, words):
    np.savez("a.npz", np.arange(16.0).reshape(4, 4)[::-1, ::-1])
    (tmp_path / "link.npz").symlink_to("a.npz")
    before = (tmp_path / "a.npz").read_bytes()
    assert words in mlhom(f"tensor a.npz {options}", 2)
    assert (tmp_path / "a.npz").read_bytes() == before


@pytest.mark.parametrize(
    "path", [x for x in sorted(ROOT.glob("examples/*.yaml")) if "\nsize:" in x.read_text()]
)
def test_examples(mlhom, tmp_path, path):
    text = mlhom(f"estimate {path} --out run")
    stored = json.loads((tmp_path / "run/estimate.json").read_text())
    assert stored["converged"] and "kurtosis" in text
    assert with_half_width(stored["tensor"][0][0], stored["half_width"][0][0]) in text
    assert mlhom(f"estimate {path} --out run --json") == stored
    assert (tmp_path / "run/estimate.png").exists()


def test_a_run_that_is_cut_short_has_status_3(mlhom, tmp_path):
    text = (ROOT / "examples/lognormal.yaml").read_text()
    (tmp_path / "a.yaml").write_text(text + "max_work: 2e5\n")
    report = mlhom("estimate a.yaml --json", 3)
    assert not report["converged"] and report["half_width"][0][0] > 1e-3
    (tmp_path / "a.yaml").write_text(text + "seed: 2\n")
    assert "the key 'seed' is already on line" in mlhom("estimate a.yaml", 2)


@pytest.mark.parametrize(
    ("line", "folder", "options"),
    [
        ("", ".", []),
        ("a -- -n beta", "a", ["-n", "beta"]),
        ("-- beta", ".", ["beta"]),
        ("-- -n", ".", ["-n"]),
    ],
)
def test_study_passes_options_on_and_keeps_a_config(
    mlhom, monkeypatch, tmp_path, line, folder, options
):
    calls = []
    monkeypatch.setattr("snakemake.cli.main", lambda words: calls.append((words, Path.cwd())))
    mlhom(f"study {line}")
    ((words, where),), config = calls, tmp_path / folder / "config.yaml"
    assert (words[words.index("--snakefile") + 2 :], where) == (options, config.parent)
    assert config.read_text() == (ROOT / "config.yaml").read_text()
    config.write_text("mine")
    mlhom(f"study {line}")
    assert config.read_text() == "mine"


def test_a_colon_in_a_path_is_no_uri(mlhom, tmp_path):
    np.save(tmp_path / "a.npy", np.full((4, 4), 2.0))
    mlhom("tensor a.npy --block 2 --out run-04:05/k.parquet")
    assert_allclose(read_table("run-04:05/k.parquet")["a_00"], [2] * 4)
    line = f"estimate {ROOT}/tests/released/v1/checkerboard.yaml --out s3:05 --json"
    assert mlhom(line)["tensor"] == mlhom(line)["tensor"]
    assert any((tmp_path / "s3:05").rglob("*.parquet"))


def test_a_core_is_measured_by_its_own_cross_section(mlhom, tmp_path):
    y, x = np.indices((12, 12)) - 5.5
    section = np.where(np.hypot(x, y) > 6, 2, x > 0)
    np.save(tmp_path / "a.npy", np.stack([section] * 5))
    report = mlhom("tensor a.npy --phases 0=0,1=3 --outside 2 --axis 0 --continuum --json")
    assert [phase["fraction"] for phase in report["phases"]] == [0.5, 0.5]
    found = (
        report["tensor"][0],
        report["arithmetic_bound"],
        *map(report["continuum"].get, ("lower", "upper")),
    )
    assert_allclose([row[0] for row in found], 1.5, rtol=1e-5)
    assert report["tortuosity"][0] == pytest.approx(1) and "along axis 0" in report["notes"][0]
    np.save(tmp_path / "a.npy", section)
    image = {"kind": "image", "file": "a.npy", "phases": {0: 3, 1: 3}, "outside": 2}
    assert_allclose(
        estimate({"medium": image, "cell": 1, "size": 4}).tensor, 3 * np.eye(2), atol=1e-5
    )


def test_fields_for_numpy_and_paraview(mlhom, tmp_path):
    np.save(tmp_path / "a.npy", a := np.array([[1.0, 1, 1], [3, 3, 3]]))
    for name in ("a:b/f.npz", "a:b/f.vti"):
        mlhom(f"tensor a.npy --spacing 2,5 --axis 0 --fields {name} --plot a:b/f.png")
    with np.load(tmp_path / "a:b/f.npz") as fields:
        assert np.array_equal(fields["conductivity"], a) and list(fields["loads"]) == [0]
        assert_allclose(fields["potential"][0, :, 0], [1.5, 3.5], rtol=1e-3)
        assert_allclose(fields["flux"][0, :, 0, 0], [1.5, 0], atol=1e-3)
    image = ElementTree.parse(tmp_path / "a:b/f.vti").find("ImageData")
    assert (image.get("WholeExtent"), image.get("Spacing")) == ("0 2 0 3 0 1", "2.0 5.0 2.0")
    arrays = {
        x.get("Name"): np.frombuffer(base64.b64decode(x.text)[8:]) for x in image.iter("DataArray")
    }
    assert list(arrays["conductivity"]) == [1, 3] * 3
    assert_allclose(arrays["flux_0"], [1.5, 0, 0] * 6, atol=1e-3)
    (tmp_path / "a.grdecl").write_text(
        "DIMENS\n1 1 2 /\nDXV\n1 /\nDYV\n1 /\nDZV\n1 3 /\nPERMX\n100 10 /"
    )
    assert ".vtr, .npz" in mlhom("tensor a.grdecl --fields f.vti", 2)
    assert "Spacing: 1, 1, 1 to 3" in mlhom("tensor a.grdecl --fields f.vtr --plot f.png")


def test_blocks_tell_their_spread_and_that_they_are_not_the_whole(mlhom):
    np.save("a.npy", np.array([[1.0, 3, 0, 9]]).repeat(2, 1).repeat(2, 0)[:, :7])
    report = mlhom("tensor a.npy --block 2 --json")
    spread = report["spread"]
    assert (spread["blocks"], spread["no_path"], spread["least"]) == (3, [1, 1], [0, 0])
    assert_allclose(
        [spread["mean"], spread["deviation"]], [[4 / 3] * 2, [(7 / 3) ** 0.5] * 2], 1e-6
    )
    assert "not the solve of the whole" in report["notes"][-1]
    assert "114.6%" in mlhom("tensor a.npy --block 2")


def test_compiling_is_announced_once(tmp_path):
    program = (
        "from mlhom.cli.display import announce_compiling; from mlhom.solver import grid\n"
        "announce_compiling()\n"
        "for kind in ('f4', 'f8'):\n"
        "    work, grids = grid.workspace((4, 4), (1.0, 1.0), kind); grid.fill(work, grids[0], 0, 1.5)"
    )
    command, env = [sys.executable, "-c", program], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [subprocess.run(command, env=env, capture_output=True, text=True) for _ in range(2)]
    assert [(run.returncode, run.stderr.count("happens once")) for run in runs] == [(0, 1), (0, 0)]


@pytest.mark.parametrize(("value", "size"), [(3, 1), (300, 4), (0.5, 4), (0.1, 8), (1e60, 8)])
def test_a_scan_is_held_in_the_fewest_bytes_that_lose_nothing(tmp_path, value, size):
    np.save(tmp_path / "a.npy", labels := np.eye(3, dtype=int))
    a = read_medium(tmp_path / "a.npy", phases={0: 0, 1: value}).compact().conductivity
    assert a.itemsize == size and np.array_equal(a, labels * float(value))


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_solve_and_its_files(mlhom, tmp_path, dim):
    text = (
        f"domain: {[2, 1, 1][:dim]}\nsource: 1 + w\nrandom: {{w: {{uniform: [0, 1]}}}}\n"
        "medium: {kind: gaussian, mean: 2, variance: 0, length: 4}\nrve: {cell: 1, size: 4}\n"
        "quantities: {$u_$: {mean: all}}\nrel_tol: 0.1\n"
    )
    (tmp_path / "p.yaml").write_text(text)
    report = mlhom("solve p.yaml --out run --json")
    assert report == json.loads((tmp_path / "run/solution.json").read_text())
    found = report["quantities"]["$u_$"]
    assert with_half_width(found["value"], found["half_width"]) in mlhom("solve p.yaml")
    mean = np.load(tmp_path / "run/solution.npz")["mean"]
    arrays = ElementTree.parse(tmp_path / "run/solution.vti").iter("DataArray")
    written = {x.get("Name"): np.frombuffer(base64.b64decode(x.text)[8:]) for x in arrays}
    assert np.array_equal(written["mean"], mean.ravel("F")) and "deviation" in written
    assert (tmp_path / "run/solution.png").stat().st_size > 10_000
    (tmp_path / "p.yaml").write_text(text + "max_seconds: 1e-6")
    assert "± ∞" in mlhom("solve p.yaml --out run", 3)
    (tmp_path / "p.yaml").write_text(text.replace("1 + w", "1 + v"))
    assert "p.yaml: source: unknown name 'v'" in mlhom("solve p.yaml", 2)
