"""Which scheduler the generic profile talks to."""

import os
import re
import shutil
import sys

_SUBMIT = {"qsub": "pbs", "sbatch": "slurm", "bsub": "lsf"}
_OPTION = "--cluster-generic-submit-cmd"


def find_scheduler() -> str:
    """That of the user's submit command, else the first one installed; "" for one that we do not know.

    The answer stays in MLHOM_SCHEDULER for the profile's scripts. A user may set that instead.
    """
    words = [
        word for argument in sys.argv for word in argument.split("=", argument.startswith("--"))
    ]
    if _OPTION in words[:-1]:
        commands = re.findall(r"\b(?:qsub|sbatch|bsub)\b", words[words.index(_OPTION) + 1])
    else:
        commands = [*filter(shutil.which, _SUBMIT), "qsub"]
    # Grid Engine has a qsub too, but its qstat is another.
    known = commands and not (commands[0] == "qsub" and "SGE_ROOT" in os.environ)
    return os.environ.setdefault("MLHOM_SCHEDULER", _SUBMIT[commands[0]] if known else "")
