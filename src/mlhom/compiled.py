"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import re
import tempfile
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock, SoftFileLock, Timeout
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINE = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, **_OPTIONS}
on_compile: list[Callable[[], None]] = []  # called before each kernel that is compiled and kept


def kernel(function: Callable[..., Any]) -> Any:
    """Compile and cache a function that allocates nothing, and so counts no references."""
    return _cached(numba.njit(_nrt=False, **_OPTIONS)(function))


def allocating_kernel(function: Callable[..., Any]) -> Any:
    """Compile and cache a function that makes arrays."""
    return _cached(numba.njit(_nrt=True, **_OPTIONS)(function))


def inline(function: Callable[..., Any]) -> Any:
    """Compile a small function into the kernels that call it."""
    return numba.njit(**_INLINE)(function)


def fused(function: Callable[..., Any]) -> Any:
    """`inline`, with a product and a sum rounded once where the processor can."""
    return numba.njit(fastmath={"contract"}, **_INLINE)(function)


class _SharedCache(FunctionCache):
    """numba's cache, made safe for jobs that start at once and for a full disk."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba's own method first imports its whole compiler, which takes longer than a small solve.
        rtsys.initialize(target_context)
        try:
            found = self._load_overload(sig, target_context)
        except Exception:  # A damaged pickle can raise anything. Compile afresh instead.
            found = None
            with suppress(OSError):
                self.flush()
        for listener in list(on_compile) if found is None else ():
            listener()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        # Without the lock, two processes can give one file name to two signatures.
        with suppress(OSError), ExitStack() as held:
            try:
                held.enter_context(FileLock(Path(self.cache_path) / "lock", timeout=60))
            except Timeout:
                return
            except (NotImplementedError, OSError):  # This file system has no flock.
                held.enter_context(SoftFileLock(Path(self.cache_path) / "soft-lock", timeout=1))
            super().save_overload(sig, data)


def _cached(dispatcher: Any) -> Any:
    folder = cache_folder(dispatcher.__module__)
    if folder is not None and hasattr(dispatcher, "py_func"):
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher._cache = _SharedCache(dispatcher.py_func)
        finally:
            numba.config.CACHE_DIR = users_choice
    return dispatcher


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A module's text, and the package's modules that it may import."""
    path = Path(__file__).parents[1].joinpath(*module.split(".")).with_suffix(".py")
    text = path.read_bytes() if path.is_file() else b""
    imports = re.findall(r"^from (mlhom[\w.]*) import ([\w, ]*)", text.decode(), re.MULTILINE)
    inner = [f"{base}.{name.strip()}" for base, names in imports for name in names.split(",")]
    return text, [base for base, _ in imports] + inner


@cache
def cache_folder(module: str) -> Path | None:
    """A folder named after the source of a kernel's module, and of all that it imports.

    numba checks only a kernel's own file, and would miss an edit to a function that it calls.
    """
    modules = [module]
    for name in modules:
        modules += [other for other in dict.fromkeys(_source(name)[1]) if other not in modules]
    digest = hashlib.sha256(b"".join(_source(name)[0] for name in modules)).hexdigest()
    place = _place()
    return place and place / digest[:16]


@cache
def _place() -> Path | None:
    """The first one that is writable."""
    here, name = Path(__file__).parent, "kernels"
    places = [here / "__pycache__", user_cache_path("mlhom")]
    if numba.config.CACHE_DIR:
        places.insert(0, Path(numba.config.CACHE_DIR))
    for place in places:
        if _writable(place / name):
            return place / name
    if hasattr(os, "getuid"):
        # The cache holds code, so a shared folder will do only if nobody else can write there.
        private = Path(tempfile.gettempdir()) / f"mlhom-{os.getuid()}"
        with suppress(OSError):
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o022 and _writable(private):
                return private / name
    warnings.warn(
        "mlhom found no writable folder for compiled code and will compile in every run. "
        "Set NUMBA_CACHE_DIR to one.",
        stacklevel=2,
    )
    return None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
