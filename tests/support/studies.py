"""Small studies with known answers, and simulators that misbehave on demand."""

import json
import secrets
from pathlib import Path

from scipy.stats import norm

from limen import Planner, Study
from tests.support.waiting import until

LINEAR_PF = norm.sf(3)
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def linear(simulator=None, constants=None, **fields):
    """g = 3 − x1, by default as an expression. `simulator` names a registered one instead."""
    expression = {"kind": "expression", "outputs": {"g": "3 - x1"}}
    return {
        "inputs": {"x1": NORMAL, "x2": NORMAL, **(constants or {})},
        "simulator": {"kind": "registered", "name": simulator} if simulator else expression,
        "failure": "g < 0",
        "seed": 0,
    } | fields


def external(name="rig", constants=None, **fields):
    """Likewise, with runs that others make."""
    return linear(None, constants, **fields) | {"simulator": {"kind": "external", "name": name}}


def to_budget(evaluations):
    return {"tolerance": 0, "max_evaluations": evaluations}


def register_simulators(folder):
    """Register each function of moody_simulators.py under its own name."""
    folder.mkdir(parents=True, exist_ok=True)
    source = Path(__file__).with_name("moody_simulators.py")
    (folder / source.name).write_bytes(source.read_bytes())
    for name in (
        "sleepy",
        "gated",
        "ledger",
        "flaky",
        "broken",
        "hanging",
        "nosy",
        "licensed",
        "collapsing",
    ):
        spec = {"kind": "python", "function": f"{source.name}:{name}"}
        (folder / f"{name}.yaml").write_text(json.dumps(spec))
    # It ends with 7 only if SIGINT, which Ray blocks, gets through.
    script = "trap 'exit 7' INT; kill -INT $$; echo 1"
    exits = {"kind": "command", "command": ["bash", "-c", script], "outputs": {"g": {}}}
    (folder / "exits.yaml").write_text(json.dumps(exits))
    return folder


def planned(study):
    """The points and the estimate of a study of g = 3 − x1, with no server, store or Ray."""
    planner, points = Planner(Study(**study)), []
    while not planner.done:
        batch = planner.ask()
        planner.tell(batch, [{"g": 3 - point["x1"]} for point in batch])
        points += batch
    return points, planner.estimate


def outcome(client, study_id):
    """What `planned` gives, as a coordinator has stored it."""
    return [run.inputs for run in client.evaluations(study_id)], client.get(study_id).estimate


class Signals:
    """A test's side of the simulators that take a `key`."""

    def __init__(self, folder):
        self.key = secrets.randbits(30)
        self.folder = folder / "signals" / str(self.key)
        self.folder.mkdir(parents=True)

    def study(self, simulator, **fields):
        return linear(simulator, {"key": self.key}, **fields)

    def words(self, name):
        path = self.folder / name
        return path.read_text().split() if path.exists() else []

    def until_started(self, count):
        until(lambda: len(self.words("starts")) >= count, f"{count} runs to start")
        return self.words("starts")

    def let_through(self, *points):
        """Let the runs at these points end, or else all from now on."""
        for name in points or ["open"]:
            (self.folder / name).touch()
