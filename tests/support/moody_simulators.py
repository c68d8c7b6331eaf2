"""Registered with the tests' coordinators. All give g = 3 − x1, and use no other package.

Those with a `key` talk to their test through the folder `signals/KEY` beside the data directory.
"""

import os
import subprocess
import sys
import time
from pathlib import Path


def signals(key):
    data_dir = next(folder for folder in Path.cwd().parents if folder.name == "data")
    folder = data_dir.parent / "signals" / f"{key:.0f}"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def sleepy(x1, x2, seconds=0.3):
    started = time.time()
    time.sleep(seconds)
    return {"g": 3 - x1, "started": started}


def gated(x1, x2, key, **_design):
    """Notes its start, then waits for the file `open`, or for one named after its point."""
    folder = signals(key)
    with (folder / "starts").open("a") as starts:
        print(f"{x1},{x2}", file=starts)
    while not ((folder / "open").exists() or (folder / f"{x1},{x2}").exists()):
        time.sleep(0.02)
    return 3 - x1


def ledger(x1, x2, key, longest=0.3):
    """Notes when each run starts, and takes long enough to be caught in flight."""
    with (signals(key) / "starts").open("a") as starts:
        print(f"{x1},{x2}@{time.time()}", file=starts)
    time.sleep(longest if int(abs(x2) * 1e6) % 10 == 0 else 0.3)
    try:
        Path("history").write_bytes(bytes(20_000))
    except OSError:
        # As a solver does that gives a full disk no word of its own.
        raise RuntimeError("the analysis has stopped") from None
    return 3 - x1


def flaky(x1, x2, key):
    """Fails the first time at each point."""
    seen = signals(key) / f"{x1},{x2}"
    if not seen.exists():
        seen.touch()
        raise RuntimeError("no licence")
    return 3 - x1


def broken(x1, x2, above=-1e9):
    """Fails where x2 is above `above`."""
    if x2 > above:
        Path("mesh.txt").write_text("half a mesh")
        print("meshing <b>the part</b>")
        raise RuntimeError("the mesh is inverted")
    return 3 - x1


def hanging(x1, x2, key):
    """Starts a child in a session of its own, notes both ids, and hangs."""
    sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
    child = subprocess.Popen(sleeper, start_new_session=True)
    with (signals(key) / "pids").open("a") as pids:
        print(os.getpid(), child.pid, file=pids)
    time.sleep(600)


def nosy(x1, x2):
    for name, value in os.environ.items():
        if name == "HOME" or name.startswith(("RAY_", "LIMEN_")):
            print(f"{name}={value}")
    return 3 - x1


def licensed(x1, x2, key, first=13):
    """From its call number `first` on, it has no licence until the file `back` is there."""
    folder = signals(key)
    with (folder / "starts").open("a") as starts:
        print(f"{x1},{x2}", file=starts)
    if len((folder / "starts").read_text().split()) >= first and not (folder / "back").exists():
        print("FLEXlm: Licence checkout failed (-15)")
        sys.exit(1)
    return 3 - x1


def collapsing(x1, x2, key):
    """Has no value where it fails. It says so early in a long log."""
    with (signals(key) / "starts").open("a") as starts:
        print(f"{x1},{x2}", file=starts)
    if x1 > 3:
        print("Step 12 FAILED to converge" + "\nunloading" * 1000)
        raise RuntimeError("the analysis has stopped")
    return {"g": 3 - x1, "spare": float("nan")}
