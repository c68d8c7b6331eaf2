"""An undamped oscillator under a rectangular pulse (Echard, Gayton and Lemaire, 2011)."""

import math


def simulate(mass, primary_spring, secondary_spring, yield_displacement, force, pulse):
    stiffness = primary_spring + secondary_spring
    frequency = math.sqrt(stiffness / mass)
    peak = abs(2 * force / stiffness * math.sin(frequency * pulse / 2))
    return {"peak": peak, "ductility": peak / yield_displacement}
