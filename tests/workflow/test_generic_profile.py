"""The generic profile, with stand-ins for the schedulers. slurm.sh tries it on a real one."""

import os
import subprocess
import sys

import pytest
from folders import ROOT

from mlhom.workflow.schedulers import find_scheduler


def stand_ins(folder, **commands):
    folder.mkdir(exist_ok=True)
    for name, text in commands.items():
        (folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / name).chmod(0o755)
    return {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def test_a_killed_job_is_tried_again_with_more_memory(clean, copied):
    copied.env |= stand_ins(
        copied.path / "bin",
        qsub='echo "$@" >> asked; n=$(wc -l < asked); for job; do :; done\n'
        '[ $n = 1 ] || sh "$job" >&2; echo $n.server',
        qstat='[ "$2" = 1.server ] && echo "Exit_status = 271" || echo "Exit_status = 0"',
    )
    (summary,) = copied.path.glob("results/data/coeff1d_ex3/summaries/*")
    summary.unlink()
    options = "--workflow-profile", "generic", "--seconds-between-status-checks", "1"
    copied.run(summary.relative_to(copied.path), *options)
    asked = (copied.path / "asked").read_text().splitlines()
    first, second = (int(line.split("mem=")[1].split("mb")[0]) for line in asked)
    assert second == 2 * first and copied.contents() == clean.contents()


@pytest.mark.parametrize(
    ("scheduler", "job", "answer", "state"),
    [
        ("slurm", "Submitted batch job 12", "echo PENDING", "running"),
        ("slurm", "12;cluster2", "echo OUT_OF_MEMORY", "failed"),
        ("slurm", "12", "echo COMPLETED", "success"),
        ("slurm", "12", "echo 'error: Invalid job id specified' >&2; exit 1", "success"),
        ("slurm", "12", "[ -e $0.up ] && echo TIMEOUT || ! touch $0.up", "failed"),
        ("lsf", "Job <12> is submitted to queue <q1>.", "echo RUN", "running"),
        ("lsf", "Job <12> is submitted to queue <q1>.", "echo 'EXIT  '", "failed"),
        ("lsf", "Job <12> is submitted to queue <q1>.", "echo 'DONE  '", "success"),
        ("pbs", "12", "echo 'job_state = Q'", "running"),
        ("pbs", "12", "echo 'job_state = C'", "failed"),
        ("pbs", "12", "[ $2 = -x ] && echo 'job_state = F Exit_status = 0'", "success"),
    ],
)
def test_states_and_cancelling(scheduler, job, answer, state, tmp_path):
    answer = f'for job; do :; done; [ "$job" = 12 ] || exec echo "asked about $job"\n{answer}'
    commands = dict.fromkeys(["squeue", "bjobs", "qstat"], answer)
    commands |= dict.fromkeys(["scancel", "bkill", "qdel"], 'echo "$@"')
    env = stand_ins(tmp_path, **commands) | {"MLHOM_SCHEDULER": scheduler}
    for command, expected in ((["status.sh", job], state), (["cancel.sh", job, job], "12 12")):
        script = ROOT / "profiles/generic" / command[0]
        assert (
            subprocess.check_output([script, *command[1:]], env=env, text=True) == f"{expected}\n"
        )


@pytest.mark.parametrize(
    ("options", "scheduler"),
    [
        ([], "lsf"),
        (["--cluster-generic-submit-cmd", "/usr/bin/sbatch --mem={resources.mem_mb}"], "slurm"),
        (["--cluster-generic-submit-cmd=qsub -V"], "pbs"),
        (["--cluster-generic-submit-cmd", "condor_run"], ""),
    ],
)
def test_the_scheduler_follows_the_submit_command(options, scheduler, tmp_path, monkeypatch):
    stand_ins(tmp_path, bsub="")
    monkeypatch.setattr(os, "environ", {"PATH": str(tmp_path)})
    monkeypatch.setattr(sys, "argv", ["snakemake", *options])
    assert find_scheduler() == scheduler
