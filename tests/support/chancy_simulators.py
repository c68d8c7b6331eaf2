"""Simulators with scatter or with arrays, for the tests' coordinators. They need no package."""

import random
import time
from pathlib import Path


def shaken(x1, x2, run_seed):
    time.sleep(0.1)
    return {"g": 2 - x1 + random.Random(run_seed).gauss(0, 0.3)}


def cracking(x1, x2):
    """A history whose steps depend on the point, and labelled members."""
    time.sleep(0.1)
    years = list(range(0, 41, 10 if x2 > 0 else 5))
    crack = [year / 40 * (5 + x1) for year in years]
    return {"year": years, "crack": crack, "load": {"north": x2, "south": -x2 / 2, "idle": None}}


def fickle(x1, x2):
    """It takes no seed. Of the calls after the fourth, three in four have no value."""
    ledger = next(each for each in Path.cwd().parents if each.name == "data").with_name("calls")
    with ledger.open("a") as calls:
        print(x1, file=calls)
    if (count := len(ledger.read_text().split())) > 4 and count % 4:
        raise RuntimeError("collapsed")
    return 3 - x1
