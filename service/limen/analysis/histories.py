"""The runs' arrays against their limit, for a picture."""

import numpy as np

from limen.estimation.failure_model import FailureModel
from limen.problem.members import Argument, Members, members_of
from limen.problem.runs import RunSet
from limen.results.arrays import Histories, RunHistory
from limen_syntax.expression.tree import Values

# More would only blacken the picture.
MOST_PICTURES, MOST_RUNS, MOST_PLACES = 4, 60, 300


def histories(model: FailureModel) -> list[Histories]:
    """One for each array whose extreme the event compares."""
    runs = model.models.runs
    found = filter(None, (members_of(each, runs) for each in model.failure.limit_states))
    arrays = [(members, each) for members in found for each in members.arguments if each.rulers]
    return [_histories(members, each, runs) for members, each in arrays[:MOST_PICTURES]]


def _histories(members: Members, argument: Argument, runs: RunSet) -> Histories:
    """A side that is compared with a fixed number is drawn as it is, and any other as a margin."""
    comparison, constants = members.comparison, runs.space.constants
    sides, sign = (comparison.left, comparison.right), 1 if "<" in comparison.operator else -1
    if sides[0].names <= constants.keys():
        sides, sign = sides[::-1], -sign
    if is_fixed := sides[1].names <= constants.keys():
        limit, quantity = float(sides[1].evaluate(constants)), sides[0].text
        quantity = quantity.replace(argument.extreme, argument.text)
    if not (is_fixed and np.isfinite(limit)):
        limit, sign, quantity = 0.0, 1, f"Margin of {argument.output}"
    axis = next((axis for axis, each in enumerate(argument.rulers) if each.is_time), 0)
    given = [values for values in runs.known if comparison.names <= values.keys()]
    given.sort(key=lambda values: np.nan_to_num(comparison.margin(values)))
    shown = np.unique(np.linspace(0, len(given) - 1, MOST_RUNS).round().astype(int))
    ruler = argument.rulers[axis]

    def line(values: Values) -> RunHistory:
        signs = argument.margins(values)
        own = signs[0].dimensions[min(axis, signs[0].values.ndim - 1)]
        margins = members.sense * np.array([each.values for each in signs])
        turned = np.moveaxis(margins, min(axis + 1, margins.ndim - 1), 0)
        worst = np.fmin.reduce(turned.reshape(len(turned), -1), axis=1)
        if ruler.labels:
            worst = ruler.read(worst[:, None], own, carries_on=False)[:, 0]
        places = np.arange(1.0, len(worst) + 1) if own.steps is None or ruler.labels else own.steps
        blocks = np.array_split(np.arange(len(worst)), min(len(worst), MOST_PLACES))
        kept = [each[np.nan_to_num(worst[each], nan=np.inf).argmin()] for each in blocks]
        heights = limit + sign * members.sense * worst[kept]
        return RunHistory(
            places=places[kept].tolist(),
            values=[float(f"{y:.6g}") if np.isfinite(y) else None for y in heights],
            is_failing=bool(comparison.margin(values) < 0),
        )

    return Histories(
        comparison=comparison.text,
        quantity=quantity,
        axis=ruler.name or f"Entry of {argument.output}",
        labels=list(ruler.labels) if len(ruler.labels) <= MOST_PLACES else [],
        limit=limit,
        runs=[line(given[index]) for index in shown],
        total_runs=len(given),
    )
