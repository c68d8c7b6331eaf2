"""Ask and tell: a whole study's inference, with no cluster, server or database."""

import math
import secrets
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from limen.acquisition.initial_design import default_size, latin_hypercube
from limen.analysis.questions import Questions
from limen.numerics.arrays import one_thread, stream
from limen.planner import update
from limen.planner.choice import choose
from limen.planner.state import State
from limen.planner.stopping import change_is_small, interval_holds
from limen.reliability.system import SystemSurrogate
from limen.reliability.warnings import about_stop
from limen.results.answers import Estimate, HeldOutRun, Point, StopReason, StudyWarning
from limen.results.errors import PlanningError
from limen.study import Study
from limen.surrogates.runs import Run, Runs, require_outputs
from limen.surrogates.state import MarginState
from limen.variables.points import Points

# A told point within this many standard deviations of an asked one answers it.
ROUNDING = 0.1


@dataclass(frozen=True)
class _Moment:
    """What a `tell` replaces in one step, so that an `ask` beside it sees the old or the new."""

    told: tuple[Run, ...]
    state: State
    system: SystemSurrogate | None


class Planner(Questions):
    """Chooses the points to simulate, and estimates the failure probability from their results."""

    _now: _Moment

    def __init__(self, study: Study) -> None:
        self._prepare(study)
        self._start(())

    @classmethod
    def restore(
        cls,
        study: Study,
        told: Iterable[Run] = (),
        pending: Iterable[Mapping[str, float]] = (),
        state: Mapping[str, Any] | None = None,
    ) -> Self:
        """The planner that had this `state`, after these runs, with these points still out."""
        planner = cls.__new__(cls)
        planner._prepare(study)
        planner._pending = [dict(point) for point in pending]
        runs = tuple(told)
        if state is None:
            planner._start(runs)
        else:
            known = State.model_validate(state)
            system = planner._system_from(runs, known) if known.estimate else None
            planner._now = _Moment(runs, known, system)
        return planner

    def ask(self, count: int | None = None) -> list[Point]:
        """The next points: by default the initial design, then a batch. Never past the budget."""
        if count is not None and count < 0:
            raise ValueError(f"count must not be negative, but is {count}")
        with self._lock, one_thread():
            sent = len(self._now.told) + len(self._pending)
            initial_left = max(self._initial_size - sent, 0)
            if count is None:
                count = initial_left or self.study.design.batch_size
            count = max(min(count, self.study.stop.max_evaluations - sent), 0)
            points = self._initial_points(min(count, initial_left))
            if count > len(points):
                points += self._further_points([*self._pending, *points], count - len(points))
            self._pending += points
            return [{name: point[name] for name in self.study.inputs} for point in points]

    def tell(
        self,
        points: Sequence[Mapping[str, float]],
        outputs: Sequence[Mapping[str, float] | None],
    ) -> None:
        """Learn from one round's results. None stands for a run that gave no value."""
        new = self._as_runs(points, outputs)
        if not new:
            return
        with self._telling, one_thread():
            moment = self._learn(self._now, new)
            with self._lock:
                self._now = moment
                for point in points:
                    self._release(point)

    @property
    def stop_reason(self) -> StopReason | None:
        steps, stop = self._now.state.steps, self.study.stop
        if interval_holds(steps, stop.tolerance) or change_is_small(steps, stop.change):
            return "converged"
        return "budget" if len(self._now.told) >= stop.max_evaluations else None

    @property
    def done(self) -> bool:
        return self.stop_reason is not None

    @property
    def estimate(self) -> Estimate | None:
        return self._now.state.estimate

    @property
    def rounds(self) -> int:
        return self._now.state.rounds

    @property
    def warnings(self) -> list[StudyWarning]:
        state, reason, tolerance = self._now.state, self.stop_reason, self.study.stop.tolerance
        if reason is None or interval_holds(state.steps, tolerance):
            return list(state.warnings)
        reach = state.steps[-1].reach if state.steps else None
        return [*state.warnings, *about_stop(reason, reach, tolerance)]

    @property
    def held_out(self) -> list[HeldOutRun]:
        """The latest runs, each beside what was predicted before its result came."""
        return list(self._now.state.held_out)

    @property
    def state(self) -> dict[str, Any]:
        """Strict JSON. With the study and the runs, it is all that `restore` needs."""
        return self._now.state.model_dump(mode="json")

    @property
    def method(self) -> dict[str, str | float | int]:
        """The settings in use, and the surrogate that the runs chose."""
        design, system = self.study.design, self._now.system
        described = [surrogate.description for surrogate in system.surrogates] if system else []
        return {
            "criterion": design.criterion,
            "batch size": design.batch_size,
            "initial points": self._initial_size,
            "trend": self.study.surrogate.trend,
            "surrogate": "; ".join(dict.fromkeys(described)) or "not yet fitted",
        }

    def _prepare(self, study: Study) -> None:
        self.study = study
        self.seed = secrets.randbits(31) if study.seed is None else study.seed
        self._space, self._failure = study.input_space(), study.failure_criterion()
        self._observed: tuple[Run, ...] = tuple(study.observed_runs())
        self._design_size = study.design.initial_points or default_size(self._space.dimension)
        known = {self._key(point) for point, outputs in self._observed if outputs is not None}
        self._initial_size = max(self._design_size - len(known), 0)
        self._pending: list[Point] = []
        self._lock, self._telling = threading.Lock(), threading.Lock()

    def _start(self, told: tuple[Run, ...]) -> None:
        state = State(margins=[MarginState() for _ in self._failure.limit_states])
        self._now = _Moment(told, state, None)
        if told or self._initial_size == 0:
            with one_thread():
                self._now = self._fit(told, state)

    def _key(self, point: Mapping[str, float]) -> tuple[float, ...]:
        return tuple(point[name] for name in self._space.names)

    def _release(self, point: Mapping[str, float]) -> None:
        """Take a told point off the pending list, also if its digits were rounded on the way."""
        if not self._pending:
            return
        spreads = [marginal.std for marginal in self._space.marginals]
        pending = np.array([self._key(each) for each in self._pending])
        gaps = (np.abs(pending - self._key(point)) / spreads).max(axis=1)
        if gaps.min() < ROUNDING:
            del self._pending[int(gaps.argmin())]

    def _as_runs(
        self, points: Sequence[Mapping[str, float]], outputs: Sequence[Mapping[str, float] | None]
    ) -> tuple[Run, ...]:
        if len(points) != len(outputs):
            raise ValueError(f"{len(points)} points were told with {len(outputs)} results")
        for point, result in zip(points, outputs, strict=True):
            for name in self._space.names:
                if not math.isfinite(point.get(name, math.nan)):
                    raise ValueError(f"a point has no finite value for the input {name}")
            if not isinstance(result, Mapping | None):
                raise TypeError(f'a result is a mapping like {{"g": 1.5}} or None, not {result!r}')
        results = [None if result is None else dict(result) for result in outputs]
        return tuple(zip(map(dict, points), results, strict=True))

    def _initial_points(self, count: int) -> list[Point]:
        if count == 0:
            return []
        u = latin_hypercube(self._space, self._initial_size, stream(self.seed, "initial"))
        design = Points.from_standard(self._space, u).as_mappings(self._space)
        dealt = set(map(self._key, [*self._pending, *(point for point, _ in self._now.told)]))
        return [point for point in design if self._key(point) not in dealt][:count]

    def _further_points(self, pending: list[Point], count: int) -> list[Point]:
        now, space = self._now, self._space
        sent = len(now.told) + len(pending)
        if now.system is None:
            u = latin_hypercube(space, count, stream(self.seed, "filler", sent))
            return Points.from_standard(space, u).as_mappings(space)
        out = Points.from_mappings(space, sorted(pending, key=self._key))
        return choose(now.system, now.state, self.study, out, count).as_mappings(space)

    def _learn(self, now: _Moment, new: tuple[Run, ...]) -> _Moment:
        if now.system is None:
            require_outputs(self._space, self._failure, now.told + new)
        state = now.state.model_copy(update={"rounds": now.state.rounds + 1})
        if now.system is not None:
            state = update.checked(
                state, now.system, Runs.tabulate(self._space, self._failure, new)
            )
        return self._fit(now.told + new, state)

    def _fit(self, told: tuple[Run, ...], state: State) -> _Moment:
        system = self._system_from(told, state)
        runs_left, values = self.study.stop.max_evaluations - len(told), len(system.runs.succeeded)
        final = runs_left <= 0
        if values == 0 and (final or len(told) >= self._initial_size):
            raise PlanningError(f"none of the {len(system.runs)} runs gave a value for failure")
        # Results may trickle in; a fit to the first few would only mislead.
        if values < 2 or (2 * len(system.runs) < self._design_size and not final):
            return _Moment(told, state, None)
        return _Moment(told, *update.refitted(state, system, self.study, runs_left))

    def _system_from(self, told: tuple[Run, ...], state: State) -> SystemSurrogate:
        runs = Runs.tabulate(self._space, self._failure, self._observed + told)
        settings = self.study.surrogate
        return SystemSurrogate(self._space, self._failure, settings, runs, state.margins, self.seed)

    def _evidence(self) -> tuple[SystemSurrogate, Estimate, Sequence[Run]]:
        now = self._now
        if now.system is None or now.state.estimate is None:
            raise PlanningError("there is no surrogate yet: the first round has not finished")
        return now.system, now.state.estimate, self._observed + now.told
