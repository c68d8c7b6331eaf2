"""Telling a run that was made a little off its point from an answer that has a slip in it."""

import math
from collections.abc import Mapping
from decimal import Decimal

import sqlalchemy as sa

from limen.results.answers import Point
from limen.store.change import Change
from limen.store.meaning import StoredRun
from limen.store.tables import evaluations
from limen.study import StudyError
from limen_syntax.names import RUN_SEED

# Digits that a spreadsheet drops of a number that it leaves alone.
_SPREADSHEET = 1e-13
# In standard deviations. A rig is set to within less, and other runs mostly lie farther off.
_NEAR_MISS = 1.0
_LEAST_DIGITS, _MOST_DIGITS = 3, 15
# With fewer digits than this in all, two runs may well be made at the same numbers.
_TELLING_DIGITS = 5


def actual_inputs(
    change: Change, spreads: Mapping[str, float], run: StoredRun, given: Mapping[str, float]
) -> Point:
    """The run's inputs with those that were `given`, or StudyError if these look like a slip."""
    actual, moved = dict(run.inputs), {}
    for name, value in given.items():
        wanted = run.inputs.get(name)
        if not isinstance(wanted, int | float):
            raise StudyError.about(f"inputs.{name}", "is not an input that takes one number")
        if math.isclose(value, wanted, rel_tol=_SPREADSHEET):
            continue
        if name == RUN_SEED and name not in spreads:
            # A seed that is a little off is another seed, and the run could not be made again.
            message = f"is {value:.15g}, but {wanted} was asked for; check the id, and every digit"
            raise StudyError.about(f"inputs.{name}", message)
        spread = spreads.get(name, 0.0)
        if not rounds_to(value, wanted):
            moved[name] = value
            if abs(value - wanted) > _NEAR_MISS * spread:
                message = f"is {value:g}, but {wanted:g} was asked for; check the id and the units"
                raise StudyError.about(f"inputs.{name}", message)
        if spread:
            actual[name] = int(value) if isinstance(wanted, int) and value.is_integer() else value
    if other := _run_at(change, run, moved):
        message = f"are those of run {other}, and not of run {run.id}; check the id"
        raise StudyError.about("inputs", message)
    return actual


def rounds_to(one: float, other: float) -> bool:
    """Whether one is the other with fewer digits, as in a table that was saved again."""
    return math.isclose(one, other) or any(
        float(f"{long:.{digits}g}") == short
        for long, short in ((one, other), (other, one))
        for digits in range(_LEAST_DIGITS, _MOST_DIGITS)
    )


def _run_at(change: Change, run: StoredRun, values: Mapping[str, float]) -> int | None:
    """The id of another run whose inputs round to these values."""
    digits = sum(len(Decimal(str(x)).normalize().as_tuple().digits) for x in values.values())
    if digits < _TELLING_DIGITS:
        return None
    others = (evaluations.c.study_id == change.study.id) & (evaluations.c.id != run.id)
    query = sa.select(evaluations.c.id, evaluations.c.inputs).where(others)
    for number, point in change.connection.execute(query).all():
        near = (math.isclose(x, point[name], rel_tol=0.01) for name, x in values.items())
        if all(near) and all(rounds_to(x, point[name]) for name, x in values.items()):
            return int(number)
    return None
