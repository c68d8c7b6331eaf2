"""How a coordinator is set up."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

from limen.results.address import DEFAULT_HOST, DEFAULT_PORT

DEFAULT_DATA_DIR = Path(".limen")
DEFAULT_PROCESS_SECONDS = 1800.0


class SetupError(Exception):
    """A coordinator cannot start as it was asked to; the message says why."""


@dataclass(frozen=True)
class Settings:
    """A `private` coordinator serves one command, and leaves other unfinished studies alone."""

    host: str = DEFAULT_HOST
    port: int = DEFAULT_PORT
    data_dir: Path = DEFAULT_DATA_DIR
    database: str | None = field(default=None, repr=False)
    token: str | None = field(default=None, repr=False)
    workers: int | None = None
    ray_address: str | None = None
    simulators: Path | None = None
    public_hosts: tuple[str, ...] = ()
    private: bool = False
    worker_token: str | None = field(default=None, repr=False)
    executor: str = "ray"
    scheduler_options: tuple[str, ...] = ()
    fills_slots: bool = False
    """Whether a private coordinator's study gets `batch_size: auto`."""
    functions: dict[str, str] = field(default_factory=dict, repr=False, compare=False)
    """The function objects that `limen.run` sends to its workers."""
    process_memory: int | None = None
    """The bytes that one study's planning, or one question, may hold."""
    process_seconds: float | None = None
    """The processor time that one step of it may take."""
    notify: str | None = field(default=None, repr=False)
    """The operator's webhook."""

    @property
    def log_level(self) -> int:
        return logging.WARNING if self.private else logging.INFO
