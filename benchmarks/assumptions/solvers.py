"""Small models in real solvers: pandapower and scikit-fem. Each is imported when it runs."""

from copy import deepcopy
from functools import cache

import numpy as np


def lognormal(log_mean, log_std):
    return {"distribution": "lognormal", "log_mean": log_mean, "log_std": log_std}


LOAD = {"distribution": "normal", "mean": 0.65, "std": 0.07}
GRID = {
    "inputs": dict.fromkeys("abc", LOAD)
    | {
        "wind": {"distribution": "weibull", "shape": 2, "scale": 8},
        "out": {
            "distribution": "discrete",
            "values": ["none", "L5", "L9", "L14", "L21", "L27", "L39"],
            "probabilities": [0.988] + [0.002] * 6,
        },
    },
    "correlations": [{"between": ["a", "b", "c"], "copula": 0.6}],
    "failure": "loading > 100 or voltage < 0.93",
}
SEEPAGE = {
    "inputs": {
        "head": {"distribution": "gumbel", "location": 4, "scale": 0.5},
        "upper": lognormal(0, 0.4),
        "lower": lognormal(0, 0.4),
        "anisotropy": lognormal(1, 0.3),
    },
    "failure": "gradient > 0.5",
}


@cache
def _thirty_buses():
    import pandapower.networks

    return pandapower.networks.case30()


def grid(a, b, c, wind, out):
    """The IEEE 30-bus grid, with three area loads, a wind farm and at most one line out."""
    import pandapower

    net = deepcopy(_thirty_buses())
    net.load.scaling = np.array([a, b, c])[net.bus.zone.values[net.load.bus.values].astype(int) - 1]
    output = np.clip((wind**3 - 27) / (12**3 - 27), 0, 1) if wind < 25 else 0.0
    pandapower.create_sgen(net, 14, 30 * output)
    if out != "none":
        net.line.loc[int(out[1:]), "in_service"] = False
    pandapower.runpp(net, numba=False)
    return {"loading": net.res_line.loading_percent.fillna(0), "voltage": net.res_bus.vm_pu}


def worst_of_grid(**point):
    outputs = grid(**point)
    return {"loading": outputs["loading"].max(), "voltage": outputs["voltage"].min()}


def seepage(head, upper, lower, anisotropy, cells):
    """The exit gradient under a dam on two layers of soil. `cells` is the mesh's depth."""
    from skfem import Basis, BilinearForm, ElementQuad1, MeshQuad, condense, solve

    mesh = MeshQuad.init_tensor(np.linspace(-20, 20, 4 * cells + 1), np.linspace(-10, 0, cells + 1))
    basis, (x, y) = Basis(mesh, ElementQuad1()), mesh.p

    @BilinearForm
    def flow(u, v, w):
        along = anisotropy * u.grad[0] * v.grad[0] + u.grad[1] * v.grad[1]
        return np.where(w.x[1] > -5, upper, lower) * along

    is_wet = (y > -1e-9) & (abs(x) > 10 - 1e-9)
    fixed = {"x": np.where(is_wet & (x < 0), head, 0.0), "D": np.flatnonzero(is_wet)}
    heads = solve(*condense(flow.assemble(basis), **fixed))
    return {"gradient": float((basis.probes(np.array([[12.0], [-2.5]])) @ heads)[0] / 2.5)}
