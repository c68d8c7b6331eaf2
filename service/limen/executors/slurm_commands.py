"""Slurm's own commands: `sbatch`, `squeue` and `scancel`. Not every cluster has `sacct`."""

import math
import os
import shlex
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from limen.study import Execution
from limen_workers import processes
from limen_workers.environment import launcher_environment
from limen_workers.messages import OutageError

# A job also holds the run's supervisor, which starts before the run and ends after its grace.
_SPARE_MINUTES, _SPARE_MEGABYTES = 2, 150
_COMMAND_SECONDS = 120
_ENDED = (
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
)
LOG = "slurm.log"


class SlurmJob(NamedTuple):
    id: str
    state: str
    name: str

    @property
    def ended(self) -> bool:
        return self.state in _ENDED


def sizes(execution: Execution, timeout: float | None) -> list[str]:
    """The options that ask for what a run needs."""
    options = ["--nodes=1", "--ntasks=1", f"--cpus-per-task={max(1, math.ceil(execution.cpus))}"]
    if timeout:
        options.append(f"--time={math.ceil(timeout / 60) + _SPARE_MINUTES}")
    if execution.memory:
        options.append(f"--mem={math.ceil(execution.memory / 2**20) + _SPARE_MEGABYTES}M")
    if execution.gpus:
        options.append(f"--gres=gpu:{math.ceil(execution.gpus)}")
    if licences := [f"{name}:{math.ceil(x)}" for name, x in execution.resources.items() if x]:
        options.append(f"--licenses={','.join(licences)}")
    return options


def submit(name: str, record: Path, options: Sequence[str]) -> str:
    """Queue a supervisor for the record, and give the job's id."""
    program = [sys.executable, "-P", "-u", "-m", processes.SUPERVISOR, str(record), "--scheduled"]
    # These come last, so that no option of the operator's can hide the job or repeat it.
    own = ["--parsable", "--no-requeue", f"--job-name={name}", f"--chdir={record}"]
    own += [f"--output={LOG}", f"--wrap=exec {shlex.join(program)}"]
    # A site's wrapper may print notes first, and a federation adds its cluster's name.
    return _call("sbatch", *options, *own).strip().rpartition("\n")[2].partition(";")[0]


def list_jobs() -> list[SlurmJob]:
    """This user's jobs, with those that ended in the last few minutes."""
    options = ["--noheader", "--all", "--states=all", f"--user={os.getuid()}", "--format=%i|%T|%j"]
    lines = _call("squeue", *options).splitlines()
    return [SlurmJob(*line.strip().split("|", 2)) for line in lines if line.count("|") >= 2]


def cancel(ids: Iterable[str]) -> None:
    _call("scancel", "--quiet", *ids)


def _call(*command: str) -> str:
    # A coordinator that runs in a job must not hand that job's settings on.
    environment = {
        name: value
        for name, value in launcher_environment().items()
        if not name.startswith(("SLURM_", "SQUEUE_", "SCANCEL_")) or name.startswith("SLURM_CONF")
    }
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=_COMMAND_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise OutageError(f"{command[0]} does not answer") from None
    except (OSError, ValueError) as error:
        raise OutageError(f"{command[0]} cannot be started: {error}") from None
    if done.returncode:
        raise OutageError(" ".join(done.stderr.split()) or f"{command[0]} failed")
    return done.stdout
