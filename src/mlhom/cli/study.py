"""`mlhom study`."""

import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from mlhom.errors import InputError


def study(
    context: typer.Context,
    directory: Annotated[str, typer.Argument(metavar="[DIR]", help="Where to build.")] = ".",
) -> None:
    """Rebuild the paper's study in DIR. Options after -- go to Snakemake."""
    from mlhom.io.atomic import write_text

    options = list(context.args)
    # The parser drops "--", so without DIR the first of Snakemake's words has taken its place.
    if directory.startswith("-") or (sys.argv[1:3] == ["study", "--"] and len(sys.argv) > 3):
        directory, options = ".", [directory, *options]
    folder, workflow = Path(directory), _workflow()
    config = folder / "config.yaml"
    if not (config.exists() or config.is_symlink()):
        write_text(config, (workflow / "config.yaml").read_text(encoding="utf-8"))
        print(
            f"Wrote {config}. Edit it and run this command again to rebuild what changes.",
            file=sys.stderr,
        )
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        str(workflow / "Snakefile"),
        *options,
    ]
    raise typer.Exit(subprocess.call(command, cwd=folder))


def _workflow() -> Path:
    """A wheel carries the workflow inside the package; a checkout has it at its root."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "workflow", package.parents[1]):
        if (folder / "Snakefile").is_file():
            return folder
    raise InputError("this installation has no Snakefile. Install mlhom again.")
