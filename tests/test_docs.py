"""The examples in the docs run, and their links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from folders import ROOT

from mlhom.io.settings import read_yaml
from mlhom.study.claims import CLAIMS

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    pattern = re.compile(rf"(?s)```{language}\n(.*?)```")
    return [code for page in PAGES for code in pattern.findall(page.read_text(encoding="utf-8"))]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert "[[" in capsys.readouterr().out


@pytest.mark.parametrize("code", [code for code in blocks("sh") if "mlhom tensor" in code])
def test_command_examples(code, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-ec", code], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Effective tensor" in done.stdout, done.stderr


def test_links_and_claims():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    table = (ROOT / "docs/reproduction.md").read_text(encoding="utf-8")
    assert all(f"`{claim.id}`" in table for claim in CLAIMS)


def test_the_example_of_solve_is_the_file(tmp_path):
    (shown,) = (code for code in blocks("yaml") if "domain:" in code)
    (tmp_path / "shown.yaml").write_text(shown)
    assert read_yaml(tmp_path / "shown.yaml") == read_yaml(ROOT / "examples/aquifer_flow.yaml")
