"""Engineering models that are no polynomial, each stated as its user would state it.

Ishigami's and Morris's functions, the piston, the borehole, the wing and the circuit are from the
literature of computer experiments. The others are textbook formulas. The limits are chosen here.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np


class Model(NamedTuple):
    """`response` takes numbers or arrays, and gives the output that `failure` names first."""

    inputs: dict
    response: Callable
    failure: str


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def lognormal(mean, std):
    return {"distribution": "lognormal", "mean": mean, "std": std}


def of_logs(log_mean, log_std):
    return {"distribution": "lognormal", "log_mean": log_mean, "log_std": log_std}


def gumbel(mean, std):
    return {"distribution": "gumbel", "mean": mean, "std": std}


def uniform(lower, upper):
    return {"distribution": "uniform", "lower": lower, "upper": upper}


def ishigami(x1, x2, x3, a=7.0, b=0.1):
    return np.sin(x1) * (1 + b * x3**4) + a * np.sin(x2) ** 2


def morris(order=4, **x):
    """With the coefficients of Blatman and Sudret (2010), and its terms up to this `order`."""
    v = [x[f"x{i}"] for i in range(1, 21)]
    w = [2.2 * a / (a + 0.1) - 1 if i in (2, 4, 6) else 2 * a - 1 for i, a in enumerate(v)]
    signed = [each if i % 2 else -each for i, each in enumerate(w)]

    def pairs(terms):
        return (sum(terms) ** 2 - sum(each**2 for each in terms)) / 2

    first = 20 * sum(w[:10]) + sum(signed[10:])
    second = pairs(signed) - pairs(signed[:6]) - 15 * pairs(w[:6])
    higher = 5 * w[0] * w[1] * w[2] * w[3] - 10 * sum(
        a * b * c for a, b, c in combinations(w[:5], 3)
    )
    return first + second + (higher if order > 2 else 0.0)


def piston(mass, area, volume, spring, pressure, ambient, filling):
    """The time of a cycle, in s."""
    gas = pressure * volume * ambient / filling
    force = pressure * area + 19.62 * mass - spring * volume / area
    held = area * (np.sqrt(force**2 + 4 * spring * gas) - force) / (2 * spring)
    return 2 * np.pi * np.sqrt(mass / (spring + gas * (area / held) ** 2))


def consolidation(load, depth, e_clay, e_sand, g_clay, g_sand, ocr, cc, ratio):
    """A clay layer's settlement, in m, with a kink at the preconsolidation stress."""
    sand = (0.5 * (g_sand + 0.2 * e_sand) + g_sand - 1) / (1 + e_sand)
    stress = 9.8 * (sand + depth / 2 * (g_clay - 1) / (1 + e_clay))
    rise, past = np.log10(1 + load / stress), np.log10(ocr)
    return depth * cc / (1 + e_clay) * (ratio * np.minimum(rise, past) + np.maximum(rise - past, 0))


def overtopping(level, height, period, capacity):
    """Over a dyke of 1 in 3 and 10 m, by the Dutch TAW formula of 2002, in m²/s."""
    surf, freeboard = period * np.sqrt(9.81 / (2 * np.pi * height)) / 3, (10 - level) / height
    breaking = 0.067 * np.sqrt(3) * surf * np.exp(-4.3 * freeboard / surf)
    return np.sqrt(9.81 * height**3) * np.minimum(breaking, 0.2 * np.exp(-2.3 * freeboard))


def borehole(bore, reach, t_upper, h_upper, t_lower, h_lower, length, conductivity):
    """The flow, in m³ a year."""
    bore = np.maximum(bore, 1e-6)
    soil = np.log(reach / bore) * (1 / t_upper + 1 / t_lower)
    return 2 * np.pi * (h_upper - h_lower) / (soil + 2 * length / (bore**2 * conductivity))


def footing(friction, cohesion, weight, width, load):
    """The bearing capacity of a strip at a depth of 1 m, by Vesić's factors, in kN/m."""
    tangent = np.tan(np.radians(np.clip(friction, 1, 60)))
    nq = np.exp(np.pi * tangent) * (tangent + np.hypot(1, tangent)) ** 2
    return width * (cohesion * (nq - 1) / tangent + weight * (nq + width * (nq + 1) * tangent))


def strut(strength, modulus, radius, bow, load):
    """The buckling load of a round bar of 1 m, by Perry and Robertson, in kN."""
    euler = np.pi**2 * modulus * (radius / 2000) ** 2
    half = (strength + (1 + 4 * bow / radius) * euler) / 2
    return np.pi * radius**2 * (half - np.sqrt(half**2 - strength * euler)) / 1000


def crack(flaw, coefficient, stress, toughness):
    """A crack's stress intensity after 2 million cycles of Paris's law. It runs away."""
    growth = 1e6 * coefficient * (1.12 * stress * np.sqrt(np.pi)) ** 3
    depth = np.maximum(flaw**-0.5 - growth, 0.1) ** -2
    return 1.12 * 4 * stress * np.sqrt(np.pi * depth)


def wing(area, fuel, aspect, sweep, pressure, taper, thickness, factor, gross, paint):
    """The weight of a light aircraft's wing, in lb."""
    cosine = np.cos(np.radians(sweep))
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    loads = fuel**0.0035 * pressure**0.006 * (factor * gross) ** 0.49
    return 0.036 * area**0.758 * shape * loads + area * paint


def circuit(b1, b2, feedback, c1, c2, gain):
    """The mid-point voltage of a push-pull amplifier without a transformer."""
    driven = gain * (c2 + 9)
    top = (12 * b2 / (b1 + b2) + 0.74) * driven + 11.35 * feedback + 0.74 * feedback * driven / c1
    return top / (driven + feedback)


def pipe(wall, strength, depth, length, pressure):
    """The burst pressure of a corroded pipe of 600 mm, by DNV-RP-F101, in MPa."""
    bulging, lost = np.sqrt(1 + 0.31 * length**2 / (600 * wall)), np.minimum(depth / wall, 0.99)
    return 2.1 * wall * strength / (600 - wall) * (1 - lost) / (1 - lost / bulging)


def exchanger(hot, cold, film, fouling, inlet):
    """The outlet temperature of oil in a cooler with cross flow, in °C."""
    ratio, units = 2.0 * hot / (4.2 * cold), 12 / (1 / film + fouling) / (2.0 * hot)
    effect = 1 - np.exp(units**0.22 / ratio * np.expm1(-ratio * units**0.78))
    return inlet - effect * (inlet - 20)


# The defaults were tuned with these in view.
TUNED = {
    "overtopping": Model(
        {
            "level": lognormal(1.5, 0.05),
            "height": lognormal(1.5, 0.25),
            "period": lognormal(3, 0.5),
            "capacity": lognormal(1e-3, 1e-2),
        },
        overtopping,
        "discharge > capacity",
    ),
    "borehole": Model(
        {
            "bore": normal(0.1, 0.0161812),
            "reach": of_logs(7.71, 1.0056),
            "t_upper": uniform(63070, 115600),
            "h_upper": uniform(990, 1110),
            "t_lower": uniform(63.1, 116),
            "h_lower": uniform(700, 820),
            "length": uniform(1120, 1680),
            "conductivity": uniform(9855, 12045),
        },
        borehole,
        "flow > 270",
    ),
    "piston": Model(
        {
            "mass": uniform(30, 60),
            "area": uniform(0.005, 0.02),
            "volume": uniform(0.002, 0.01),
            "spring": uniform(1000, 5000),
            "pressure": uniform(9e4, 1.1e5),
            "ambient": uniform(290, 296),
            "filling": uniform(340, 360),
        },
        piston,
        "cycle > 1.05",
    ),
    "consolidation": Model(
        {
            "load": lognormal(20, 4),
            "depth": normal(4, 0.4),
            "e_clay": lognormal(1.2, 0.18),
            "e_sand": lognormal(0.8, 0.12),
            "g_clay": uniform(2.5, 2.7),
            "g_sand": uniform(2.5, 2.7),
            "ocr": uniform(1.5, 2.5),
            "cc": lognormal(0.4, 0.1),
            "ratio": uniform(0.1, 0.2),
        },
        consolidation,
        "settlement > 0.2",
    ),
    "ishigami": Model({f"x{i}": uniform(-np.pi, np.pi) for i in (1, 2, 3)}, ishigami, "y > 13.5"),
    "morris": Model({f"x{i}": uniform(0, 1) for i in range(1, 21)}, morris, "y > 115"),
    "footing": Model(
        {
            "friction": lognormal(30, 3),
            "cohesion": lognormal(10, 4),
            "weight": normal(18, 1),
            "width": normal(2, 0.05),
            "load": gumbel(500, 100),
        },
        footing,
        "capacity < load",
    ),
    "strut": Model(
        {
            "strength": lognormal(300, 25),
            "modulus": normal(210e3, 8e3),
            "radius": normal(24, 0.5),
            "bow": lognormal(1, 0.6),
            "load": gumbel(170, 25),
        },
        strut,
        "capacity < load",
    ),
    "crack": Model(
        {
            "flaw": lognormal(0.2, 0.1),
            "coefficient": of_logs(np.log(2e-13), 0.4),
            "stress": lognormal(60, 7),
            "toughness": normal(2000, 250),
        },
        crack,
        "intensity > toughness",
    ),
}

# These are only reported. Nothing was tuned on them.
HELD_OUT = {
    "wing": Model(
        {
            "area": uniform(150, 200),
            "fuel": uniform(220, 300),
            "aspect": uniform(6, 10),
            "sweep": uniform(-10, 10),
            "pressure": uniform(16, 45),
            "taper": uniform(0.5, 1),
            "thickness": uniform(0.08, 0.18),
            "factor": uniform(2.5, 6),
            "gross": uniform(1700, 2500),
            "paint": uniform(0.025, 0.08),
        },
        wing,
        "weight > 430",
    ),
    "circuit": Model(
        {
            "b1": uniform(50, 150),
            "b2": uniform(25, 70),
            "feedback": uniform(0.5, 3),
            "c1": uniform(1.2, 2.5),
            "c2": uniform(0.25, 1.2),
            "gain": uniform(50, 300),
        },
        circuit,
        "voltage > 8.6",
    ),
    "pipe": Model(
        {
            "wall": normal(10, 0.4),
            "strength": lognormal(530, 25),
            "depth": {"distribution": "weibull", "mean": 3, "std": 1.2},
            "length": lognormal(200, 80),
            "pressure": gumbel(8, 0.6),
        },
        pipe,
        "burst < pressure",
    ),
    "exchanger": Model(
        {
            "hot": lognormal(2, 0.3),
            "cold": lognormal(2.5, 0.5),
            "film": lognormal(1.2, 0.2),
            "fouling": lognormal(0.3, 0.2),
            "inlet": normal(110, 6),
        },
        exchanger,
        "outlet > 78",
    ),
}
