"""The driver's process: it reaches its executor, runs the loop, and leaves only runs behind."""

import asyncio
import logging
import os
import shutil
import signal
import sys
import threading
import time
from pathlib import Path
from queue import SimpleQueue
from typing import NoReturn

from limen.driver.children import Parent
from limen.driver.imports import frozen_imports
from limen.driver.logs import configure_logging
from limen.driver.messages import END_RUNS, DriverConfig, DriverStatus
from limen.executors import connect
from limen.pool.pool import Pool
from limen.results.documents import ClusterStatus
from limen_simulators import callables
from limen_workers import processes
from limen_workers.environment import grace_seconds
from limen_workers.messages import ClusterError

# Ray may hold the main thread in a call that no signal interrupts.
_EXIT_SECONDS = 8

_ending_runs = threading.Event()


def main() -> NoReturn:
    parent = Parent()
    config = DriverConfig.model_validate(parent.receive())
    configure_logging(config.log_level)
    callables.handed.update(config.functions)
    processes.adopt_orphans()
    scratch = Path.cwd()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    asked: SimpleQueue[list[str]] = SimpleQueue()
    threading.Thread(target=_listen, args=(parent, asked, scratch), daemon=True).start()
    try:
        _drive(config, parent, asked, scratch)
    except ClusterError as error:
        status = DriverStatus(cluster=ClusterStatus(state="unavailable", error=str(error)))
        parent.send(status.model_dump())
    except Exception:
        logging.getLogger("limen.driver").exception("the driver has crashed")
    finally:
        _exit(scratch)


def _drive(
    config: DriverConfig, parent: Parent, asked: SimpleQueue[list[str]], scratch: Path
) -> None:
    runs, options = config.data_dir / "runs", config.scheduler_options
    pool = Pool("limen.driver.planning", (config.database,), config.limits)
    pool.prepare()
    with frozen_imports():
        executor = connect(
            config.executor, runs, scratch, config.workers, config.ray_address, options
        )
        # Imported only now, so that an executor's workers start meanwhile.
        from limen.driver.loop import Driver

    # Not asyncio.run, whose clean-up would wait for a head that may be gone.
    driver = Driver(config, executor, pool, asked, parent)
    asyncio.new_event_loop().run_until_complete(driver.run(_ending_runs))


def _listen(parent: Parent, asked: SimpleQueue[list[str]], scratch: Path) -> None:
    while (studies := parent.receive()) is not None:
        if studies == END_RUNS:
            _ending_runs.set()
        else:
            asked.put(studies)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_EXIT_SECONDS + _ending_runs.is_set() * grace_seconds())
    _exit(scratch)


def _exit(scratch: Path) -> NoReturn:
    """Nothing of Ray's is worth a slow and orderly shutdown: the store has all that matters."""
    try:
        processes.end_descendants(spare_runs=not _ending_runs.is_set())
        processes.reap_children()
        shutil.rmtree(scratch, ignore_errors=True)
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
