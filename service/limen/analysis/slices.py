"""The limit state on a grid over two inputs, for plots."""

from collections.abc import Mapping

import numpy as np

from limen.analysis.sensitivity import FailingSample, importances
from limen.estimation.failure_model import FailureModel
from limen.estimation.prediction import predict
from limen.numerics.arrays import Array
from limen.probability import InputSpace, Marginal
from limen.probability.at_design import SpaceAtDesign
from limen.probability.points import Points
from limen.problem.policy import FARTHEST_U
from limen.results.answers import LimitStateSlice
from limen.study import StudyError

# Points a side: a contour looks smooth, and the answer stays near 100 kB.
GRID = 61
# The grid reaches this far in u, or this much past the point that it goes through.
USUAL_REACH, BEYOND = 4.5, 1.5
# A design variable's range mostly spans several σ of the margin, so this share of its spread
# counts as one.
DESIGN_SHARE = 0.25


def limit_state(
    model: FailureModel, x: str | None, y: str | None, through: Mapping[str, float] | None
) -> LimitStateSlice:
    """The slice over the inputs `x` and `y`, with the others at `through`."""
    space = model.space
    centre, ranked = np.zeros(space.dimension), list(space.names)
    needs_a_region = through is None or x is None or y is None
    if needs_a_region and (regions := FailingSample.draw(model, shrink=16).regions(model)):
        centre = regions[0].u
        if space.dimension > 2:
            # Another region's inputs may not matter at all on this plane.
            ranked = [space.names[i] for i in np.argsort(-importances(space, regions[:1]))]
    anchor = Points.from_mappings(space, [through]) if through else model.event.locate(centre[None])
    names = _axes(ranked, x, y)
    columns = [space.names.index(name) for name in names]
    reach = min(max(USUAL_REACH, float(np.linalg.norm(anchor.u)) + BEYOND), FARTHEST_U)
    ticks = [_ticks(model, column, reach) for column in columns]
    rows = np.tile(anchor.x, (GRID ** len(ticks), 1))
    for column, grid in zip(columns, np.meshgrid(*ticks), strict=True):
        rows[:, column] = _possible(space.marginals[column], grid.ravel())
    points = Points.from_physical(space, rows)
    margin, std, chance = predict(model.event, points)
    return LimitStateSlice(
        x_name=names[0],
        y_name=names[1] if len(names) > 1 else None,
        x=ticks[0].tolist(),
        y=ticks[1].tolist() if len(names) > 1 else [],
        through=anchor.as_mappings(space)[0],
        margin=_rounded(margin, 5),
        std=_rounded(std, 3),
        failure_probability=chance.reshape(-1, GRID).round(4).tolist(),
        distance=np.linalg.norm(points.u, axis=1).reshape(-1, GRID).round(3).tolist(),
        axes=list(space.names),
        spreads=_spreads(space),
    )


def _spreads(space: InputSpace) -> dict[str, float]:
    spreads = dict(zip(space.names, space.spreads[: space.dimension].tolist(), strict=True))
    of_design = space.design_spreads if isinstance(space, SpaceAtDesign) else {}
    return spreads | {name: DESIGN_SHARE * spread for name, spread in of_design.items()}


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


def _ticks(model: FailureModel, column: int, reach: float) -> Array:
    marginal = model.space.marginals[column]
    low, high = marginal.from_standard(np.array([-reach, reach]))
    if marginal.is_stepped:
        low, high = min(low, high - marginal.spread), max(high, low + marginal.spread)
        # A tenth more on each side, so that no run sits on the frame.
        return np.linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), GRID)
    return np.linspace(low, high, GRID)


def _possible(marginal: Marginal, x: Array) -> Array:
    """A discrete input's nearest values, so that the picture shows none that it cannot take."""
    return marginal.from_standard(marginal.to_standard(x)) if marginal.is_stepped else x
