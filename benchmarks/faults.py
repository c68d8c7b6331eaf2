"""SIGKILL at random moments: is a result lost, a simulator started twice, or an answer changed?"""

import argparse
import os
import random
import tempfile
import time
from pathlib import Path

from tests.support.faults import PARTS, Ordeal
from tests.support.server import Server
from tests.support.studies import register_simulators

# This share of the kills does not wait for the system to recover from the last one.
HASTY = 0.25


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chance = random.Random(arguments.seed)
    parts = [list(PARTS)[i % len(PARTS)] for i in range(arguments.kills)]
    chance.shuffle(parts)
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        simulators = register_simulators(Path(folder) / "simulators")
        with Server(folder, "--workers", 3, "--simulators", simulators) as server:
            ordeal = Ordeal(server, at_once=3, budget=32, seed=arguments.seed, longest=10)
            for number, part in enumerate(parts, 1):
                ordeal.strike(part, under_way=chance.random() > HASTY)
                print(f"{time.monotonic() - started:6.0f} s  kill {number}: {part}", flush=True)
            counts = ordeal.audit()
    print("kills:", dict(ordeal.kills))
    for name, count in counts.items():
        print(f"{name.replace('_', ' ')}: {count}")
    print(f"load average: {os.getloadavg()[2]:.1f}")


if __name__ == "__main__":
    main()
