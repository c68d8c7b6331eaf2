"""Ask and tell: a whole study's inference, with no cluster, server or database."""

import secrets
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from limen.acquisition.initial_design import default_size, latin_hypercube
from limen.analysis.questions import Questions
from limen.design import acquisition
from limen.design.state import DesignState
from limen.design.surrogate import DesignSurrogate
from limen.design.what_if import what_if_at
from limen.estimation.system import SystemSurrogate
from limen.estimation.verdict import overall
from limen.estimation.warnings import about_stop
from limen.models.runs import Result, Run, Runs, require_outputs
from limen.models.state import MarginState
from limen.numerics.arrays import one_thread, stream
from limen.planner import designs, discrete, ledger, update, verdicts
from limen.planner.choice import choose
from limen.planner.design_answers import DesignAnswers
from limen.planner.moment import Moment
from limen.planner.state import State, meanings_of
from limen.planner.stopping import change_is_small, still_checking
from limen.probability.points import Points
from limen.results.answers import (
    Estimate,
    HeldOutRun,
    LimitStateResult,
    Point,
    StopReason,
    StudyWarning,
    TargetResult,
    Verdict,
    WhatIf,
)
from limen.results.errors import PlanningError
from limen.study import Study
from limen.study.design_space import DesignSpace
from limen.study.warnings import about_data


class Planner(Questions, DesignAnswers):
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

    _now: Moment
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
        known = None if state is None else State.model_validate(state)
        planner._prepare(study, known.seed if known else None)
        planner._pending = [dict(point) for point in pending]
        runs = tuple(told)
        if known is None:
            planner._start(runs)
            return planner
        system = (
            planner._system_from(runs, known)
            if known.estimate or known.design.best or known.design.outline
            else None
        )
        planner._now = Moment(runs, known, system)
        if system and meanings_of(system.runs) != known.meanings:
            # The study now says what its runs with no value mean, so the old estimate is void.
            with one_thread():
                planner._now = planner._fit(
                    runs,
                    known.model_copy(update={"steps": [], "targeted": {}, "design": DesignState()}),
                )
        elif known.design.rules not in ("", designs.rules_of(study)):
            with one_thread():
                planner._now = planner._fit(runs, known)
        return planner

    def ask(self, count: int | None = None) -> list[Point]:
        """The next points: by default the initial design, then a batch. Never past the budget.

        Examples:
            >>> len(limen.Planner(study).ask(3))
            3
        """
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
            names = self.study.arguments
            return [{name: point[name] for name in names} for point in points]

    def tell(
        self,
        points: Sequence[Mapping[str, float]],
        outputs: Sequence[Result],
    ) -> None:
        """Learn from one round's results. A run that was told before is not counted again.

        Args:
            points: The inputs of each run, as mappings or as a data frame.
            outputs: For each run, a mapping of its outputs or a number for `g`; or a data frame.
                A run without a number may have "failure" or "safe"; None, which follows the
                study's `no_value`; or "unknown", if it was cut short.

        Examples:
            >>> fresh = limen.Planner(study)
            >>> fresh.tell(fresh.ask(3), [{"g": 12.5}, 40.0, "failure"])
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
        """Why no more runs are needed, or None while they are."""
        steps, stop = self._now.state.steps, self.study.stop
        is_spent = len(self._now.told) >= stop.max_evaluations
        if self._designs:
            settled = designs.stop_reason(self._now.state.design, self.study)
            return settled or ("budget" if is_spent else None)
        found = {each.verdict for each in self.targets}
        if stop.on_verdict and found and "undecided" not in found:
            return "decided"
        if self._has_settled or change_is_small(steps, stop.change):
            return "no-value" if self.estimate and self.estimate.readings else "converged"
        return "budget" if is_spent else None

    @property
    def done(self) -> bool:
        """Whether the study has a `stop_reason`."""
        return self.stop_reason is not None

    @property
    def estimate(self) -> Estimate | None:
        """The failure probability with its interval, or None before the first fit."""
        return self._now.state.estimate

    @property
    def limit_states(self) -> dict[str, LimitStateResult] | None:
        """The named ones; and `no_value`, the runs that mean failure, once there is such a run."""
        return None if self._designs and not self.study.minimize else dict(self._now.limit_states)

    @property
    def is_fitted(self) -> bool:
        """Whether there is a surrogate yet."""
        return self._now.system is not None

    @property
    def targets(self) -> list[TargetResult]:
        """Each target with its own verdict."""
        return self._now.targets(self.study)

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
        """How many times `tell` has brought something new."""
        return self._now.state.rounds

    @property
    def warnings(self) -> list[StudyWarning]:
        """Reasons to read the estimate with care."""
        state, reason, tolerance = self._now.state, self.stop_reason, self.study.stop.tolerance
        if reason is None:
            return about_data(self.study) + state.warnings
        missing = designs.about_optimum(state.design)
        warnings = state.warnings + (missing or verdicts.about_undecided(self.targets, reason))
        warnings = about_data(self.study) + warnings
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
        if self._designs:
            return now.state.design.is_settled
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
        self._designs = DesignSpace(study) if study.design_variables else None
        # A variable that sets an input's mean adds no direction of its own to the response.
        repeated = len(self._designs.parameters) if self._designs else 0
        self._design_size = study.design.initial_points or default_size(
            self._space.dimension - repeated
        )
        if discrete.is_countable(self._space):
            self._design_size = min(self._design_size, len(discrete.spare_points(self._space)))
        known = {row.tobytes() for row in self._table(self._observed).known.points.x}
        self._initial_size = max(self._design_size - len(known), 0)
        self._pending = []
        self._lock, self._telling = threading.Lock(), threading.Lock()

    def _start(self, told: tuple[Run, ...]) -> None:
        state = State(margins=[MarginState() for _ in self._failure.limit_states], seed=self.seed)
        self._now = Moment(told, state, None)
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
        design = self._spread(self._initial_size, stream(self.seed, "initial")).as_mappings(
            self._space
        )
        dealt = set(
            map(self._key, [*self._pending, *(p for p, _ in self._observed + self._now.told)])
        )
        distinct = {self._key(point): point for point in design}
        return [point for key, point in distinct.items() if key not in dealt][:count]

    def _spread(self, count: int, rng: np.random.Generator) -> Points:
        if self._designs:
            return acquisition.initial_points(self._designs, count, rng)
        return Points.from_standard(self._space, latin_hypercube(self._space, count, rng))

    def _further_points(self, pending: list[Point], count: int) -> list[Point]:
        now, space = self._now, self._space
        sent = len(now.told) + len(pending)
        out = Points.from_mappings(space, sorted(pending, key=self._key))
        if now.system is None:
            chosen = self._spread(count, stream(self.seed, "filler", sent))
        elif isinstance(now.system, DesignSurrogate):
            chosen = acquisition.choose(now.system, now.state.design, out, count)
        else:
            chosen = choose(now.system, now.state, self.study, out, count)
        if space.stepped.any():
            chosen = Points.from_physical(space, chosen.x) if self._designs else chosen
            taken = Points.from_mappings(space, [point for point, _ in self._observed + now.told])
            chosen = discrete.without_repeats(space, chosen, taken + out, now.system and now.joined)
        return chosen.as_mappings(space)

    def _learn(self, now: Moment, new: tuple[Run, ...]) -> Moment:
        if now.system is None or not now.system.models:
            require_outputs(self._space, self._failure, now.told + new)
        state = now.state.model_copy(update={"rounds": now.state.rounds + 1})
        if now.system is not None:
            state = update.checked(state, now.system, self._table(new))
        return self._fit(now.told + new, state)

    def _fit(self, told: tuple[Run, ...], state: State) -> Moment:
        system = self._system_from(told, state)
        runs_left, values = self.study.stop.max_evaluations - len(told), len(system.runs.known)
        final = runs_left <= 0
        if values == 0 and (final or len(told) >= self._initial_size):
            raise PlanningError(f"none of the {len(system.runs)} runs gave a value for failure")
        # Results may trickle in; a fit to the first few would only mislead.
        if values < 2 or (2 * len(system.runs) < self._design_size and not final):
            return Moment(told, state, None)
        if isinstance(system, DesignSurrogate):
            return Moment(told, *designs.refitted(state, system, runs_left))
        return Moment(told, *update.refitted(state, system, self.study, runs_left))

    def _system_from(self, told: tuple[Run, ...], state: State) -> SystemSurrogate:
        runs = self._table(self._observed + told)
        fields = self._space, self._failure, self.study.surrogate, runs, state.margins, self.seed
        if self._designs:
            return DesignSurrogate(*fields, designs=self._designs)
        return SystemSurrogate(*fields)

    def _surrogate(self) -> SystemSurrogate:
        if self._now.system is None:
            raise PlanningError("there is no surrogate yet: the first round has not finished")
        return self._now.system

    def _what_if_at(self, design: Mapping[str, Any], *changes: Any) -> WhatIf:
        whole, now = self._surrogate(), self._now
        assert isinstance(whole, DesignSurrogate)
        return what_if_at(whole, now.state.design, self._observed + now.told, design, changes)

    def _evidence(self) -> tuple[SystemSurrogate, Estimate, Sequence[Run]]:
        now = self._now
        if self._surrogate() and now.state.estimate is None:
            lack = "this study has no optimum" if self.study.minimize else "a curve has many"
            raise PlanningError(f"this is a question about one design, and {lack}")
        assert now.state.estimate is not None
        return now.joined, now.state.estimate, self._observed + now.told
