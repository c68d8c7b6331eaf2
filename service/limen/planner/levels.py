"""The cheaper levels' part in a round: their costs, and the runs that they are to make."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any

from limen.acquisition.initial_design import default_size, spread_points
from limen.acquisition.levels import LevelChoice
from limen.numerics.arrays import stream
from limen.planner.snapshot import Snapshot
from limen.planner.state import PlannerState
from limen.probability.points import Points
from limen.problem.levels import FULL, MOST_LEVEL_RUNS, Level, level_of
from limen.problem.problem import ReliabilityProblem
from limen.problem.runs import Run
from limen.results.answers import Point

# A level gets up to so many runs a round for each slot, but at least so many.
RUNS_PER_SLOT, LEAST_RUNS = 4, 12
# So many durations of each level fix its cost.
TIMED_RUNS = 3


def require_levels(problem: ReliabilityProblem, points: Iterable[Mapping[str, Any]]) -> None:
    """Raise ValueError for a point that names no level of the study."""
    names = [FULL, *(each.name for each in problem.levels)]
    if problem.levels and (unknown := min({*map(level_of, points)} - {*names}, default=None)):
        raise ValueError(f"the fidelity {unknown[:100]!r} is none of: {', '.join(names)}")


def with_durations(
    problem: ReliabilityProblem, state: PlannerState, timed: Iterable[tuple[Run, float | None]]
) -> PlannerState:
    """The state with the first few durations of each level, and the costs that follow."""
    if all(each.cost is not None or each.name in state.costs for each in problem.levels):
        return state
    seconds = {name: list(own) for name, own in state.seconds.items()}
    for run, duration in timed:
        if duration and duration > 0 and (run.outputs or run.arrays):
            seconds.setdefault(level_of(run.point), []).append(float(duration))
    known = {name: median(own) for name, own in seconds.items() if len(own) >= TIMED_RUNS}
    costs = {n: x / known[FULL] for n, x in known.items() if n != FULL} if FULL in known else {}
    kept = {name: own[: 4 * TIMED_RUNS] for name, own in seconds.items()}
    return state.model_copy(update={"seconds": kept, "costs": costs | state.costs})


@dataclass(frozen=True)
class CheapRuns:
    """What the levels are to run, beside the points that are `pending` at any level.

    A level starts with a design of its own. It also runs where the full model does, so that the
    two can be compared free of the level's surrogate. And it runs where that is the better buy.
    """

    now: Snapshot
    pending: Sequence[Point]

    @cached_property
    def chosen(self) -> list[Point]:
        return [point for level in self._levels for point in self._chosen_for(level)]

    @property
    def come_first(self) -> bool:
        """Whether full runs had better wait for the next fit."""
        waiting = [*self.chosen, *(each for each in self.pending if level_of(each) != FULL)]
        is_busy = len(waiting) >= LEAST_RUNS // 2
        return is_busy and self._choice is not None and self._choice.is_cheap_doubt

    def pairs(self, more: Sequence[Point] = ()) -> list[Point]:
        """The full model's points, and `more` of them, at each level that lacks them."""
        problem, models, row = self.now.problem, self.now.models, self.now.problem.space.row
        made = [run.point for run in self.now.screening.kept.runs if run.outputs or run.arrays]
        made += [each for each in self.pending if level_of(each) == FULL]
        wanted, found = {row(each): each for each in [*more, *made]}, list[Point]()
        for level in self._levels:
            is_tried = len(self._sent(level)) >= 3 * self._design_size
            if models and is_tried and level.name not in models.levels_in_use:
                continue
            has = set(map(row, self._sent(level)))
            own = [problem.space.constants | {**p} for key, p in wanted.items() if key not in has]
            found += map(level.point, own[: max(len(more), self._most)])
        return found

    def affordable(self, points: Sequence[Point], worth: float) -> list[Point]:
        """The first of each level's points, within its limit and `worth` full runs in all."""
        now, kept = self.now, []
        counts = {level.name: len(self._sent(level)) for level in self._levels}
        # The answer rests on full runs, so half of the budget is theirs.
        spent = now.cost_of(p for level in self._levels for p in self._sent(level, earlier=False))
        worth = min(worth, now.problem.max_evaluations / 2 - spent)
        for point in points:
            cost = now.cost_of([point])
            if counts[level_of(point)] < MOST_LEVEL_RUNS and cost <= worth:
                counts[level_of(point)], worth = counts[level_of(point)] + 1, worth - cost
                kept.append(point)
        return kept

    @property
    def _levels(self) -> Sequence[Level]:
        """Scatter that was found ends their use, and so does a measured cost as high as a run's."""
        levels = () if self.now.screening.has_scatter else self.now.problem.levels
        return [each for each in levels if self.now.state.costs.get(each.name, 0.0) < 1]

    @property
    def _design_size(self) -> int:
        return default_size(self.now.problem.space.dimension)

    @property
    def _most(self) -> int:
        return max(RUNS_PER_SLOT * self.now.problem.batch_size, LEAST_RUNS)

    def _sent(self, level: Level, earlier: bool = True) -> list[Mapping[str, Any]]:
        runs = (*(level.observations if earlier else ()), *self.now.cheap)
        points = [*(run.point for run in runs), *self.pending]
        return [each for each in points if level_of(each) == level.name]

    def _chosen_for(self, level: Level) -> list[Point]:
        problem, space, sent = self.now.problem, self.now.problem.space, self._sent(level)
        assert self.now.state.seed is not None
        taken = set(map(space.row, sent))
        if len(level.observations) < self._design_size:
            rng = stream(self.now.state.seed, "level design")
            design = spread_points(problem, self._design_size, rng).as_mappings(space)
            if left := {space.row(p): p for p in design if space.row(p) not in taken}:
                return list(map(level.point, left.values()))
        if self._choice is None:
            return []
        out = Points.from_mappings(space, [p for p in self.pending if level_of(p) == level.name])
        out = Points(out.u[:, : self._choice.models.runs.points.u.shape[1]], out.x)
        most = max(min(self._most - len(out), MOST_LEVEL_RUNS - len(sent)), 0)
        cost = self.now.cost_of([level.point({})])
        found = self._choice.points(level.name, cost, out, most).as_mappings(space)
        return [
            level.point(p)
            for key, p in {space.row(p): p for p in found}.items()
            if key not in taken
        ]

    @cached_property
    def _choice(self) -> LevelChoice | None:
        now = self.now
        if now.models is None or not now.models.levels_in_use:
            return None
        sent = len(now.models.runs) + sum(level_of(each) == FULL for each in self.pending)
        aims = [aim for goal in now.open_goals for aim in goal.open_queries(now.models, sent)]
        return LevelChoice(now.models, aims, len(now.cheap) + len(self.pending)) if aims else None
