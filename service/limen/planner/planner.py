"""Ask and tell: a whole study's inference, with no cluster, server or database."""

import secrets
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from limen.acquisition.initial_design import default_size, latin_hypercube
from limen.analysis.limit_states import estimate_of, names_of
from limen.analysis.questions import Questions
from limen.numerics.arrays import one_thread, stream
from limen.planner import discrete, ledger, update, verdicts
from limen.planner.choice import choose
from limen.planner.state import State, meanings_of
from limen.planner.stopping import change_is_small, still_checking
from limen.reliability.part import system_of
from limen.reliability.system import SystemSurrogate
from limen.reliability.verdict import overall
from limen.reliability.warnings import about_stop
from limen.results.answers import (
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
from limen.surrogates.runs import Result, Run, Runs, require_outputs
from limen.surrogates.state import MarginState
from limen.variables.points import Points


@dataclass(frozen=True)
class _Moment:
    """What a `tell` replaces in one step, so that an `ask` beside it sees the old or the new."""

    told: tuple[Run, ...]
    state: State
    system: SystemSurrogate | None

    @cached_property
    def limit_states(self) -> dict[str, LimitStateResult]:
        system, estimate = self.system, self.state.estimate
        if system is None or estimate is None:
            return {}
        results = {}
        for name in names_of(system):
            if (own := self.state.targeted.get(name)) and own.estimate:
                results[name] = LimitStateResult(estimate=own.estimate, verdict=own.verdict)
                continue
            with one_thread():
                results[name] = LimitStateResult(estimate=estimate_of(self.joined, name, estimate))
        return results

    @cached_property
    def joined(self) -> SystemSurrogate:
        """The system's own failure. There must be a surrogate."""
        assert self.system is not None
        return system_of(self.system)


class Planner(Questions):
    """Chooses the points to simulate, and estimates the failure probability from their results."""

    _now: _Moment
    _pending: list[Point]
    _lock: threading.Lock
    _telling: threading.Lock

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
        known = None if state is None else State.model_validate(state)
        planner._prepare(study, known.seed if known else None)
        planner._pending = [dict(point) for point in pending]
        runs = tuple(told)
        if known is None:
            planner._start(runs)
            return planner
        system = planner._system_from(runs, known) if known.estimate else None
        planner._now = _Moment(runs, known, system)
        if system and meanings_of(system.runs) != known.meanings:
            # The study now says what its runs with no value mean, so the old estimate is void.
            with one_thread():
                planner._now = planner._fit(
                    runs, known.model_copy(update={"steps": [], "targeted": {}})
                )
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
        outputs: Sequence[Result],
    ) -> None:
        """Learn from one round's results. A run that was told before is not counted again.

        In place of its outputs a run may have "failure" or "safe"; None, if the simulator gave no
        value, which follows the study's `no_value`; or "unknown", if it was cut short.
        """
        runs = ledger.as_runs(self._space, points, outputs)
        with self._telling, one_thread():
            new = ledger.unheard(self._space, runs, self._now.told, tuple(self._pending))
            moment = self._learn(self._now, new) if new else self._now
            with self._lock:
                self._now = moment
                self._pending = ledger.still_out(self._space, self._pending, [p for p, _ in new])

    @property
    def stop_reason(self) -> StopReason | None:
        steps, stop = self._now.state.steps, self.study.stop
        found = {each.verdict for each in self.targets}
        if stop.on_verdict and found and "undecided" not in found:
            return "decided"
        if self._has_settled or change_is_small(steps, stop.change):
            return "no-value" if self.estimate and self.estimate.readings else "converged"
        return "budget" if len(self._now.told) >= stop.max_evaluations else None

    @property
    def done(self) -> bool:
        return self.stop_reason is not None

    @property
    def estimate(self) -> Estimate | None:
        return self._now.state.estimate

    @property
    def limit_states(self) -> dict[str, LimitStateResult]:
        """The named ones; and `no_value`, the runs that mean failure, once there is such a run."""
        return dict(self._now.limit_states)

    @property
    def targets(self) -> list[TargetResult]:
        """Each target with its own verdict."""
        return verdicts.target_results(self._now.state, self.study)

    @property
    def verdict(self) -> Verdict | None:
        """`met` once every target is, `not-met` once one is not, and None with no target."""
        return overall(each.verdict for each in self.targets)

    @property
    def checking(self) -> str | None:
        """What is still being checked, while the interval is already within the tolerance."""
        if self.done:
            return None
        return still_checking(self._now.state.steps, self.study.stop.tolerance)

    @property
    def rounds(self) -> int:
        return self._now.state.rounds

    @property
    def warnings(self) -> list[StudyWarning]:
        state, reason, tolerance = self._now.state, self.stop_reason, self.study.stop.tolerance
        if reason is None:
            return list(state.warnings)
        warnings = [*state.warnings, *verdicts.about_undecided(self.targets, reason)]
        if self._has_settled:
            return warnings
        half_width = state.steps[-1].reach if state.steps else None
        return [*warnings, *about_stop(reason, half_width, tolerance)]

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
        described = system.descriptions if system else []
        return {
            "criterion": design.criterion,
            "batch size": design.batch_size,
            "initial points": self._initial_size,
            "trend": self.study.surrogate.trend,
            "surrogate": "; ".join(dict.fromkeys(described)) or "not yet fitted",
        }

    @property
    def _has_settled(self) -> bool:
        now, tolerance = self._now, self.study.stop.tolerance
        if discrete.is_countable(self._space):
            runs = now.system.runs if now.system else self._table(self._observed + now.told)
            if discrete.Count.of(self._space, runs).is_enough(tolerance):
                return True
        return not verdicts.open_aims(now.state, self.study)

    def _prepare(self, study: Study, drawn_seed: int | None = None) -> None:
        self.study = study
        seed = drawn_seed if study.seed is None else study.seed
        self.seed = secrets.randbits(31) if seed is None else seed
        self._space, self._failure = study.input_space(), study.failure_criterion()
        self._observed: tuple[Run, ...] = tuple(study.observed_runs())
        self._design_size = study.design.initial_points or default_size(self._space.dimension)
        if discrete.is_countable(self._space):
            self._design_size = min(self._design_size, len(discrete.spare_points(self._space)))
        known = {row.tobytes() for row in self._table(self._observed).known.points.x}
        self._initial_size = max(self._design_size - len(known), 0)
        self._pending = []
        self._lock, self._telling = threading.Lock(), threading.Lock()

    def _start(self, told: tuple[Run, ...]) -> None:
        state = State(margins=[MarginState() for _ in self._failure.limit_states], seed=self.seed)
        self._now = _Moment(told, state, None)
        if told or self._initial_size == 0:
            with one_thread():
                self._now = self._fit(told, state)

    def _key(self, point: Mapping[str, float]) -> tuple[float, ...]:
        return self._space.row(point)

    def _table(self, runs: Sequence[Run]) -> Runs:
        return Runs.tabulate(self._space, self._failure, self.study.no_value, runs)

    def _initial_points(self, count: int) -> list[Point]:
        if count == 0:
            return []
        u = latin_hypercube(self._space, self._initial_size, stream(self.seed, "initial"))
        design = Points.from_standard(self._space, u).as_mappings(self._space)
        dealt = set(
            map(self._key, [*self._pending, *(p for p, _ in self._observed + self._now.told)])
        )
        distinct = {self._key(point): point for point in design}
        return [point for key, point in distinct.items() if key not in dealt][:count]

    def _further_points(self, pending: list[Point], count: int) -> list[Point]:
        now, space = self._now, self._space
        sent = len(now.told) + len(pending)
        out = Points.from_mappings(space, sorted(pending, key=self._key))
        if now.system is None:
            u = latin_hypercube(space, count, stream(self.seed, "filler", sent))
            chosen = Points.from_standard(space, u)
        else:
            chosen = choose(now.system, now.state, self.study, out, count)
        if space.stepped.any():
            taken = Points.from_mappings(space, [point for point, _ in self._observed + now.told])
            chosen = discrete.without_repeats(space, chosen, taken + out, now.system and now.joined)
        return chosen.as_mappings(space)

    def _learn(self, now: _Moment, new: tuple[Run, ...]) -> _Moment:
        if now.system is None or not now.system.models:
            require_outputs(self._space, self._failure, now.told + new)
        state = now.state.model_copy(update={"rounds": now.state.rounds + 1})
        if now.system is not None:
            state = update.checked(state, now.system, self._table(new))
        return self._fit(now.told + new, state)

    def _fit(self, told: tuple[Run, ...], state: State) -> _Moment:
        system = self._system_from(told, state)
        runs_left, values = self.study.stop.max_evaluations - len(told), len(system.runs.known)
        final = runs_left <= 0
        if values == 0 and (final or len(told) >= self._initial_size):
            raise PlanningError(f"none of the {len(system.runs)} runs gave a value for failure")
        # Results may trickle in; a fit to the first few would only mislead.
        if values < 2 or (2 * len(system.runs) < self._design_size and not final):
            return _Moment(told, state, None)
        return _Moment(told, *update.refitted(state, system, self.study, runs_left))

    def _system_from(self, told: tuple[Run, ...], state: State) -> SystemSurrogate:
        runs = self._table(self._observed + told)
        settings = self.study.surrogate
        return SystemSurrogate(self._space, self._failure, settings, runs, state.margins, self.seed)

    def _evidence(self) -> tuple[SystemSurrogate, Estimate, Sequence[Run]]:
        now = self._now
        if now.system is None or now.state.estimate is None:
            raise PlanningError("there is no surrogate yet: the first round has not finished")
        return now.joined, now.state.estimate, self._observed + now.told
