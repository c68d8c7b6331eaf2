"""Known problems that take as long as a real solver, and say when they ran."""

import json
import math
import random
import shutil
import time

_NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
_OSCILLATOR = {
    "m": (1, 0.05),
    "c1": (1, 0.1),
    "c2": (0.1, 0.01),
    "r": (0.5, 0.05),
    "f": (1, 0.2),
    "t": (1, 0.2),
}
INPUTS = {
    "four_branch": {"x1": _NORMAL, "x2": _NORMAL},
    "oscillator": {name: _NORMAL | {"mean": m, "std": s} for name, (m, s) in _OSCILLATOR.items()},
}


def four_branch(x1, x2, **timing):
    along, across = (x1 + x2) / math.sqrt(2), x1 - x2
    return _slowly(min(3 + 0.1 * across**2 - abs(along), 7 / math.sqrt(2) - abs(across)), **timing)


def oscillator(m, c1, c2, r, f, t, **timing):
    frequency = math.sqrt((c1 + c2) / m)
    return _slowly(3 * r - abs(2 * f / (c1 + c2) * math.sin(frequency * t / 2)), **timing)


def _slowly(g, median, log_std):
    started = time.time()
    time.sleep(median * random.Random(g).lognormvariate(0, log_std))
    return {"g": g, "started": started, "ended": time.time()}


def register(folder):
    folder.mkdir()
    shutil.copy(__file__, folder)
    for name in INPUTS:
        spec = {"kind": "python", "function": f"timed_models.py:{name}"}
        (folder / f"{name}.yaml").write_text(json.dumps(spec))
    return folder


def study(name, median, log_std=0, **fields):
    inputs = INPUTS[name] | {"median": median, "log_std": log_std}
    simulator = {"kind": "registered", "name": name}
    return {"inputs": inputs, "simulator": simulator, "failure": "g < 0", "seed": 0} | fields
