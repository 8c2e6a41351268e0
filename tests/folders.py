"""A folder in which tests run Snakemake itself."""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

import yaml

from mlhom.io.settings import read_yaml

ROOT = Path(__file__).resolve().parents[1]


class Folder:
    def __init__(self, path, config):
        self.path, self.config, self.env = path, config, dict(os.environ)
        path.mkdir(exist_ok=True)
        self.edit({})

    @classmethod
    def tiny(cls, path):
        return cls(path, read_yaml(ROOT / "tests/workflow/tiny.yaml"))

    def edit(self, changes):
        for dotted, value in changes.items():
            *parents, key = dotted.split(".")
            section = self.config
            for parent in parents:
                section = section[parent]
            section[key] = value
        (self.path / "config.yaml").write_text(yaml.safe_dump(self.config))

    def start(self, *options, **popen):
        command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.path, env=self.env, **pipes, **popen)

    def run(self, *options, fails=False, **popen):
        process = self.start(*options, **popen)
        output = process.communicate()[0]
        assert bool(process.returncode) == fails, output
        return output

    def due(self, *options):
        """The first output of each job that would run, without its hash, stamps aside."""
        paths = re.findall(r"output: results/([^\s,]+)", self.run("--dry-run", *options))
        return {re.sub(r"^data/|\.\w{12}\.parquet", "", path) for path in paths if path[0] != "."}

    def files(self):
        return [path for path in (self.path / "results").rglob("*") if path.is_file()]

    def contents(self):
        return {
            str(path.relative_to(self.path)): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in self.files()
        }
