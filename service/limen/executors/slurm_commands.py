"""Slurm's own commands: `sbatch`, `squeue` and `scancel`. Not every cluster has `sacct`."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from limen_workers.environment import launcher_environment
from limen_workers.messages import OutageError

_COMMAND_SECONDS = 120
_ENDED = (
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
)
# A user's other defaults, such as SBATCH_ACCOUNT, are meant for Limen's jobs too.
_HARMFUL_DEFAULTS = {
    f"SBATCH_{name}"
    for name in ("ARRAY_INX", "ERROR", "EXPORT", "GET_USER_ENV", "INPUT", "SIGNAL", "WAIT")
}
_SUBMITTED = re.compile(r"^(\d+)(?:;(\S+))?\s*$", re.MULTILINE)
LOG = "slurm.log"


class JobId(NamedTuple):
    """Each cluster counts for itself, and in time starts again. No `cluster` is the local one."""

    number: str
    cluster: str = ""

    @classmethod
    def parse(cls, text: str) -> "JobId":
        return cls(*text.split(";", 1))

    def __str__(self) -> str:
        return f"{self.number};{self.cluster}" if self.cluster else self.number


class SlurmJob(NamedTuple):
    id: JobId
    state: str
    reason: str
    name: str

    @property
    def ended(self) -> bool:
        return self.state in _ENDED


def submit(name: str, folder: Path, arguments: Sequence[str], options: Sequence[str]) -> JobId:
    """Queue this Python, to run in `folder` with these arguments."""
    program = [sys.executable, "-P", "-u", *arguments]
    # These come last, so that no option of the operator's can hide the job or repeat it.
    own = ["--parsable", "--no-requeue", f"--job-name={name}", f"--chdir={folder}"]
    own += [f"--output={LOG}", f"--wrap=exec {shlex.join(program)}"]
    printed = _call("sbatch", "--export=ALL", *options, *own)
    # A site's wrapper may print notes too.
    if not (found := _SUBMITTED.findall(printed)):
        raise OutageError(f"sbatch named no job: {' '.join(printed.split())}")
    return JobId(*found[-1])


def list_jobs(cluster: str) -> list[SlurmJob]:
    """This user's jobs, with those that ended in the last few minutes. `cluster` may be `all`."""
    options = ["--all", "--states=all", f"--user={os.getuid()}", "--format=%i|%T|%r|%j"]
    jobs = []
    for line in _call("squeue", *_on(cluster), *options).splitlines():
        cells = line.strip().split("|", 3)
        if line.startswith("CLUSTER: "):
            cluster = line.split()[1]
        elif len(cells) == 4 and cells[0].isdigit():
            jobs.append(SlurmJob(JobId(cells[0], cluster), *cells[1:]))
    return jobs


def cancel(jobs: Iterable[JobId]) -> None:
    by_cluster: dict[str, list[str]] = {}
    for job in jobs:
        by_cluster.setdefault(job.cluster, []).append(job.number)
    for cluster, numbers in by_cluster.items():
        _call("scancel", "--quiet", *_on(cluster), *numbers)


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _call(*command: str) -> str:
    # A coordinator that runs in a job must not hand that job's settings on.
    environment = {
        name: value
        for name, value in launcher_environment().items()
        if name.startswith(("SLURM_CONF", "SLURM_JWT"))
        or not (name.startswith(("SLURM_", "SQUEUE_", "SCANCEL_")) or name in _HARMFUL_DEFAULTS)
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
