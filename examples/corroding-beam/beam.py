"""A steel beam of 5 m that rusts on all sides, under its own weight and a load at midspan."""

import numpy as np

SPAN, UNIT_WEIGHT, RUST = 5.0, 78_500.0, 0.05e-3  # m, N/m³, and m a year on each face


def simulate(strength, width, depth, load):
    year = np.linspace(0, 20, len(load))
    moment = load * SPAN / 4 + UNIT_WEIGHT * width * depth * SPAN**2 / 8
    loss = 2 * RUST * year
    plastic_modulus = (width - loss) * (depth - loss) ** 2 / 4
    return {"stress": moment / plastic_modulus / 1e6, "year": year}
