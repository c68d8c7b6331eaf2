"""What a design code asks of each input: its α, its design value and its partial factor."""

import numpy as np
from scipy.special import ndtri

from limen.analysis.design_points import Region
from limen.probability import InputSpace
from limen.study import Law, Study

# An input with a smaller α has no side that harms, so it is neither a load nor a resistance.
LEAST_ALPHA = 0.01


def code_values(study: Study, space: InputSpace, region: Region) -> dict[str, dict[str, float]]:
    """For each input that is one number, the fields of its `InputSensitivity`.

    α is taken along the correlated normals, as the importances are, so it does not depend on the
    inputs' order. Its sign is that of EN 1990.
    """
    along = np.linalg.solve(space.factor_at(region.u).T, region.direction)
    # What the direction lacks of unit length lies along the scatter.
    length = np.sqrt(along @ along + np.round(1 - region.direction @ region.direction, 12))
    # Further digits of u are noise, which would show as a design value of 1e-10.
    alphas, x = -along / length, space.to_physical(region.u[None].round(6))[0]
    found = {}
    for name, each in space.inputs.items():
        stated, column = study.inputs[name], space.spans[name].start
        if each.columns != (name,) or not isinstance(stated, Law):
            continue
        # The customary quantiles lie on the side that harms.
        high_harms = alphas[column] < 0
        quantile = stated.characteristic or (0.95 if high_harms else 0.05)
        design, usual = float(x[column]), float(each.marginal.from_standard(ndtri(quantile)))
        found[name] = {
            "alpha": float(alphas[column]),
            "design_value": design,
            "characteristic_quantile": quantile,
            "characteristic_value": usual,
        }
        if design * usual > 0 and abs(alphas[column]) >= LEAST_ALPHA:
            # A load harms by its size, so one written with a minus sign is still a load.
            is_load = high_harms == (usual > 0)
            found[name]["partial_factor"] = design / usual if is_load else usual / design
    return found
