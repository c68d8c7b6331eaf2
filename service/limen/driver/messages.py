"""What a coordinator and its driver tell each other. All else goes through the store."""

from pathlib import Path

from pydantic import BaseModel

from limen.results.documents import ClusterStatus


class DriverConfig(BaseModel):
    """A `private` coordinator takes over only the studies that it is asked about."""

    owner: str
    database: str
    data_dir: Path
    workers: int | None
    ray_address: str | None
    private: bool
    log_level: int


class DriverStatus(BaseModel):
    cluster: ClusterStatus = ClusterStatus(state="starting")
    store_error: str | None = None
