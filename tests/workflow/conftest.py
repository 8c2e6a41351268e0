import shutil

import pytest
from filelock import FileLock
from folders import Folder


@pytest.fixture(scope="session")
def clean(tmp_path_factory, request):
    """The tiny study, built once for all workers."""
    base = tmp_path_factory.getbasetemp()
    path = (base.parent if hasattr(request.config, "workerinput") else base) / "clean"
    with FileLock(path.with_suffix(".lock")):
        folder = Folder.tiny(path)
        if not (path / "results/report.html").exists():
            folder.run("--cores", "1")
    return folder


@pytest.fixture
def copied(clean, tmp_path):
    shutil.copytree(clean.path / "results", tmp_path / "results")
    return Folder.tiny(tmp_path)
