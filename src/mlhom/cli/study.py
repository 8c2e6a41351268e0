"""`mlhom study`."""

import hashlib
import sys
from argparse import Namespace
from contextlib import chdir
from pathlib import Path
from typing import Annotated

import typer

from mlhom.errors import InputError

# With one of these, Snakemake looks at the study and builds nothing.
_LOOKS = (
    "dryrun",
    "dag",
    "rulegraph",
    "filegraph",
    "d3dag",
    "lint",
    "list_",
    "summary",
    "detailed_summary",
    "delete_",
    "unlock",
    "touch",
    "cleanup_",
    "print_compilation",
)


def study(
    context: typer.Context,
    directory: Annotated[str, typer.Argument(metavar="[DIR]", help="Where to build.")] = ".",
) -> None:
    """Rebuild the paper's study in DIR. Options after -- go to Snakemake."""
    from snakemake import cli as snakemake

    from mlhom.io.atomic import write_text

    options = list(context.args)
    # The parser drops "--", so without DIR the first of Snakemake's words has taken its place.
    if directory.startswith("-") or (sys.argv[1:3] == ["study", "--"] and len(sys.argv) > 3):
        directory, options = ".", [directory, *options]
    folder, workflow = Path(directory), _workflow()
    asked = snakemake.get_argument_parser().parse_args(options)
    paths = _paths(asked, folder)
    config = folder / "config.yaml"
    if not (config.exists() or config.is_symlink()):
        write_text(config, (workflow / "config.yaml").read_text(encoding="utf-8"))
        print(
            f"Wrote {config}. Edit it and run this command again to rebuild what changes.",
            file=sys.stderr,
        )
    builds = not (
        asked.report or any(x for name, x in vars(asked).items() if name.startswith(_LOOKS))
    )
    brief = ["--quiet", "rules"] if builds and not (asked.verbose or asked.printshellcmds) else []
    end = options.index("--") if "--" in options else len(options)
    command = [
        *brief,
        "--snakefile",
        str(workflow / "Snakefile"),
        *options[:end],
        *paths,
        *options[end:],
    ]
    try:
        with chdir(folder):  # In this process, so that an interrupt lets Snakemake cancel its jobs.
            snakemake.main(command)
    except SystemExit as done:
        if done.code:
            raise
    report = folder / "results/report.html"
    if builds and set(asked.targets) <= {"all", "results/report.html"} and report.exists():
        print(f"The report is {report}")


def _paths(asked: Namespace, folder: Path) -> list[str]:
    """The options that name files to read, again, in a form that holds inside `folder`."""
    options = []
    if asked.configfile:
        options += [
            "--configfile",
            *(str(_config_file(Path(name), folder)) for name in asked.configfile),
        ]
    if asked.workflow_profile not in (None, *(x.name for x in _workflow().glob("profiles/*"))):
        profile = Path(asked.workflow_profile)
        if (profile.is_file() or any(profile.glob("*.yaml"))) and not (folder / profile).exists():
            options += ["--workflow-profile", str(profile.absolute())]
    return options


def _config_file(name: Path, folder: Path) -> Path:
    """Found from here or else from `folder`, and as UTF-8: Snakemake reads it first, and only so."""
    from mlhom.io.atomic import write_text
    from mlhom.io.settings import read_yaml
    from mlhom.io.text import read_text

    path = folder / name if (folder / name).exists() and not name.exists() else name
    if (folder / name).exists() and not path.samefile(folder / name):
        print(f"Reading {name}, not {folder / name}.", file=sys.stderr)
    read_yaml(path)
    text = read_text(path).replace("\xa0", " ")
    if text.encode() != path.read_bytes():
        path = folder / ".snakemake/configs" / hashlib.sha256(text.encode()).hexdigest() / path.name
        write_text(path, text)
    return path.absolute()


def _workflow() -> Path:
    """A wheel carries the workflow inside the package; a checkout has it at its root."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "workflow", package.parents[1]):
        if (folder / "Snakefile").is_file():
            return folder
    raise InputError("this installation has no Snakefile. Install mlhom again.")
