"""What Slurm says of Limen's jobs: their states, why they wait, and how they ended."""

import asyncio
import logging
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from limen.executors import slurm_commands
from limen.executors.slurm_commands import JobId, SlurmJob
from limen.executors.spools import in_thread
from limen.results.answers import StudyWarning
from limen_workers.messages import OutageError

logger = logging.getLogger(__name__)

FORGOTTEN = "FORGOTTEN"
MORE_TIME = "lower execution.timeout, or choose a partition or QOS with more time"
# The reasons that no waiting cures, with what does.
_REMEDIES = {
    r"TimeLimit|MaxWall": MORE_TIME,
    r"\bheld|Held": "release them with `scontrol release`",
    r"Partition(Down|Inactive)": "choose a partition that is up",
    r"Partition(Node|Config)|BadConstraints|Per(Job|Node)|Min[A-Z]": (
        "ask for other sizes in execution, or choose another partition or QOS"
    ),
    r"Invalid|NotAllowed|NeverSatisfied": "mend the --scheduler-option",
    r"Grp\w*Minutes|GrpWall": "the account's allowance is used up",
}
# What Slurm writes in the log of a job that it ends.
_LAST_WORDS = {
    r"DUE TO TIME LIMIT": "TIMEOUT",
    r"oom[-_]kill event|[Ee]xceeded (job )?memory limit": "OUT_OF_MEMORY",
    r"DUE TO PREEMPTION": "PREEMPTED",
    r"DUE TO NODE FAILURE": "NODE_FAIL",
}


@dataclass
class _Listing:
    jobs: list[SlurmJob] | None = None
    """None while `squeue` does not answer."""
    taken_at: float = -float("inf")
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)


class SlurmQueue:
    """Asks each cluster once for all jobs, every `interval` seconds. Times are the event loop's."""

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._listings: dict[str, _Listing] = defaultdict(_Listing)

    async def look_up(self, job: JobId, name: str, since: float) -> SlurmJob | None:
        """The job as last listed, or None if there has been no listing since then."""
        listing = self._listings[job.cluster]
        if not listing.turn.locked():
            await self._refresh(job.cluster, asyncio.get_running_loop().time() - self._interval)
        if listing.jobs is None or listing.taken_at < since:
            return None
        found = (each for each in listing.jobs if (each.id.number, each.name) == (job.number, name))
        return next(found, SlurmJob(job, FORGOTTEN, "", name))

    async def named(
        self, names: Collection[str], clusters: Collection[str], since: float
    ) -> list[SlurmJob]:
        """The jobs of these names, from listings no older than that. Raises OutageError."""
        found = []
        for cluster in clusters:
            await self._refresh(cluster, since)
            if (jobs := self._listings[cluster].jobs) is None:
                raise OutageError("squeue does not answer")
            found += [job for job in jobs if job.name in names]
        return found

    async def _refresh(self, cluster: str, since: float) -> None:
        listing = self._listings[cluster]
        async with listing.turn:
            if listing.taken_at < since:
                asked_at = asyncio.get_running_loop().time()
                try:
                    listing.jobs = await in_thread(slurm_commands.list_jobs, cluster)
                except OutageError as error:
                    logger.warning("%s", error)
                    listing.jobs = None
                listing.taken_at = asked_at


def is_over_time_limit(refusal: str) -> bool:
    """Whether that is why `sbatch` has refused a job."""
    return bool(re.search("time-min|time limit is invalid|MaxWall", refusal))


def _remedy_for(reason: str) -> str | None:
    """What to do about a job that is pending for this reason, unless it is to wait."""
    return next((words for known, words in _REMEDIES.items() if re.search(known, reason)), None)


def why_pending(jobs: Collection[SlurmJob]) -> StudyWarning | None:
    """An ordinary wait is worth a word only while none of a study's jobs runs."""
    reasons = sorted({job.reason for job in jobs if job.state == "PENDING"} - {"None", ""})
    for reason in reasons:
        if remedy := _remedy_for(reason):
            message = f"Slurm will not start some of its jobs ({reason}): {remedy}."
            return StudyWarning(code="unschedulable", message=message)
    if reasons and all(job.state == "PENDING" for job in jobs):
        message = f"Runs are waiting in Slurm's queue ({', '.join(reasons)})."
        return StudyWarning(code="waiting-in-queue", message=message)
    return None


def state_in_log(log: str) -> str:
    """How a job ended that Slurm no longer lists."""
    return next((state for words, state in _LAST_WORDS.items() if re.search(words, log)), FORGOTTEN)
