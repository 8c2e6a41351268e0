"""What earlier releases stored still opens. Each folder of `released` was written by that version."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mlhom import estimate, read_medium
from mlhom.io.tables import read_table

V1 = Path(__file__).parent / "released" / "v1"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.parquet")}


def test_upscaled_grids():
    for name in ("layers.npz", "layers.grdecl"):
        along, across = read_medium(V1 / name).conductivity[:2]
        assert_allclose(np.ravel([along, across]), [2] * 4 + [1.5] * 4, rtol=1e-6)
    assert_allclose(read_table(V1 / "layers.parquet")[["a_00", "a_11"]], [[2, 1.5]] * 4, rtol=1e-6)


@pytest.mark.parametrize(("name", "reused"), [("checkerboard", True), ("lognormal", False)])
def test_samples_are_used_again_or_left_alone_with_a_note(tmp_path, name, reused):
    out = shutil.copytree(V1 / name, tmp_path / "run")
    before, stored = contents(out), json.loads((out / "estimate.json").read_text())
    result = estimate(V1 / f"{name}.yaml", out=out)
    assert before.items() <= contents(out).items() and all(len(read_table(x)) for x in before)
    assert any("afresh" in note for note in result.notes)
    added = [path for path in contents(out) if path not in before and "halved" not in str(path)]
    assert bool(added) != reused
    assert (result.tensor[0, 0] == pytest.approx(stored["tensor"][0][0], rel=1e-12)) == reused
    now = result.to_dict()
    assert set(stored) - {"format_version", "package_version"} <= set(now)
    assert set(stored["grid_bias"]) <= set(now["grid_bias"])
    assert set(stored["levels"][0]) <= set(now["levels"][0])


def test_an_images_samples_are_used_again(tmp_path):
    out = shutil.copytree(V1 / "image", tmp_path / "run")
    stored = json.loads((out / "estimate.json").read_text())
    assert estimate(V1 / "image.yaml", out=out).tensor[0, 0] == pytest.approx(
        stored["tensor"][0][0], rel=1e-12
    )
    assert len(list((out / "samples").iterdir())) == 1


def test_the_studys_tables():
    claims = read_table(V1 / "study/results/claims.parquet").set_index("id")
    (rate,) = map(read_table, V1.glob("study/results/data/beta/rates/*"))
    assert claims.loc["beta.slope", "ours"] == rate.set_index("statistic").loc["slope", "value"]
