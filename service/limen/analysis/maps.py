"""Where the targets are met, on a grid through the best design, for plots."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from limen.estimation.limit_states import Name
from limen.models.model_set import ModelSet
from limen.optimisation.optimiser import Optimiser
from limen.optimisation.search import OPTIMISM
from limen.problem.problem import ReliabilityProblem
from limen.results.answers import Point
from limen.results.designs import DesignMap
from limen.results.study_error import StudyError

GRID = 41


def design_map(
    models: ModelSet,
    problem: ReliabilityProblem,
    corrections: Mapping[Name, float],
    through: Point,
    x: str | None,
    y: str | None,
) -> DesignMap:
    """The map over two variables, by default the first. `corrections` add to each index."""
    designs = problem.designs
    assert designs is not None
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
    needs = {n: -float(ndtri(p)) - corrections[n] for n, p in problem.targets.items()}
    optimiser = Optimiser(models, problem, needs, z)
    # An equality is a line, which would pass between the grid's points.
    is_allowed = (designs.excesses(z) < 0).all(axis=0)
    is_allowed &= (np.abs(designs.residuals(z)) < 4 / GRID).all(axis=0)
    slacks = np.array(
        [replace(optimiser, optimism=each).rough_slack(z) for each in (-OPTIMISM, 0.0, OPTIMISM)]
    )
    least, slack, most = (
        np.sort(slacks, axis=0)
        .clip(-50, 50)  # beyond, a picture shows no more, and its contours are drawn less well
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
        allowed=is_allowed.reshape(-1, len(ticks[0])).tolist(),
    )
