"""Small studies with known answers, and simulators that misbehave on demand."""

import json
from pathlib import Path

from scipy.stats import norm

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


def to_budget(evaluations):
    return {"tolerance": 0, "max_evaluations": evaluations}


def register_simulators(folder):
    """Register each function of moody_simulators.py under its own name."""
    folder.mkdir(parents=True, exist_ok=True)
    source = Path(__file__).with_name("moody_simulators.py")
    (folder / source.name).write_bytes(source.read_bytes())
    for name in ("sleepy", "gated", "flaky", "broken", "hanging", "nosy"):
        spec = {"kind": "python", "function": f"{source.name}:{name}"}
        (folder / f"{name}.yaml").write_text(json.dumps(spec))
    return folder
