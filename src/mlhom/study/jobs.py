"""What every script of the workflow does around its own few lines."""

import json
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from mlhom.errors import ConvergenceError, InputError
from mlhom.study.sources import digest


@dataclass(frozen=True)
class Job:
    """A `tasks.Step`, on the side of the process that runs it."""

    function: str
    parameters: dict[str, Any]
    inputs: dict[str, list[str]]
    sources: list[str]
    digest: str

    def read(self) -> dict[str, Any]:
        import pandas as pd

        from mlhom.io.tables import read_table

        return {
            name: pd.concat([read_table(path) for path in paths], ignore_index=True)
            if paths
            else None
            for name, paths in self.inputs.items()
        }

    def call(self, **arguments: Any) -> Any:
        module, name = self.function.split(":")
        return getattr(import_module(module), name)(**arguments, **self.parameters)


@contextmanager
def running(snakemake: Any) -> Iterator[Job]:
    """Hold the kernels to the rule's threads, and turn a known failure into one logged message."""
    os.environ["NUMBA_NUM_THREADS"] = str(snakemake.threads)
    for name in ("OMP", "OPENBLAS", "MKL"):  # Their last digits would follow the thread count.
        os.environ[f"{name}_NUM_THREADS"] = "1"
    job = Job(**json.loads(snakemake.params.job))
    message = f"{job.function} wrote {', '.join(snakemake.output)} on {snakemake.threads} thread(s)"
    try:
        if digest(job.sources) != job.digest:
            raise InputError("mlhom's source changed while the study was running. Start it again.")
        yield job
    except (InputError, ConvergenceError) as error:
        message = f"error: {error}"
        print(message, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
    except BaseException:
        message = traceback.format_exc()
        raise
    finally:
        with suppress(OSError):
            Path(snakemake.log[0]).write_text(message + "\n", encoding="utf-8")
