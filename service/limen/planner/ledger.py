"""Which points are out, and which results have been heard before."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from limen.files.frames import frame_rows, is_frame
from limen.models.runs import SIDES, Result, Run
from limen.probability import InputSpace

# A told point within this many standard deviations of an asked one answers it.
ROUNDING = 0.1


def as_runs(
    space: InputSpace, points: Sequence[Mapping[str, Any]], outputs: Sequence[Result]
) -> tuple[Run, ...]:
    """Copies of what was told, or an error that says what is wrong with it."""
    points = frame_rows(points) if is_frame(points) else points
    outputs = _results(outputs)
    if len(points) != len(outputs):
        raise ValueError(f"{len(points)} points were told with {len(outputs)} results")
    for result in outputs:
        is_word = isinstance(result, str) and result in SIDES
        if not (is_word or isinstance(result, Mapping | None)):
            raise TypeError(
                'a result is a number, a mapping like {"g": 1.5}, "failure", "safe", "unknown" '
                f"or None, not {result!r}"
            )
    results = [dict(each) if isinstance(each, Mapping) else each for each in outputs]
    return tuple(zip(map(space.tidy, points), results, strict=True))


def _results(outputs: Any) -> list[Result]:
    """A bare number is the output `g`. In a frame, a row with no number is a run with no value."""
    if is_frame(outputs):
        rows = frame_rows(outputs)
        numbers = [{k: float(x) for k, x in row.items() if isinstance(x, Real)} for row in rows]
        titles = dict.fromkeys((title for row in numbers for title in row), np.nan)
        return [titles | row if row else None for row in numbers]
    if isinstance(outputs, Mapping | Real | str):
        raise TypeError(f"give a list with a result for each point, not {outputs!r:.60}")
    return list(map(_named, outputs))


def _named(result: Any) -> Any:
    if isinstance(result, np.ndarray) and result.size == 1:
        result = result.item()
    if isinstance(result, Real) and not isinstance(result, bool):
        return None if math.isnan(result) else {"g": float(result)}
    return result


def unheard(
    space: InputSpace, runs: Sequence[Run], told: Sequence[Run], pending: Sequence[dict[str, Any]]
) -> tuple[Run, ...]:
    """Those `runs` that are not among the `told`, each once.

    Rounding can make two points one. A repeat counts if a `pending` point rounds to it.
    """

    def key(run: Run) -> tuple[object, object]:
        point, result = run
        if isinstance(result, Mapping):
            # NaN does not equal itself, so it is left out.
            numbers = ((k, v) for k, v in result.items() if np.isscalar(v) and v == v)
            return space.row(point), frozenset(numbers)
        return space.row(point), result

    heard, new, rows = set(map(key, told)), [], [space.row(point) for point in pending]
    for run in runs:
        row = space.row(run[0])
        asked = next((each for each in rows if _rounds_to(each, row)), None)
        if key(run) not in heard or asked not in (None, row):
            heard.add(key(run))
            new.append(run)
            rows = [each for each in rows if each is not asked]
    return tuple(new)


def _rounds_to(asked: Sequence[float], told: Sequence[float]) -> bool:
    return all(
        round(exact, -int(Decimal(str(value)).normalize().as_tuple().exponent)) == value
        for exact, value in zip(asked, told, strict=True)
    )


def still_out(
    space: InputSpace, pending: Sequence[dict[str, Any]], told: Sequence[Mapping[str, Any]]
) -> list[dict[str, Any]]:
    """The pending points that no told one answers, though its digits were rounded on the way."""
    rows = np.array([space.row(point) for point in pending]).reshape(-1, space.dimension)
    for point in told if pending else ():
        gaps = (np.abs(rows - space.row(point)) / space.spreads).max(axis=1)
        if gaps.min() < ROUNDING:
            rows[gaps.argmin()] = np.inf
    return [point for point, row in zip(pending, rows, strict=True) if np.isfinite(row[0])]
