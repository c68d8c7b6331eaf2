"""The limit state on a grid over two inputs, for plots."""

from collections.abc import Mapping

import numpy as np

from limen.analysis.prediction import predict
from limen.analysis.sensitivity import FailingSample, importances
from limen.numerics.arrays import Array
from limen.reliability.belief import Belief
from limen.results.answers import LimitStateSlice
from limen.study import StudyError
from limen.variables.sites import Sites

GRID = 61
# The grid reaches this far in u, or this much past the point that it goes through.
USUAL_REACH, BEYOND = 4.5, 1.5


def limit_state(
    belief: Belief, x: str | None, y: str | None, through: Mapping[str, float] | None
) -> LimitStateSlice:
    space = belief.space
    centre, ranked = np.zeros(space.dimension), list(space.names)
    needs_a_region = through is None or x is None or y is None
    if needs_a_region and (regions := FailingSample.draw(belief, shrink=16).regions(belief)):
        centre = regions[0].u
        if space.dimension > 2:
            ranked = [space.names[i] for i in np.argsort(-importances(space, regions))]
    anchor = Sites.from_points(space, [through]) if through else belief.event.locate(centre[None])
    names = _axes(ranked, x, y)
    columns = [space.names.index(name) for name in names]
    reach = min(max(USUAL_REACH, float(np.linalg.norm(anchor.u)) + BEYOND), 8.0)
    ticks = [_ticks(belief, column, reach) for column in columns]
    points = np.tile(anchor.x, (GRID ** len(ticks), 1))
    points[:, columns] = np.column_stack([grid.ravel() for grid in np.meshgrid(*ticks)])
    sites = Sites.from_physical(space, points)
    margin, std, chance = predict(belief.event, sites)
    return LimitStateSlice(
        x_name=names[0],
        y_name=names[1] if len(names) > 1 else None,
        x=ticks[0].tolist(),
        y=ticks[1].tolist() if len(names) > 1 else [],
        through=anchor.points(space)[0],
        margin=_rounded(margin, 5),
        std=_rounded(std, 3),
        failure_probability=chance.reshape(-1, GRID).round(4).tolist(),
        distance=np.linalg.norm(sites.u, axis=1).reshape(-1, GRID).round(3).tolist(),
    )


def _rounded(values: Array, digits: int) -> list[list[float]]:
    return [[float(f"{value:.{digits}g}") for value in row] for row in values.reshape(-1, GRID)]


def _axes(ranked: list[str], x: str | None, y: str | None) -> list[str]:
    for field, name in (("x", x), ("y", y)):
        if name is not None and name not in ranked:
            raise StudyError.about(field, f"must be a random input: one of {', '.join(ranked)}")
    if len(ranked) == 1:
        return ranked
    if x is not None and x == y:
        raise StudyError.about("y", "must be another input than x")
    spare = (name for name in ranked if name not in (x, y))
    return [x or next(spare), y or next(spare)]


def _ticks(belief: Belief, column: int, reach: float) -> Array:
    low, high = belief.space.marginals[column].from_standard(np.array([-reach, reach]))
    return np.linspace(low, high, GRID)
