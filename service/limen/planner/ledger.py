"""Which points are out, and which results have been heard before."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from limen.files.frames import frame_rows, is_frame
from limen.probability import InputSpace
from limen.problem.levels import FIDELITY, FULL, level_of
from limen.problem.problem import ReliabilityProblem
from limen.problem.runs import MEANINGS, Run, Told, ToldResult
from limen.results.answers import Point
from limen.study import Study
from limen_syntax.arrays import MAX_VALUES
from limen_syntax.names import RUN_SEED

# A told point within this many standard deviations of an asked one answers it.
ROUNDING = 0.1


def as_asked(study: Study, points: Sequence[Point], rng: np.random.Generator) -> list[Point]:
    """The points as the simulator gets them: in the study's order, with any level or seed."""
    ordered = [{name: point[name] for name in study.arguments} for point in points]
    if study.fidelities:
        return [own | {FIDELITY: level_of(p)} for own, p in zip(ordered, points, strict=True)]
    if not study.has_run_seeds:
        return ordered
    # A run that is made again, to test something else than its scatter, keeps its seed.
    seeds = (point.get(RUN_SEED, int(rng.integers(2**31))) for point in points)
    return [point | {RUN_SEED: seed} for point, seed in zip(ordered, seeds, strict=True)]


def as_told(
    space: InputSpace, points: Sequence[Mapping[str, Any]], outputs: Sequence[ToldResult]
) -> tuple[Told, ...]:
    """Copies of what was told, or an error that says what is wrong with it."""
    points = frame_rows(points) if is_frame(points) else points
    outputs = _results(outputs)
    if len(points) != len(outputs):
        raise ValueError(f"{len(points)} points were told with {len(outputs)} results")
    for result in outputs:
        is_word = isinstance(result, str) and result in MEANINGS
        if not (is_word or isinstance(result, Mapping | None)):
            raise TypeError(
                'a result is a number, a mapping like {"g": 1.5}, "failure", "safe", "unknown" '
                f"or None, not {result!r}"
            )
    results = [dict(each) if isinstance(each, Mapping) else each for each in outputs]
    return tuple(zip(map(space.tidy, points), results, strict=True))


def _results(outputs: Any) -> list[ToldResult]:
    """A bare number or array is the output `g`. A frame's row with neither has no value."""
    if is_frame(outputs):
        rows = frame_rows(outputs)
        kinds = Real, list, Mapping, np.ndarray
        numbers = [{k: x for k, x in row.items() if isinstance(x, kinds)} for row in rows]
        titles = dict.fromkeys((title for row in numbers for title in row), np.nan)
        return [titles | row if row else None for row in numbers]
    if isinstance(outputs, Mapping | Real | str):
        raise TypeError(f"give a list with a result for each point, not {outputs!r:.60}")
    return list(map(named_result, outputs))


def named_result(result: Any) -> Any:
    """A bare number is the output `g`."""
    if isinstance(result, np.ndarray) and result.size == 1:
        result = result.item()
    if isinstance(result, np.ndarray | list):
        return {"g": result}
    if isinstance(result, Real) and not isinstance(result, bool):
        return None if math.isnan(result) else {"g": float(result)}
    return result


def unheard(
    problem: ReliabilityProblem,
    told: Sequence[Told],
    runs: Sequence[Run],
    pending: Sequence[dict[str, Any]],
) -> tuple[Run, ...]:
    """The new runs among those `told`, each with the next id after the earlier `runs`.

    A result that was heard before is no new run, unless it answers a point that is `pending`.
    """

    space = problem.space

    def key(run: Run) -> tuple[object, ...]:
        result = frozenset(run.outputs.items()) if isinstance(run.result, Mapping) else run.result
        level = level_of(run.point) if problem.levels else FULL
        return space.row(run.point), run.point.get(RUN_SEED), level, result, run.checksum

    heard, rows = set(map(key, runs)), [(space.row(point), point) for point in pending]
    new: list[Run] = []
    for point, result in told:
        run = Run.read(len(runs) + len(new) + 1, (point, result), problem.failure)
        row = space.row(point)
        if (size := sum(each.values.size for each in run.arrays.values())) > MAX_VALUES:
            raise ValueError(f"a result has {size:,} values, and a run may give {MAX_VALUES:,}")
        alike = (each for each in rows if not problem.levels or _same_level(each[1], point))
        asked = next((each for each in alike if _rounds_to(each[0], row)), None)
        if key(run) not in heard or asked is not None:
            heard.add(key(run))
            new.append(run)
            rows = [each for each in rows if each is not asked]
    return tuple(new)


def _same_level(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return level_of(one) == level_of(other)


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
        if (seed := point.get(RUN_SEED)) is not None:
            gaps[[each.get(RUN_SEED, seed) != seed for each in pending]] = np.inf
        if FIDELITY in pending[0] and FIDELITY not in space.inputs:
            gaps[[not _same_level(each, point) for each in pending]] = np.inf
        if gaps.min() < ROUNDING:
            rows[gaps.argmin()] = np.inf
    return [point for point, row in zip(pending, rows, strict=True) if np.isfinite(row[0])]
