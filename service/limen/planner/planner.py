"""Ask and tell: a whole study's inference, with no cluster, server or database."""

import math
import secrets
import threading
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

from limen.acquisition.allocator import allocate
from limen.acquisition.initial_design import default_size, spread_points
from limen.acquisition.repeats import allowed_points, without_repeats
from limen.analysis.over_time import about_histories
from limen.assumptions.observations import differ_from_new_runs
from limen.assumptions.twins import Screening
from limen.estimation.counting import is_countable
from limen.estimation.limit_states import overall
from limen.estimation.outcomes import Outcomes
from limen.estimation.warnings import about_outlier, about_stop, about_undecided
from limen.goals.probability import ProbabilityGoal
from limen.numerics.arrays import one_thread, stream
from limen.planner import learning, ledger
from limen.planner.answers import PlannerAnswers
from limen.planner.array_answers import ArrayAnswers
from limen.planner.design_answers import DesignAnswers
from limen.planner.level_answers import LevelAnswers
from limen.planner.levels import CheapRuns, require_levels, with_durations
from limen.planner.other_answers import OtherAnswers
from limen.planner.snapshot import Snapshot
from limen.planner.state import VERSION, PlannerState
from limen.planner.upgrade import upgraded
from limen.probability.points import Points
from limen.problem.levels import FULL, level_of
from limen.problem.runs import Run, Told, ToldResult, require_outputs, require_shapes
from limen.results.answers import (
    Assumption,
    Estimate,
    HeldOutRun,
    LimitStateResult,
    Point,
    StopReason,
    StudyWarning,
    TargetResult,
    Verdict,
)
from limen.results.errors import PlanningError
from limen.study import Study
from limen.study.problem import compile_study
from limen.study.stored import as_saved, saved_with
from limen.study.warnings import about_data


class Planner(PlannerAnswers, DesignAnswers, ArrayAnswers, OtherAnswers, LevelAnswers):
    """Chooses the points to simulate, and estimates the failure probability from their results.

    You make the runs. A planner starts no process and stores nothing.

    Args:
        study: The question. It needs no simulator.

    Examples:
        >>> planner = limen.Planner(study)
        >>> while not planner.done:
        ...     points = planner.ask()
        ...     planner.tell(points, [point["R"] - point["S"] for point in points])
        >>> planner.stop_reason, round(planner.estimate.reliability_index, 1), planner.warnings
        ('converged', 3.1, [])
        >>> planner.verdict, planner.targets, planner.limit_states, planner.checking
        (None, [], {}, None)
        >>> planner.is_fitted, planner.rounds > 1, planner.method["batch size"]
        (True, True, 4)
        >>> errors = [run.observed - run.predicted for run in planner.held_out]
    """

    _now: Snapshot
    _pending: list[Point]
    _lock: threading.Lock
    _telling: threading.Lock

    def __init__(self, study: Study) -> None:
        self._prepare(study)
        with one_thread():
            self._now = self._started(())

    @classmethod
    def restore(
        cls,
        study: Study,
        told: Iterable[Told] = (),
        pending: Iterable[Mapping[str, float]] = (),
        state: Mapping[str, Any] | None = None,
    ) -> Self:
        """A planner that goes on where another stopped.

        Args:
            study: The same study, with the same seed.
            told: The (point, result) pairs that the other was told.
            pending: The points that it gave out and was not told about.
            state: Its `state`.

        Examples:
            >>> first = limen.Planner(study)
            >>> points = first.ask()
            >>> results = [{"g": point["R"] - point["S"]} for point in points]
            >>> first.tell(points, results)
            >>> second = limen.Planner.restore(study, zip(points, results), state=first.state)
            >>> second.ask() == first.ask()
            True
        """
        planner = cls.__new__(cls)
        study = as_saved(study, state) if state else study
        planner._prepare(study, state.get("seed") if state else None)
        planner._pending = [dict(point) for point in pending]
        told = ((point, ledger.named_result(result)) for point, result in told)
        runs = tuple(
            Run.read(number, run, planner._problem.failure) for number, run in enumerate(told, 1)
        )
        with one_thread():
            planner._now = (
                planner._started(runs) if state is None else planner._resumed(runs, state)
            )
        return planner

    def ask(self, count: int | None = None) -> list[Point]:
        """The next points: by default the initial design, then a batch. Never past the budget.

        With `fidelities`, a default batch also has the cheap runs that go with it.

        Examples:
            >>> len(limen.Planner(study).ask(3))
            3
        """
        if count is not None and count < 0:
            raise ValueError(f"count must not be negative, but is {count}")
        with self._lock, one_thread():
            sent = len(self._now.told) + len(self._now.cheap) + len(self._pending)
            has_levels = bool(self._problem.levels)
            points = self._at_all_levels(count) if has_levels else self._full_points(count)
            # A point that was given up leaves `sent` lower, so the seeds follow the points too.
            places = zlib.crc32(repr(list(map(self._problem.space.row, points))).encode())
            points = ledger.as_asked(self.study, points, stream(self.seed, "runs", sent, places))
            self._pending += points
            return [dict(point) for point in points]

    def tell(
        self,
        points: Sequence[Mapping[str, float]],
        outputs: Sequence[ToldResult],
        seconds: Sequence[float | None] | None = None,
    ) -> None:
        """Learn from one round's results. A run that was told before is not counted again.

        Args:
            points: The inputs of each run, as mappings or as a data frame.
            outputs: For each run, a mapping of its outputs or a number for `g`; or a data frame.
                An output may be an array, a mapping of labels to numbers, or a Series.
                A run without a number may have "failure" or "safe"; None, which follows the
                study's `no_value`; or "unknown", if it was cut short.
            seconds: How long each run took. Only a fidelity whose cost is left out needs them.

        Examples:
            >>> fresh = limen.Planner(study)
            >>> fresh.tell(fresh.ask(3), [{"g": 12.5}, 40.0, "failure"])
        """
        space = self._problem.space
        told = ledger.as_told(space, points, outputs)
        require_levels(self._problem, (point for point, _ in told))
        if seconds is not None and len(seconds) != len(told):
            raise ValueError(f"{len(told)} points were told with {len(seconds)} durations")
        with self._telling, one_thread():
            now = self._now
            new = ledger.unheard(self._problem, told, now.told + now.cheap, tuple(self._pending))
            durations = dict(
                zip(
                    (id(point) for point, _ in told),
                    () if seconds is None else seconds,
                    strict=False,
                )
            )
            timed = ((run, durations.get(id(run.point))) for run in new)
            state = with_durations(self._problem, now.state, timed)
            snapshot = self._learn(replace(now, state=state), new) if new else now
            with self._lock:
                self._now = snapshot
                self._pending = ledger.still_out(space, self._pending, [run.point for run in new])

    @property
    def stop_reason(self) -> StopReason | None:
        """Why no more runs are needed, or None while they are."""
        return self._now.stop_reason

    @property
    def done(self) -> bool:
        """Whether the study has a `stop_reason`."""
        return self.stop_reason is not None

    @property
    def estimate(self) -> Estimate | None:
        """The failure probability with its interval, or None before the first fit."""
        return self._now.goal.estimate

    @property
    def limit_states(self) -> dict[str, LimitStateResult] | None:
        """The named ones; and `no_value`, the runs that mean failure, once there is such a run."""
        is_curve = self.study.design_variables and not self.study.minimize
        return None if is_curve else dict(self._now.limit_states)

    @property
    def is_fitted(self) -> bool:
        """Whether there is a surrogate yet."""
        return self._now.models is not None

    @property
    def targets(self) -> list[TargetResult]:
        """Each target with its own verdict."""
        return list(self._now.targets)

    @property
    def verdict(self) -> Verdict | None:
        """`met` once every target is, `not-met` once one is not, and None with no target."""
        return overall(each.verdict for each in self.targets)

    @property
    def checking(self) -> str | None:
        """What is still being checked, while the interval is already within the tolerance."""
        now = self._now
        if self.done:
            return None
        if now.open_goals or not now.blocking:
            return now.goal.checking
        return f"the assumption {now.blocking[0].code}"

    @property
    def assumptions(self) -> list[Assumption]:
        """What the answer rests on besides its surrogates, and whether runs have tested that.

        Examples:
            >>> {each.code: each.state for each in planner.assumptions}["regions-searched"]
            'tested'
        """
        return list(self._now.assumptions)

    @property
    def outliers(self) -> list[Point]:
        """The points of runs that disagree wildly with all the others. They are still used.

        Examples:
            >>> planner.outliers
            []
        """
        return [dict(run.point) for run in self._now.outliers]

    @property
    def rounds(self) -> int:
        """How many times `tell` has brought something new."""
        return self._now.state.rounds

    @property
    def warnings(self) -> list[StudyWarning]:
        """Reasons to read the estimate with care."""
        now = self._now
        found = about_data(self.study)
        for goal in reversed(now.goals):
            found += [each for each in goal.progress.warnings if each not in found]
        found += [each for check in now.checks for each in check.warnings()]
        found += self._about_evidence()
        found += [about_outlier(run) for run in now.outliers]
        found += about_histories(now.model()) if now.models else []
        if (reason := now.stop_reason) is None:
            return found
        found += now.goal.closing_warnings() or about_undecided(now.targets, reason)
        if now.is_finished:
            return found
        steps = now.goal.progress.steps if isinstance(now.goal, ProbabilityGoal) else []
        half_width = steps[-1].half_width if steps else None
        return found + about_stop(reason, half_width, self.study.stop.tolerance)

    @property
    def held_out(self) -> list[HeldOutRun]:
        """The latest runs, each beside what was predicted before its result came."""
        return list(self._now.state.held_out)

    @property
    def state(self) -> dict[str, Any]:
        """Strict JSON. With the study and the runs, it is all that `restore` needs."""
        return self._now.state.model_dump(mode="json") | saved_with(self.study)

    @property
    def method(self) -> dict[str, str | float | int]:
        """The settings in use, and the surrogate that the runs chose."""
        design, now = self.study.design, self._now
        names = [None, *self.study.limit_states] if now.models else []
        described = [each for name in names for each in now.model(name).descriptions]
        if now.models and not now.problem.has_failure:
            fitted = filter(None, map(now.models.model, now.models.quantities))
            described = [each.description for each in fitted]
        return {
            "criterion": design.criterion,
            "batch size": design.runs_at_once,
            "initial points": self._initial_size,
            "trend": self.study.surrogate.trend,
            "surrogate": "; ".join(dict.fromkeys(described)) or "not yet fitted",
        }

    def _prepare(self, study: Study, drawn_seed: int | None = None) -> None:
        self.study = study
        seed = drawn_seed if study.seed is None else study.seed
        self.seed = secrets.randbits(31) if seed is None else seed
        problem = self._problem = compile_study(study)
        # A variable that sets an input's mean adds no direction of its own to the response.
        repeated = len(problem.designs.parameters) if problem.designs else 0
        slots = min(problem.batch_size, problem.max_evaluations // 2)
        size = study.design.initial_points or default_size(
            problem.space.dimension - repeated, slots, bool(problem.levels)
        )
        if is_countable(problem.space):
            size = min(size, len(allowed_points(problem)))
        earlier = learning.run_set(problem, problem.observations)
        known = {row.tobytes() for row in earlier.points.x[earlier.is_informative]}
        self._design_size, self._earlier = size, len(known)
        self._pending = []
        self._lock, self._telling = threading.Lock(), threading.Lock()

    @property
    def _initial_size(self) -> int:
        return self._initial_size_of(self._now.screening)

    def _initial_size_of(self, screening: Screening) -> int:
        """Observations take the place of initial points, unless they are set aside."""
        return max(
            self._design_size - (0 if screening.has_foreign_observations else self._earlier), 0
        )

    def _screened(self, told: tuple[Run, ...], state: PlannerState) -> Screening:
        runs = learning.run_set(self._problem, self._problem.observations + told)
        return Screening(
            self._problem, runs, bool(state.has_foreign_observations and state.scatter)
        )

    def _split(self, runs: tuple[Run, ...]) -> tuple[tuple[Run, ...], tuple[Run, ...]]:
        """The runs of the full model, and those of cheaper levels."""
        cheap = tuple(r for r in runs if self._problem.levels and level_of(r.point) != FULL)
        ids = {run.id for run in cheap}
        return tuple(run for run in runs if run.id not in ids), cheap

    def _unfitted(self, runs: tuple[Run, ...], state: PlannerState) -> Snapshot:
        told, cheap = self._split(runs)
        return Snapshot(self._problem, told, state, self._screened(told, state), None, cheap)

    def _started(self, runs: tuple[Run, ...]) -> Snapshot:
        now = self._unfitted(runs, PlannerState(seed=self.seed))
        return self._fit(now) if now.told or self._initial_size_of(now.screening) == 0 else now

    def _resumed(self, runs: tuple[Run, ...], stored: Mapping[str, Any]) -> Snapshot:
        state = upgraded(stored, self._problem).model_copy(update={"seed": self.seed})
        now = self._unfitted(runs, state)
        if not state.goals:
            return now
        models = learning.models_of(now.screening, state, now.cheap)
        basis = learning.basis_of(self._problem, models)
        if state.values not in (None, basis["values"]):
            # A result was corrected, so neither the models' record nor the estimate still holds.
            fresh = state.model_copy(update={"goals": {}, "models": {}, "levels": {}})
            return self._fit(replace(now, state=fresh))
        if state.meanings != basis["meanings"]:
            return self._fit(replace(now, state=state.model_copy(update={"goals": {}})))
        if state.rules not in (None, basis["rules"]) or state.scatter != now.screening.scatter:
            return self._fit(now)
        if stored.get("version") != VERSION:
            models = models.retuned()
            state = state.model_copy(update={"models": dict(models.states)})
        return replace(now, state=state, models=models)

    @property
    def _out(self) -> list[Point]:
        """The full model's points that are pending."""
        return [p for p in self._pending if not self._problem.levels or level_of(p) == FULL]

    @property
    def _worth_left(self) -> float:
        now = self._now
        return self._problem.max_evaluations - now.cost - now.cost_of(self._pending) + 1e-9

    def _full_points(self, count: int | None, spent: float = 0.0) -> list[Point]:
        """`spent` is the cost of the cheap points that are asked for with them."""
        initial_left = max(self._initial_size - len(self._now.told) - len(self._out), 0)
        if count is None:
            count = initial_left or self._problem.batch_size
        count = max(min(count, math.floor(self._worth_left - spent)), 0)
        points = self._initial_points(min(count, initial_left))
        if count > len(points):
            points += self._further_points([*self._out, *points], count - len(points))
        return points

    def _at_all_levels(self, count: int | None) -> list[Point]:
        """Full runs stand first in line, since they take longest."""
        now, levels = self._now, CheapRuns(self._now, self._pending)
        # One full run is always left room, or the budget could end on cheap ones.
        cheap = levels.affordable(levels.pairs() + levels.chosen, self._worth_left - 1)[:count]
        if cheap and levels.come_first:
            return cheap
        room = None if count is None else count - len(cheap)
        full = self._full_points(room, now.cost_of(cheap))
        if count is None:
            wanted = levels.pairs(full) + levels.chosen
            cheap = levels.affordable(wanted, self._worth_left - len(full))
        return full + cheap

    def _initial_points(self, count: int) -> list[Point]:
        if count == 0:
            return []
        problem, key = self._problem, self._problem.space.row
        design = spread_points(problem, self._initial_size, stream(self.seed, "initial"))
        made = [run.point for run in problem.observations + self._now.told]
        dealt = set(map(key, [*self._out, *made]))
        distinct = {key(point): point for point in design.as_mappings(problem.space)}
        return [point for row, point in distinct.items() if row not in dealt][:count]

    def _further_points(self, pending: list[Point], count: int) -> list[Point]:
        """Runs that test assumptions, then those that the goals need."""
        pending, tests = sorted(pending, key=self._problem.space.row), list[Point]()
        for check in self._now.blocking:
            if room := count - len(tests):
                tests += check.runs(pending + tests, room)[:room]
        room = count - len(tests)
        return tests + self._points_for_goals(pending + tests, room) if room else tests

    def _points_for_goals(self, pending: list[Point], count: int) -> list[Point]:
        now, problem, space = self._now, self._problem, self._problem.space
        out, models = Points.from_mappings(space, pending), now.models
        if models is None:
            chosen = spread_points(
                problem, count, stream(self.seed, "filler", len(now.told) + len(out))
            )
        else:
            own = Points(out.u[:, : models.runs.points.u.shape[1]], out.x)
            chosen = now.goal.required_runs(models, own)[:count]
            goals, sent = now.open_goals or [now.goal], len(models.runs) + len(out)
            aims = [aim for goal in goals for aim in goal.open_queries(models, sent)]
            for index, goal in enumerate(goals):
                # Beside aims, a goal gets its turns at the runs.
                turns = sum((sent + k) % len(goals) == index for k in range(count))
                if room := min(turns, count - len(chosen)):
                    chosen += goal.own_runs(models, own + chosen, room)
            if aims and len(chosen) < count:
                chosen += allocate(models, aims, own + chosen, count - len(chosen))
        if space.stepped.any() and not now.screening.has_scatter:
            made = [run.point for run in (*now.screening.kept.runs, *now.told)]
            taken, event = (
                Points.from_mappings(space, made) + out,
                now.model().event if models else None,
            )
            chosen = without_repeats(problem, chosen, taken, event)
        return chosen.as_mappings(space)

    def _learn(self, now: Snapshot, runs: tuple[Run, ...]) -> Snapshot:
        problem, (new, cheap) = self._problem, self._split(runs)
        told = now.told + new
        if now.models is None or not now.models.runs.has_outputs.any():
            require_outputs(problem.space, problem.failure.names, told)
            require_outputs(problem.space, problem.names, told, "the study")
        state = now.state.model_copy(update={"rounds": now.state.rounds + 1})
        now = replace(now, state=state, cheap=now.cheap + cheap)
        if now.models and (
            last := learning.kept_back(now.models, self._screened(told, state), new)
        ):
            ids = {run.id for run in last}
            now = self._with_runs(now, tuple(run for run in new if run.id not in ids), last)
            new = last
        return self._with_runs(now, new)

    def _with_runs(
        self, now: Snapshot, new: tuple[Run, ...], kept_back: Sequence[Run] = ()
    ) -> Snapshot:
        problem, state = self._problem, now.state
        told = tuple(sorted(now.told + new, key=lambda run: run.id))
        screening = self._screened(told, state)
        if now.models is not None:
            # A model has seen a twin's point, so to predict it is no test.
            twins = screening.twin_ids
            unseen = learning.run_set(problem, [run for run in new if run.id not in twins])
            state = learning.checked(problem, state, now.models, unseen) if len(unseen) else state
        return self._fit(replace(now, told=told, state=state, screening=screening), kept_back)

    def _fit(self, now: Snapshot, kept_back: Sequence[Run] = ()) -> Snapshot:
        """`now` has the new runs, and still the models from before them."""
        problem, state, screening, runs = (
            self._problem,
            now.state,
            now.screening,
            now.screening.kept,
        )
        is_foreign, scatter = screening.has_foreign_observations, screening.scatter
        if (is_foreign, scatter) != (state.has_foreign_observations, state.scatter):
            lasting = state.model_dump(include={"seed", "rounds", "seconds", "costs"})
            state = PlannerState(**lasting, has_foreign_observations=is_foreign, scatter=scatter)
        require_shapes(problem.space, problem.failure, runs.runs)
        known = len(Outcomes.of(runs, problem.failure, None).known)
        if known == 0 and (now.runs_left <= 0 or len(now.told) >= self._initial_size_of(screening)):
            raise PlanningError(f"none of the {len(runs)} runs gave a value for failure")
        # Results may trickle in; a fit to the first few would only mislead.
        if known < 2 or (2 * len(runs) < self._design_size and now.runs_left > 0):
            return replace(now, state=state.model_copy(update={"goals": {}}), models=None)
        state = learning.with_thresholds(problem, state, runs)
        before = now.models if state.levels else None
        models = learning.retuned(learning.models_of(screening, state, now.cheap), before)
        if scatter and differ_from_new_runs(models):
            rejected = replace(screening, has_rejected=True)
            return self._fit(replace(now, state=state, screening=rejected))
        state = learning.advanced(problem, state, models, now.runs_left, kept_back)
        return replace(now, state=state, models=models)
