"""SIGKILL and full disks at random moments: is a result lost or misread, or an answer changed?"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.support.faults import DISKS, Ordeal
from tests.support.server import Server
from tests.support.studies import register_simulators

# This share of the faults does not wait for the system to recover from the last one.
HASTY = 0.6
# Each of the first four on Ray takes a restart of Ray, which is most of the benchmark's time.
KILLS = {
    "ray": {"coordinator": 25, "driver": 25, "head": 20, "node": 20, "worker": 130},
    "local": {"coordinator": 3, "driver": 4, "planner": 90, "planners-parent": 3}
    | {"store-disk": 80, "run-disk": 95},
}
OF_RUNS = {"launcher": 10, "supervisor": 15}


@contextmanager
def small_disk(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", folder], check=True)
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def measure(executor: str, kills: dict[str, int], seed: int, minutes: float) -> None:
    chance = random.Random(seed)
    parts = [part for part, count in kills.items() for _ in range(count)]
    chance.shuffle(parts)
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as disks:
        for disk in DISKS.values():
            disks.enter_context(small_disk(Path(folder, "data", disk)))
        simulators = register_simulators(Path(folder) / "simulators")
        options = "--executor", executor, "--workers", 2, "--simulators", simulators
        with Server(folder, *options) as server:
            ordeal = Ordeal(server, at_once=2, budget=24, seed=seed, longest=10)
            try:
                for number, part in enumerate(parts, 1):
                    ordeal.strike(part, under_way=chance.random() > HASTY)
                    print(
                        f"{time.monotonic() - started:6.0f} s  fault {number}: {part}", flush=True
                    )
                    if time.monotonic() - started > 60 * minutes:
                        break
                counts = ordeal.audit()
            except TimeoutError:
                print(server.log[-5000:])
                raise
    print(f"{executor}: {dict(ordeal.kills)}")
    for name, count in counts.items():
        print(f"  {name.replace('_', ' ')}: {count}")
    print(f"  load average: {os.getloadavg()[2]:.1f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--executor", choices=KILLS)
    parser.add_argument("kills", nargs="*", metavar="PART=COUNT", help="in place of the usual mix")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=float("inf"), help="then stop and audit")
    parser.add_argument("--in-namespace", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not arguments.in_namespace:
        # So that its small disks need no root, and nobody else sees them.
        again = [sys.executable, "-m", "benchmarks.faults", "--in-namespace", *sys.argv[1:]]
        os.execvp("unshare", ["unshare", "--map-root-user", "--mount", *again])
    given = {part: int(count) for part, count in (each.split("=") for each in arguments.kills)}
    for name in [arguments.executor] if arguments.executor else KILLS:
        measure(name, given or KILLS[name] | OF_RUNS, arguments.seed, arguments.minutes)
