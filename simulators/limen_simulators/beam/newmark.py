"""Newmark's average acceleration. With the net force r(u) = load − f(u), a step solves

    (4 / Δt²) M (u₁ − u₀ − Δt v₀) = r(u₀) + r(u₁)        v₁ = 2 (u₁ − u₀) / Δt − v₀

so no acceleration is stored, and the sudden load needs no special start.
"""

import math

import numpy as np

from limen_simulators.beam import banded
from limen_simulators.beam.compiled import compiled
from limen_simulators.beam.mechanics import (
    displacement_gradient,
    internal_force,
    mass_times,
    tangent,
)
from limen_simulators.beam.mesh import Array, Model

# A correction this small beside the step's departure from coasting ends it. Measured against
# the whole displacement, a very short step would pass with no acceleration at all.
_TOLERANCE = 1e-6
# Of the displacement: below this a correction is rounding.
_ROUNDING = 1e-14
# A step keeps its factorised tangent while each correction is this much smaller than the last.
_CONTRACTION = 0.25
# Newton's method needs about four; forty means that it is lost.
_MAX_ITERATIONS = 40


@compiled
def _norm(vector: Array) -> float:
    return math.sqrt(vector @ vector)


@compiled
def _factorised_tangent(model: Model, gradient: Array, mass_factor: float) -> Array:
    band = tangent(model, gradient, mass_factor)
    banded.constrain(band, model.free)
    banded.factorise(band)
    return band


@compiled
def _step(model: Model, coasting: Array, force: Array, step: float) -> tuple[Array, Array, float]:
    """u₁, f(u₁) and the strain energy (NaN if Newton fails), from u₀ + Δt v₀ and f(u₀)."""
    mass_factor = 4 / step**2
    displacement, change = coasting.copy(), np.zeros(len(coasting))
    gradient = displacement_gradient(model, displacement)
    factor = _factorised_tangent(model, gradient, mass_factor)
    previous = np.inf
    for _ in range(_MAX_ITERATIONS):
        new_force, energy = internal_force(model, gradient)
        inertia = mass_times(model, change)
        correction = model.free * (2 * model.load - force - new_force - mass_factor * inertia)
        banded.solve(factor, correction)
        size = _norm(correction)
        if size <= _TOLERANCE * _norm(change) + _ROUNDING * _norm(displacement):
            return displacement, new_force, energy
        change = change + correction
        displacement = coasting + change
        gradient = displacement_gradient(model, displacement)
        if size > _CONTRACTION * previous:
            factor = _factorised_tangent(model, gradient, mass_factor)
        previous = size
    return displacement, force, np.nan


@compiled
def integrate(model: Model, step: float, steps: int) -> Array:
    """Rows of (deflection, kinetic energy, strain energy, work), from rest.

    There are steps + 1 of them, or fewer if a step did not converge.
    """
    history = np.zeros((steps + 1, 4))
    size = len(model.load)
    displacement, velocity, force = np.zeros(size), np.zeros(size), np.zeros(size)
    for index in range(1, steps + 1):
        reached, force, strain_energy = _step(model, displacement + step * velocity, force, step)
        if not np.isfinite(strain_energy):
            return history[:index]
        velocity = 2 / step * (reached - displacement) - velocity
        displacement = reached
        history[index, 0] = -displacement[model.centre]
        history[index, 1] = velocity @ mass_times(model, velocity) / 2
        history[index, 2] = strain_energy
        history[index, 3] = model.load @ displacement
    return history
