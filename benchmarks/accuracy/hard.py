"""Small studies that engineers bring, and on which one smooth surrogate gives a wrong number."""

import importlib.util
from dataclasses import dataclass
from functools import cache

from benchmarks.accuracy.problems import EXAMPLES
from benchmarks.accuracy.trials import to_its_stop
from limen import Study
from limen_syntax.expression import parse

FRAME = EXAMPLES / "portal-frame"


def normal(mean=0, std=1):
    return {"distribution": "normal", "mean": mean, "std": std}


def lognormal(log_mean, log_std):
    return {"distribution": "lognormal", "log_mean": log_mean, "log_std": log_std}


def normals(count):
    return {f"U{index + 1}": normal() for index in range(count)}


@dataclass(frozen=True)
class Case:
    """The output g has no value where `diverges` holds, and is infinite where `endless` does."""

    truth: float
    inputs: dict
    output: str
    failure: str = "g < 0"
    diverges: str = "0"
    endless: str = "0"

    def study(self, seed=0, **fields):
        simulator = {"kind": "expression", "outputs": {"g": self.output}}
        given = {"inputs": self.inputs, "simulator": simulator, "failure": self.failure}
        return Study(**given | {"no_value": "failure", "seed": seed} | fields)

    def simulate(self, point):
        texts = self.diverges, self.endless, self.output
        diverges, endless, g = (float(parse(text, point).evaluate(point)) for text in texts)
        return None if diverges else {"g": float("inf") if endless else g}


class FrameCollapse:
    """The OpenSees frame of the examples, where the only failure is that it does not converge."""

    # From 8,192 weighted points of the solver itself, to 2%.
    truth = 9.2e-4

    def study(self, seed=0):
        frame = Study.load(FRAME / "study.yaml")
        return Study(inputs=frame.inputs, simulator=frame.simulator, no_value="failure", seed=seed)

    def simulate(self, point):
        try:
            return _frame().simulate(**point)
        except RuntimeError:
            return None


@cache
def _frame():
    spec = importlib.util.spec_from_file_location("frame", FRAME / "frame.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ops.logFile("/dev/null", "-noEcho")
    return module


LOADS = {
    "wind": {"distribution": "gumbel", "mean": 90, "cov": 0.30},
    "gravity": {"distribution": "normal", "mean": 600, "cov": 0.12},
    "fy": {"distribution": "lognormal", "mean": 355, "cov": 0.08},
    "E": {"distribution": "lognormal", "mean": 205, "cov": 0.04},
}
IMPACT = {
    "v": {"distribution": "uniform", "lower": 0, "upper": 1},
    "R": normal(100, 8),
    "S": normal(60, 6),
    "I": normal(30, 8),
}
FATIGUE = {"s": lognormal(4, 0.35), "k": lognormal(38, 0.6), "d": lognormal(0, 0.3)}
CYCLES = "where(s < 70, 1e20, d*k/s^5)"
CASES = {
    "pass-or-fail plane": Case(
        6.63e-4, LOADS, "where(wind > 0.68*fy - 0.1*(gravity - 600), 1, 0)", "g > 0.5"
    ),
    "rare impact": Case(2.206e-3, IMPACT, "R - S - where(v < 0.01, I, 0)"),
    "collapse under load": Case(
        9.16e-4, {"R": normal(100, 8), "S": normal(60, 10)}, "S/10", "g > 10", "S > R"
    ),
    "collapse before the limit": Case(1.350e-3, normals(2), "U1 + 0.1*U2", "g > 6", "U1 > 3"),
    "OpenSees collapse": FrameCollapse(),
    "stand-in of 1e20": Case(2.69e-4, FATIGUE, CYCLES, "g < 1e5"),
    "stand-in of infinity": Case(2.69e-4, FATIGUE, CYCLES, "g < 1e5", endless="s < 70"),
    "jump": Case(3.839e-6, normals(3), "where(U2 <= 1, 7 - U1 - 0.5*U2, 3 + 0.8*U2 - U1)"),
    "worst of six": Case(1.395e-3, normals(6), "3.5 - max(U1, U2, U3, U4, U5, U6)"),
}


def trial(name, seed):
    case = CASES[name]
    return to_its_stop(case, case.study(seed), case.truth)
