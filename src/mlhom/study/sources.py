"""Which source files a function depends on, so that an edit reruns just what used it.

Snakemake does not look into imports. Within `mlhom.study`, whose modules hold several steps each,
this follows the names that the function uses; beyond it, every import.
"""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def _file(module: str) -> Path | None:
    base = PACKAGE.joinpath(*module.split(".")[1:])
    return next(
        (path for path in (base / "__init__.py", base.with_suffix(".py")) if path.is_file()), None
    )


@cache
def _tree(module: str) -> ast.Module:
    return ast.parse((_file(module) or PACKAGE).read_bytes())


@cache
def _imports(module: str) -> dict[str, tuple[str, str | None]]:
    """By local name: the module, and the name in it (None for the module itself)."""
    found: dict[str, tuple[str, str | None]] = {}
    for node in ast.walk(_tree(module)):
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "mlhom":
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                found[alias.asname or alias.name] = (
                    (inner, None) if _file(inner) else (str(node.module), alias.name)
                )
    return found


def _uses(module: str, name: str | None) -> Iterator[tuple[str, str | None]]:
    if module == "mlhom":  # Its imports are lazy, and only its version is used.
        return
    imports = _imports(module)
    if name is None or not module.startswith("mlhom.study"):
        yield from ((other, None) for other, _ in imports.values())
        return
    if name in imports:
        yield imports[name]
    for definition in _tree(module).body:
        targets = getattr(definition, "targets", [getattr(definition, "target", definition)])
        if name in (getattr(target, "id", getattr(target, "name", None)) for target in targets):
            for node in ast.walk(definition):
                if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                    other, inner = imports.get(node.value.id, ("", ""))
                    if inner is None:
                        yield other, node.attr
                elif isinstance(node, ast.Name) and imports.get(node.id, ("", ""))[1] is not None:
                    yield module, node.id


@cache
def source_files(function: str) -> tuple[str, ...]:
    """For "module:name", paths within the package. A module's .html template counts with it."""
    module, name = function.split(":")
    seen: set[tuple[str, str | None]] = set()
    waiting: list[tuple[str, str | None]] = [(module, name), ("mlhom.io.tables", None)]
    while waiting:
        if (item := waiting.pop()) not in seen:
            seen.add(item)
            waiting += _uses(*item)
    files = {file for module, _ in seen if (file := _file(module))}
    files |= {file.with_suffix(".html") for file in files if file.with_suffix(".html").exists()}
    return tuple(sorted(file.relative_to(PACKAGE).as_posix() for file in files))


def digest(files: Iterable[str]) -> str:
    return hashlib.sha256(b"\0".join((PACKAGE / file).read_bytes() for file in files)).hexdigest()


@cache
def source_digest(function: str) -> str:
    return digest(source_files(function))
