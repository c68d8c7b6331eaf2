"""A solver that prints a gigabyte, under Limen and straight to a file."""

import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

from limen_workers.launcher import Launcher
from tests.support.node import Node, shell

FLOOD = "yes 'iteration 1234 residual 1.234e-05' | head -c 1000000000; echo"
CASES = {
    "the output is on its last line": (f"{FLOOD}; echo g = 2", ()),
    "on its first line": (f"echo g = 2; {FLOOD}", ()),
    "on its last line, with a rule to match": (f"{FLOOD}; echo g = 2", ("failed to converge",)),
}


def timed(work, *arguments, **keywords):
    started = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - started


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, closing(Launcher()) as launcher:
        node = Node(launcher, Path(folder))
        node(shell("true"))
        for name, (script, phrases) in CASES.items():
            bare = timed(subprocess.run, f"({script}) > bare", shell=True, cwd=folder)[1]
            Path(folder, "bare").unlink()
            outcome, ours = timed(node, shell(script, g={"pattern": r"g = (\S+)"}), phrases=phrases)
            node.spool.release(dict.fromkeys(node.spool.survey(None), False))
            assert outcome.outputs == {"g": 2}
            print(f"{name}: {ours:.1f} s, bare {bare:.1f} s, ratio {ours / bare:.1f}")
