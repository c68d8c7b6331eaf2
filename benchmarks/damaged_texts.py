"""Random damage to listings, tables, templates and formulas: is each read, or refused in words?"""

import argparse
import random
import signal
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from limen import Study
from limen.files.array_cells import read_array
from limen_simulators.command.outputs import read_output
from limen_simulators.command.sources import sources_of
from limen_simulators.command.templates import render
from limen_simulators.protocol import SimulationError
from limen_simulators.specs import OutputSpec
from limen_syntax.expression import parse
from tests.simulators import test_listings as samples

HANG_SECONDS = 10
ALL = {"reduce": "all"}
LISTINGS = [
    (samples.SWMM, {"pattern": samples.LOSS, "after": "Flow Routing", "before": "Quality"}),
    (samples.SWMM, {"column": 3, "row": "Flooding Loss", "before": "Quality"}),
    (samples.F06, {"column": "T3", "labels": "POINT ID.", "after": "D I S P", **ALL}),
    (samples.NODOUT, {"column": "y-disp", "labels": 1, **ALL}),
    (samples.REPORT, {"column": "Pressure", "labels": "Node", **ALL}),
    (samples.DAT, {"column": 3, "after": "displacements", "reduce": "max-abs"}),
    (samples.FOAM, {"column": 3, "reduce": "sum"}),
    (samples.FLUENT, {"column": "drag", "reduce": "mean"}),
    (samples.ANSYS, {"pattern": r"^\s+1\s+\S+\s+(\S+)"}),
    ("t;u\n0,5;1.312,75\n1;4,7u\n", {"column": "u", "decimal": "comma", "suffixes": "spice"}),
    ("1.5D-03 2 -inf\n", ALL),
    ('{"a": {"b": [1, -5, 3], "c": {"n": [1, null]}}}', {"key": "a.b", "reduce": "min"}),
    ('{"a": {"b": [1, -5, 3], "c": {"n": [1, null]}}}', {"key": "a.c", **ALL}),
]
TABLES = [
    "x,a[1],a[2] [mm],run_seed,means\n1,4,5,77,\n0.5,,,78,failure\n",
    'Runs\nx;a["n"][1];a["s"][1];b\n1,5;4;5;[1; 2]\nmean;1;2;3\n',
    'x,a,b[1,1],b[1,2]\n1,"{north: 1, \'s t\': [2]}",1,2\n2,"[1, nan]",3,\n',
]
CELLS = ["[[1, 2.5], [nan, -inf]]", "{\"a\": {b: 1}, 'c': {b: null}}", "[1,5; 2]", "['n', \"s\"]"]
TEMPLATES = ['E = {{ x:10.4e }} {{ x / 2:nastran8 }}\n{{ v }} {{ v[2]:d }} {{ "{{" }} {{ w }}']
FORMULAS = [
    "max(abs(v)) > 0.6 or min(v / 2, x) <= 1e-3 and sum(v) < mean(v) ** 2",
    "-x ^ 2 + sqrt(x) * (v[1] - pi) / log(x)",
    "w == 'clay' and 1 < x < 3",
]
VALUES = {"x": 2.5, "v": [1.0, 2.0], "w": "clay"}
PIECES = [
    *"()[]{}\"',;:|.-+eE*#%^/\\ \t\n\r\0µ−²٣\ufeff\u2028",
    "nan",
    "inf",
    "1e999",
    "0",
    "9" * 30,
]


def damaged(text: str, chance: random.Random) -> str:
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        start = chance.randrange(len(text) + 1)
        end = start + chance.choice([0, 0, 1, 1, 3, 20, 200])
        other = chance.randrange(len(text) + 1)
        piece = chance.choice(["", chance.choice(PIECES), text[other:][: chance.randrange(60)]])
        # A long repeat finds a regular expression or a loop that is slower than linear.
        text = text[:start] + piece * (2000 if chance.random() < 0.005 else 1) + text[end:]
    return text


def listing(chance: random.Random, file: Path) -> None:
    text, fields = chance.choice(LISTINGS)
    file.write_text(damaged(text, chance), "utf-8")
    spec = OutputSpec(file=file.name, **fields)
    read_output(spec, file.parent)
    sources_of({"g": spec}, file.parent)


def table(chance: random.Random, file: Path) -> None:
    file.write_text(damaged(chance.choice(TABLES), chance), "utf-8")
    inputs = {"x": {"distribution": "normal", "mean": 0, "std": 1}}
    Study(inputs=inputs, failure="max(a) > 9", observations=str(file)).with_inline_observations()


def cell(chance: random.Random, file: Path) -> None:
    text = chance.choice(CELLS)
    file.write_text(text := text[0] + damaged(text[1:], chance), "utf-8")
    read_array(text)


def template(chance: random.Random, file: Path) -> None:
    file.write_text(text := damaged(chance.choice(TEMPLATES), chance), "utf-8")
    render(text, VALUES, "the template")


def formula(chance: random.Random, file: Path) -> None:
    file.write_text(text := damaged(chance.choice(FORMULAS), chance), "utf-8")
    if (parsed := parse(text)).names <= VALUES.keys():
        parsed.evaluate(VALUES)


def is_refusal(error: Exception) -> bool:
    """Whether Limen raised it in its own words, as opposed to a built-in such as `int`."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    is_meant = "limen" in last.filename and (last.line or "").startswith("raise")
    return is_meant and isinstance(error, ValueError | SimulationError)


def give_up(*_: object) -> None:
    raise TimeoutError(f"no answer in {HANG_SECONDS} s of processor time")


def measure(seconds: float, seed: int) -> None:
    """Each kind of fault is printed once, with the text that caused it."""
    chance, fates, longest, seen = random.Random(seed), Counter[str](), 0.0, set()
    signal.signal(signal.SIGPROF, give_up)
    with tempfile.TemporaryDirectory() as folder:
        file, deadline = Path(folder, "damaged.txt"), time.monotonic() + seconds
        while time.monotonic() < deadline:
            reader = chance.choice([listing, listing, table, cell, template, formula])
            clock = time.process_time()
            signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
            try:
                reader(chance, file)
                fates["read"] += 1
            except Exception as error:
                if is_refusal(error):
                    fates["refused"] += 1
                    continue
                fates["other error"] += 1
                place = traceback.extract_tb(error.__traceback__)[-2:]
                if (kind := (type(error), *(frame.lineno for frame in place))) not in seen:
                    seen.add(kind)
                    print(f"{reader.__name__}: {file.read_text('utf-8')!r:.600}", flush=True)
                    traceback.print_exc(limit=-3)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
                longest = max(longest, time.process_time() - clock)
    print(f"{dict(fates)}; the longest took {longest:.2f} s of processor time")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    measure(arguments.seconds, arguments.seed)
