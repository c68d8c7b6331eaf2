"""A function's digest changes with whatever its results could depend on, and with nothing else."""

import subprocess
import sys

import pytest

from limen_simulators.fingerprint import Fingerprint

PRELUDE = "import functools, math, os, threading\nimport numpy as np\nfrom scipy import stats\n"
# Each is run with two values in place of the question mark.
CELLS = {
    "a constant": "f = lambda x: x - ?",
    "a global": "k = ?\nf = lambda x: x - k",
    "a default": "f = lambda x, k=?: x - k",
    "a closure": "f = (lambda k: lambda x: x - k)(?)",
    "a helper": "def h(x): return [? * v for v in x]\nf = lambda x: h(x)",
    "a helper's global": "k = ?\nh = lambda x: [k * v for v in x]\nf = lambda x: h(x)",
    "an array's middle": "a = np.zeros(9999); a[5000] = ?\nf = lambda x: a.sum()",
    "a dictionary": "c = {'steel': {'E': ?}}\nf = lambda x: c['steel']['E']",
    "a partial": "f = functools.partial(lambda x, k: x - k, k=?)",
    "an object": "class M:\n def __call__(s, x): return s.k\nf = M(); f.k = ?",
    "a method": "class M:\n def h(s): return ?\n def g(s, x): return s.h()\nf = M().g",
    "a property": "class M:\n k = property(lambda s: ?)\nm = M()\nf = lambda x: m.k",
    "a base class": "class B: k = ?\nclass M(B): pass\nf = lambda x: M.k",
    "a cached helper": "h = functools.cache(lambda x: ?)\nf = lambda x: h(x)",
    "a vectorised one": "f = np.vectorize(lambda x: x - ?)",
    "a distribution": "d = stats.norm(?)\nf = lambda x: d.cdf(x)",
    "a recursion": "def f(x): return f(x - 1) if x else ?",
    "a formula": "k = ?\nf = lambda x: eval('x - k')",
    "a lock beside it": "lock, k = threading.Lock(), ?\nf = lambda x: (lock, k)",
    "a set": "s = {'a', 'b', 'c', 'k?'}\nf = lambda x: np.sin(len(s))",
}


def digest(cell, value="1"):
    space = {"__name__": "__main__"}
    exec(PRELUDE + cell.replace("?", value), space)
    return Fingerprint(space["f"]).digest


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
def test_a_change_anywhere_in_its_reach_changes_the_digest(cell):
    assert digest(cell) == digest(f"# Moved down.\nunrelated = 5\n{cell}") != digest(cell, "2")


def test_a_variable_of_the_environment_counts(monkeypatch):
    cell = "f = lambda x: os.environ['MESH_SIZE']"
    monkeypatch.setenv("MESH_SIZE", "1")
    coarse = digest(cell)
    monkeypatch.setenv("MESH_SIZE", "2")
    assert digest(cell) != coarse


def test_an_object_that_cannot_be_read_is_the_same_only_as_itself():
    first, second = (x for x in [1]), (x for x in [1])
    digests = [Fingerprint(lambda x, hidden=each: x).digest for each in (first, first, second)]
    assert digests[0] == digests[1] != digests[2]


def test_another_process_finds_the_same_digests():
    script = f"import runpy; m = runpy.run_path({__file__!r})\n"
    script += "print(*map(m['digest'], m['CELLS'].values()))"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert dict(zip(CELLS, printed, strict=True)) == {k: digest(x) for k, x in CELLS.items()}
