"""What a coordinator and its driver tell each other. All else goes through the store."""

from pathlib import Path

from pydantic import BaseModel

from limen.pool.limits import Limits
from limen.results.documents import ClusterStatus
from limen.results.queues import Queue

END_RUNS = "end the runs"
"""Sent before a coordinator hangs up. Without it, the runs go on for the next driver."""


class DriverConfig(BaseModel):
    """A `private` coordinator takes over only the studies that it is asked about."""

    owner: str
    database: str
    data_dir: Path
    workers: int | None
    ray_address: str | None
    executor: str
    scheduler_options: list[str]
    private: bool
    log_level: int
    functions: dict[str, str] = {}
    limits: Limits = Limits()
    notifies: bool = False


class DriverStatus(BaseModel):
    cluster: ClusterStatus = ClusterStatus(state="starting")
    store_error: str | None = None
    runs: Queue = Queue()
    planning: Queue = Queue()
