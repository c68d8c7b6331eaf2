"""The IEEE 30-bus grid in pandapower: three area loads, a wind farm, and at most one line out."""

from copy import deepcopy

import numpy as np
import pandapower
import pandapower.networks

GRID = pandapower.networks.case30()


def simulate(a, b, c, wind, out):
    net = deepcopy(GRID)
    areas = net.bus.zone.values[net.load.bus.values].astype(int) - 1
    net.load.scaling = np.array([a, b, c])[areas]
    # The farm starts at 3 m/s, gives its 30 MW from 12 m/s, and shuts down at 25.
    share = np.clip((wind**3 - 3**3) / (12**3 - 3**3), 0, 1) if wind < 25 else 0.0
    pandapower.create_sgen(net, 14, 30 * share)
    if out != "none":
        net.line.loc[int(out[1:]), "in_service"] = False
    pandapower.runpp(net, numba=False)
    return {
        "loading": net.res_line.loading_percent.fillna(0).add_prefix("L"),
        "voltage": net.res_bus.vm_pu.add_prefix("bus "),
    }
