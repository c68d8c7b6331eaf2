"""Keeps a driver process alive. Ray ends its driver when it loses the head; the API lives on."""

import logging
import shutil
import threading
import time
from contextlib import suppress
from pathlib import Path
from subprocess import TimeoutExpired

from limen.driver.children import Child
from limen.driver.messages import END_RUNS, DriverConfig, DriverStatus
from limen.results.documents import ClusterStatus
from limen_workers import processes
from limen_workers.environment import (
    embedded_environment,
    grace_seconds,
    plain_environment,
    ray_environment,
)
from limen_workers.node import check_head, is_loopback
from limen_workers.scratch import make_ray_folder

logger = logging.getLogger(__name__)

_EXIT_SECONDS = 20
# A driver that never reached its cluster would only fail again, so the next one waits.
_RETRY_SECONDS = 2.0


class Supervisor:
    """With a `refusal`, the store takes no writes, and no driver is started."""

    def __init__(self, config: DriverConfig, refusal: str | None = None) -> None:
        self.status = DriverStatus(store_error=refusal)
        self._refusal = refusal
        self.restarts = 0
        self._config = config
        self._asked: set[str] = set()
        self._child: Child | None = None
        self._last_cause: str | None = None
        self._missed: set[str] = set()
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._supervise, name="supervisor", daemon=True)

    def start(self) -> None:
        with self._lock:
            if self._thread.ident is None and not self._refusal:
                self._thread.start()

    def wake(self, study_id: str) -> None:
        """Have the driver look at a study now. It would also find the change by polling."""
        with self._lock:
            if self._config.private:
                self._asked.add(study_id)
            # A driver that is still starting reads nothing, and a full pipe would block.
            if self._child and self.status.cluster.state == "ready":
                self._child.send([study_id])
            else:
                self._missed.add(study_id)

    def stop(self) -> None:
        """End the driver and its Ray, and wait for that. A private one's runs end as well."""
        with self._lock:
            self._stopping.set()
            child = self._child
        if child:
            if self._config.private:
                child.send(END_RUNS)
            child.hang_up()
            with suppress(TimeoutExpired):
                child.process.wait(_EXIT_SECONDS + grace_seconds())
            child.kill()
        if self._thread.ident is not None:
            self._thread.join()

    def _supervise(self) -> None:
        while not self._stopping.is_set():
            started = time.monotonic()
            try:
                cause = self._run_driver()
            except ConnectionError as error:
                cause = str(error)
            except OSError as error:
                cause = f"the driver cannot start: {error}"
            if not self._stopping.is_set():
                self._note_death(cause)
                self._stopping.wait(_RETRY_SECONDS - (time.monotonic() - started))

    def _run_driver(self) -> str:
        if self._config.ray_address:
            check_head(self._config.ray_address)
        scratch = make_ray_folder()
        try:
            environment = self._environment(scratch)
            with self._lock:
                if self._stopping.is_set():
                    return "stopped"
                child = self._child = Child("limen.driver", environment, cwd=scratch)
                child.send(self._config.model_dump(mode="json"))
            return self._listen(child)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def _environment(self, scratch: Path) -> dict[str, str]:
        if self._config.executor != "ray":
            return plain_environment()
        if address := self._config.ray_address:
            return ray_environment(scratch, loopback=is_loopback(address))
        return embedded_environment(scratch)

    def _listen(self, child: Child) -> str:
        """Follow the driver's reports until it dies, and return the cause."""
        cause = None
        while (message := child.receive()) is not None:
            with self._lock:
                was_ready = self.status.cluster.state == "ready"
                self.status = DriverStatus.model_validate(message)
                if not was_ready:
                    child.send(sorted(self._asked | self._missed))
                    self._missed.clear()
            cause = self.status.cluster.error
            if cause is None:
                self._last_cause = None
        code = child.kill()
        self.restarts += 1
        processes.end_session(child.process.pid)
        return cause or f"the driver {processes.describe_exit(code)}"

    def _note_death(self, cause: str) -> None:
        if cause != self._last_cause:
            logger.warning("%s; trying again", cause)
        self._last_cause = cause
        self.status = DriverStatus(cluster=ClusterStatus(state="unavailable", error=cause))
