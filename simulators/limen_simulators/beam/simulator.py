"""The beam as a function and as a simulator."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from limen_simulators.beam.mesh import Array, discretise
from limen_simulators.beam.newmark import integrate
from limen_simulators.protocol import RunContext, RunResult, SimulationError
from limen_simulators.specs import BEAM_INPUTS, ClampedBeamSpec
from limen_syntax.names import listing

_DEFAULT = ClampedBeamSpec()


class History(NamedTuple):
    """One value for each instant. Energies are those of the whole span, per unit width."""

    time: Array
    deflection: Array
    kinetic_energy: Array
    strain_energy: Array
    work: Array


def time_history(
    length: float,
    height: float,
    density: float,
    modulus: float,
    poisson: float,
    load: float,
    *,
    duration: float = _DEFAULT.duration,
    time_step: float = _DEFAULT.time_step,
    elements: tuple[int, int] = _DEFAULT.elements,
) -> History:
    """The motion from rest. The step shrinks, if need be, to fit the duration a whole time."""
    _check_physical(poisson, length=length, height=height, density=density, modulus=modulus)
    steps = math.ceil(round(duration / time_step, 6))
    step = duration / steps
    with np.errstate(all="ignore"):
        model = discretise(length, height, density, modulus, poisson, load, elements)
    rows = integrate(model, step, steps)
    if len(rows) <= steps:
        message = (
            f"the step to t = {len(rows) * step:.4g} did not converge; try a smaller time_step"
        )
        raise SimulationError(message, permanent=True, raised=message)
    return History(step * np.arange(steps + 1), rows[:, 0], *(2 * rows[:, 1:].T))


def peak_deflection(
    length: float,
    height: float,
    density: float,
    modulus: float,
    poisson: float,
    load: float,
    *,
    duration: float = _DEFAULT.duration,
    time_step: float = _DEFAULT.time_step,
    elements: tuple[int, int] = _DEFAULT.elements,
) -> float:
    """The largest downward displacement of the centre within `duration`."""
    inputs = (length, height, density, modulus, poisson, load)
    history = time_history(*inputs, duration=duration, time_step=time_step, elements=elements)
    return float(history.deflection.max())


def _check_physical(poisson: float, **positive: float) -> None:
    for name, value in positive.items():
        if not value > 0:
            message = f"{name} is {value:.4g}, but must be positive; truncate it above zero"
            raise SimulationError(message, permanent=True)
    if not -1 < poisson <= 0.5:
        message = f"poisson is {poisson:.4g}, but must lie between -1 and 0.5; truncate it"
        raise SimulationError(message, permanent=True)


class BeamSimulator:
    def __init__(self, spec: ClampedBeamSpec) -> None:
        self._options = spec.model_dump(exclude={"kind"})

    def run(self, inputs: Mapping[str, float], context: RunContext) -> RunResult:
        if missing := [name for name in BEAM_INPUTS if name not in inputs]:
            raise SimulationError(f"the clamped beam needs {listing(missing)}", permanent=True)
        values = (inputs[name] for name in BEAM_INPUTS)
        return RunResult({"deflection": peak_deflection(*values, **self._options)})
