"""Curves and named limit states: python -m benchmarks.decisions.curves beam|frame|modes SEEDS"""

import runpy
import sys

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from benchmarks.accuracy.problems import EXAMPLES
from benchmarks.decisions.problems import BEAM, beam_fragility
from limen import Planner, Study
from tests.support.planning import finish, holds

FRAME = EXAMPLES / "portal-frame"
# Pf at an intensity of 1.
FRAME_REFERENCE = {"drift": 2.86e-3, "strength": 4.24e-3}
SECTIONS, WINDS = 32, np.arange(100.0, 400.0, 2)


def judged(estimates, truths):
    """The errors in the index from Pf = 1e-4 to 0.95, and whether each band there holds."""
    pairs = [(e, truth) for e, truth in zip(estimates, truths, strict=True) if 1e-4 < truth < 0.95]
    errors = [abs(ndtri(e.probability) - ndtri(truth)) for e, truth in pairs]
    return errors, [holds(e, truth) for e, truth in pairs]


def beam(seeds):
    (median, dispersion), runs, errors, held, fits = beam_fragility(), [], [], [], []
    for seed in range(seeds):
        planner = Planner(Study(**BEAM, seed=seed))
        runs.append(len(finish(planner)))
        truths = [ndtr(np.log(each.design["p"] / median) / dispersion) for each in planner.curve]
        own, inside = judged([each.estimate for each in planner.curve], truths)
        errors, held, (fit,) = errors + own, held + inside, planner.fragility
        fits.append([fit.median / median - 1, fit.dispersion / dispersion - 1])
    print(f"runs {min(runs)} to {max(runs)}, median {np.median(runs):g}")
    print(f"worst error in the index {max(errors):.3f}; the band holds {sum(held)} of {len(held)}")
    print("worst error of the median {:.2%}, of the dispersion {:.2%}".format(*np.abs(fits).max(0)))


def frame_simulator():
    simulate = runpy.run_path(str(FRAME / "frame.py"))["simulate"]

    def run(point):
        try:
            return simulate(**point)
        except RuntimeError:
            return "failure"

    return run


def frame_truths(study, intensities):
    """For Sobol points of the other inputs, the frame is run at every second kN of wind."""
    space, run = study.input_space_at({"intensity": 1.0}), frame_simulator()
    u = ndtri(qmc.Sobol(space.dimension, rng=0).random(SECTIONS))
    failing = {name: np.zeros(len(WINDS)) for name in ("drift", "strength", "collapse")}
    for point in space.points(space.to_physical(u)):
        for index, wind in enumerate(WINDS):
            result = run(point | {"wind": wind})
            fell = result == "failure"
            failing["collapse"][index] += fell
            failing["drift"][index] += fell or result["drift"] > 0.01
            failing["strength"][index] += fell or result["util"] > 0.9
    edges = np.append(WINDS - 1, np.inf) / np.array(intensities)[:, None]
    masses = -np.diff(ndtr(-space.inputs["wind"].marginal.to_standard(edges)), axis=1)
    return {name: masses @ counts / SECTIONS for name, counts in failing.items()}


def frame(seeds):
    study, truths = Study.load(FRAME / "fragility.yaml"), None
    for seed in range(seeds):
        planner = Planner(study.model_copy(update={"seed": seed}))
        runs = len(finish(planner, frame_simulator()))
        truths = truths or frame_truths(study, [each.design["intensity"] for each in planner.curve])
        print(f"seed {seed}: {runs} runs, {planner.stop_reason}")
        for name, truth in truths.items():
            errors, held = judged([e.limit_states[name].estimate for e in planner.curve], truth)
            print(
                f"  {name}: within {max(errors):.3f}; holds {sum(held)} of {len(held)}", flush=True
            )


def modes(seeds):
    document = Study.load(FRAME / "targets.yaml").model_dump(exclude={"stop"})
    for seed in range(seeds):
        planner = Planner(Study(**document | {"seed": seed}))
        runs = len(finish(planner, frame_simulator()))
        print(f"seed {seed}: {runs} runs, {planner.stop_reason}")
        for name, truth in FRAME_REFERENCE.items():
            own = planner.limit_states[name]
            low, high = own.estimate.interval
            print(f"  {name}: {low:.2e} to {high:.2e}, {own.verdict}; holds {low <= truth <= high}")


if __name__ == "__main__":
    {"beam": beam, "frame": frame, "modes": modes}[sys.argv[1]](int(sys.argv[2]))
