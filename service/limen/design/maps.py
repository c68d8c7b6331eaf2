"""Where the targets are met, on a grid through the best design, for plots."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from limen.design.candidates import OPTIMISM
from limen.design.optimiser import Optimiser
from limen.design.state import DesignState
from limen.design.surrogate import DesignSurrogate
from limen.results.answers import Point
from limen.results.designs import DesignMap
from limen.study import StudyError

GRID = 41
# In the index. Beyond it a picture shows nothing more, and contours are drawn less well.
LARGEST_SLACK = 50.0


def design_map(
    whole: DesignSurrogate, state: DesignState, x: str | None, y: str | None, through: Point
) -> DesignMap:
    """By default over the first two variables."""
    designs = whole.designs
    order = list(designs.variables)
    for field, name in (("x", x), ("y", y)):
        if name is not None and (name not in order or (field == "y" and name == x)):
            raise StudyError.about(
                field, f"must be another design variable: one of {', '.join(order)}"
            )
    spare = iter([name for name in order if name not in (x, y)])
    names = [each for each in (x or next(spare, None), y or next(spare, None)) if each]
    variables = [designs.variables[name] for name in names]
    ticks = [
        list(dict.fromkeys(map(each.at, np.linspace(0, 1, GRID).tolist()))) for each in variables
    ]
    shares = np.meshgrid(
        *([v.share_of(value) for value in own] for v, own in zip(variables, ticks, strict=True))
    )
    z = np.tile(designs.shares(through), (shares[0].size, 1))
    z[:, [order.index(name) for name in names]] = np.column_stack([each.ravel() for each in shares])
    targets = designs.study.targets()
    needs = {n: -float(ndtri(p)) - state.corrections.get(n or "", 0.0) for n, p in targets.items()}
    optimiser = Optimiser(whole, needs, z)
    slacks = np.array(
        [replace(optimiser, optimism=each).rough_slack(z) for each in (-OPTIMISM, 0.0, OPTIMISM)]
    )
    least, slack, most = (
        np.sort(slacks, axis=0)
        .clip(-LARGEST_SLACK, LARGEST_SLACK)
        .round(3)
        .reshape(3, -1, len(ticks[0]))
        .tolist()
    )
    return DesignMap(
        x_name=names[0],
        y_name=names[1] if len(names) > 1 else None,
        x=ticks[0],
        y=ticks[1] if len(names) > 1 else [],
        through=through,
        slack=slack,
        least_slack=least,
        most_slack=most,
        cost=optimiser.cost(z).reshape(-1, len(ticks[0])).tolist(),
        allowed=designs.is_allowed(z).reshape(-1, len(ticks[0])).tolist(),
    )
