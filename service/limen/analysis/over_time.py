"""Pf by each time, the hazard and the service life, from one set of runs.

`estimate` gives Pf at a few times, the knots. Between two, the later one's sample says when its
points first fail.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from limen.analysis.subject import Subject
from limen.estimation.errors import NORMAL_QUANTILE
from limen.estimation.failure_model import FailureModel
from limen.estimation.intervals import estimate_of, ordered
from limen.estimation.limit_states import Name
from limen.estimation.margins import difference
from limen.estimation.parts import Parts
from limen.models.members.extreme import Extreme
from limen.numerics.arrays import TINY, Array
from limen.problem.failure import LimitState
from limen.problem.histories import Until, histories_in, times_of
from limen.problem.members import Members
from limen.problem.policy import CLEARLY_SAFE, CONFIRMING_RUNS, SMALLEST_PROBABILITY
from limen.problem.rulers import common_steps
from limen.results.answers import Estimate, Reading, Readings, StudyWarning
from limen.results.arrays import OverTime, ServiceLife, TimePoint
from limen_syntax.expression.tree import Reduction

MOST_TIMES = 256
# A sample tells when its points fail down to about this share of its mass, so knots lie so close.
KNOT_RATIO, MOST_KNOTS, LEAST_PROBABILITY = 6.0, 12, 1e-10
# Where each knot needs a model of its own, so many lie evenly, and so many more close in on the
# service life.
EVEN_KNOTS, CLOSING_KNOTS = 9, 3
# Heuristic: members that are foretold to this share of their spread hold at any time.
FORETOLD = 0.1
# The hazard is a difference over this share of the times to either side, or the sample's noise
# would swamp it.
HAZARD_REACH = 0.025


@dataclass(frozen=True)
class Timeline:
    """One event's histories."""

    model: FailureModel

    @cached_property
    def times(self) -> Array:
        """Those that Pf is given by. It is empty if the event reads no history."""
        runs, own = self.model.models.runs, []
        for comparison in self._comparisons:
            found = (next(histories_in(comparison, values), None) for values in runs.known)
            own.append(common_steps([times_of(*each[1:]) for each in found if each]))
        if not own:
            return np.empty(0)
        times = max(own, key=lambda each: each[-1])
        times = times[times >= min(max(each[0] for each in own), times[-1])]
        return np.union1d(times[:: -(-len(times) // MOST_TIMES)], times[-1:])

    @cached_property
    def undone(self) -> LimitState | None:
        """A comparison that held by some time in a run but not later, or that only could."""
        runs = self.model.models.runs
        for each in self._comparisons:
            members = self._members(each)
            if members and members.sense > 0:
                continue
            times = self.times[np.linspace(0, len(self.times) - 1, 5).astype(int)]
            margins = np.array([runs.values(difference(Until.cut(each, t))) for t in times])
            with np.errstate(invalid="ignore"):
                if (np.diff(margins, axis=0) > 1e-9 * np.abs(margins[1:])).any():
                    return each
        return None

    def estimates(self, whole: Estimate, target: float | None) -> list[Estimate]:
        """By each time. None falls, and the last is the `whole`."""
        knots, shares = self._by_members(whole) if self._has_members else self._even(whole, target)
        places = sorted(knots)
        knots = dict(zip(places, ordered([knots[p] for p in places], len(places) - 1), strict=True))
        found = dict(knots)
        for start, end in pairwise(places):
            ends = knots[start], knots[end]
            is_resolved = ends[0].probability * KNOT_RATIO**2 >= ends[1].probability
            for place in range(start + 1, end):
                if end in shares:
                    own = shares[end].between(start, place, end)
                else:
                    own = _share_by_index(self.times[[start, place, end]], *ends), 1.0
                found[place] = _between(*ends, own[0], own[1] if is_resolved else 1.0)
        return ordered([found[place] for place in sorted(found)], len(found) - 1)

    def _by_members(self, whole: Estimate) -> tuple[dict[int, Estimate], dict[int, "Passages"]]:
        """Knots from the end backward, each where the sample of the one before runs thin."""
        place, model = len(self.times) - 1, self.model
        knots, shares = {place: whole}, {}
        while place > 0:
            shares[place] = own = Passages.of(model, self.times)
            is_last = len(knots) == MOST_KNOTS or knots[place].probability < LEAST_PROBABILITY
            thin = np.searchsorted(own.masses, own.masses[place] / KNOT_RATIO)
            place = 0 if is_last else int(min(thin, place - 1))
            model, knots[place] = self._at(place)
        return knots, shares

    def _even(
        self, whole: Estimate, target: float | None
    ) -> tuple[dict[int, Estimate], dict[int, "Passages"]]:
        last = len(self.times) - 1
        places = np.unique(np.linspace(0, last, EVEN_KNOTS).round().astype(int))[:-1].tolist()
        knots = {place: self._at(place)[1] for place in places} | {last: whole}
        for _ in range(CLOSING_KNOTS if target else 0):
            end = min((p for p in knots if knots[p].probability > (target or 0)), default=0)
            start = max((p for p in knots if p < end), default=end)
            if end - start > 1:
                knots[(start + end) // 2] = self._at((start + end) // 2)[1]
        return knots, {}

    def _at(self, place: int) -> tuple[FailureModel, Estimate]:
        time, cut, own_models = float(self.times[place]), dict[LimitState, LimitState](), []
        for each in self._comparisons:
            members = self._members(each)
            if members and members.times.min() <= time:
                cut[each] = members.among(members.times <= time, f"by {time!r}", time)
            else:
                cut[each] = Until.cut(each, time)
            if isinstance(cut[each], Until) or not self._is_by_members(each):
                own_models.append(cut[each])
        failure, models = self.model.failure.replacing(cut), self._parts.with_own_models(own_models)
        finding, answer = self._parts.estimate(failure, models, is_final=True)
        if not _is_supported(finding.model):
            # A response may be flat at every run and yet blow up, so only later times bound it.
            answer = answer.model_copy(update={"interval": (0.0, 1.0)})
        return finding.model, answer

    @cached_property
    def _parts(self) -> Parts:
        return Parts(self.model)

    @cached_property
    def _comparisons(self) -> list[LimitState]:
        """Those that read a history. Any other holds from the start, or never."""
        known = self.model.models.runs.known
        return [
            each
            for each in self.model.failure.limit_states
            if any(next(histories_in(each, values), None) for values in known)
        ]

    def _members(self, comparison: LimitState) -> Members | None:
        """None also if a member's margin reads a whole history, as in max(load) > min(strength)."""
        models = self.model.models
        if (data := models.member_data(comparison.text)) is None:
            return None
        sides = (
            s for a in data.members.arguments for c in a.comparisons for s in (c.left, c.right)
        )
        reduced = (node for side in sides for node in side.nodes() if isinstance(node, Reduction))
        return None if any(n.names & models.runs.array_names for n in reduced) else data.members

    def _is_by_members(self, comparison: LimitState) -> bool:
        models = self.model.models
        data = self._members(comparison) and models.member_data(comparison.text)
        return bool(data and data.is_in_use(models.state(data.name)))

    @property
    def _has_members(self) -> bool:
        """Whether the surrogates say when each failing point fails."""
        return self.model.is_smooth and all(map(self._is_by_members, self._comparisons))


@dataclass(frozen=True)
class Passages:
    """A sample's mass that has failed by each time, and the sum of its squared weights."""

    masses: Array
    squares: Array

    @classmethod
    def of(cls, model: FailureModel, times: Array) -> "Passages":
        # A sample's size falls with its inputs, and that of many would be too small.
        shrink = 1 if model.space.dimension > 16 else 4
        u, weights = model.sample.larger(model.rng("passages"), shrink)
        is_failing, weights = model.event.level(u) < 0, weights * model.event.weight(u)
        points, weights, firsts = model.event.locate(u[is_failing]), weights[is_failing], []
        for margin in model.margins:
            surrogate = margin.model.smooth[0]
            data = model.models.member_data(margin.comparison.whole.text)
            if not (isinstance(surrogate, Extreme) and data and data.members.sense > 0):
                firsts.append(np.where(surrogate.mean(points) < 0, -np.inf, np.inf))
                continue
            own = data.members.times[surrogate.columns]
            blocks = (points[start : start + 1024] for start in range(0, len(points) + 1, 1024))
            found = (np.where(surrogate.member_means(each) < 0, own, np.inf) for each in blocks)
            firsts.append(np.concatenate([each.min(axis=1) for each in found]))
        # Like margins, times join by the least for `or` and the greatest for `and`.
        places = np.searchsorted(times, model.failure.combine(firsts)).clip(max=len(times) - 1)
        return cls(*(np.bincount(places, w, len(times)).cumsum() for w in (weights, weights**2)))

    def between(self, start: int, place: int, end: int) -> tuple[float, float]:
        """The share of the failures from `start` to `end` that come by `place`, and its error."""
        (before, after), squares = (
            np.diff(x[[start, place, end]]) for x in (self.masses, self.squares)
        )
        if (total := before + after) <= 0:
            return (place - start) / (end - start), 1.0
        variance = squares @ np.square([after / total, before / total])
        return before / total, NORMAL_QUANTILE * float(np.sqrt(np.abs(variance))) / total


def over_time(subject: Subject, name: Name = None) -> OverTime | None:
    """None unless the event reads a history, and stays failed once it has failed."""
    timeline, problem = Timeline(subject.model(name)), subject.query.problem
    if problem.failure.axes.time is None or not len(timeline.times) or timeline.undone:
        return None
    times, target = timeline.times, problem.targets.get(name)
    estimates = timeline.estimates(subject.estimate(name), target)
    hazards = _hazards(times, estimates)
    return OverTime(
        axis=problem.failure.axes.time,
        items=[
            TimePoint(time=time, estimate=estimate, hazard=hazard)
            for time, estimate, hazard in zip(times, estimates, hazards, strict=True)
        ],
        service_life=_service_life(times, estimates, target) if target else None,
        target=target,
    )


def shortest(lives: list[ServiceLife]) -> ServiceLife | None:
    """The life under several targets at once."""
    if not lives:
        return None
    time = min((each.time for each in lives if each.time is not None), default=None)
    latest = min((e.interval[1] for e in lives if e.interval[1] is not None), default=None)
    return ServiceLife(time=time, interval=(min(each.interval[0] for each in lives), latest))


def about_histories(model: FailureModel) -> list[StudyWarning]:
    """Warnings of histories that end early, and of a `time` that gives no Pf over time."""
    runs, axis, found = model.models.runs, model.failure.axes.time, []
    if axis is None or not model.margins:
        return []
    ends = np.min([runs.early_ends(each) for each in model.failure.limit_states], axis=0)
    if count := int((np.isfinite(ends) & model.runs.is_unknown).sum()):
        message = (
            f"In {count} of {len(runs)} runs a history ends before the others do, the first at "
            f"{axis} {ends.min():g}, and has not reached its limit. Such a run has no value. Say "
            "`no_value: failure` if it has collapsed, or `no_value: safe` if it has come to rest."
        )
        found.append(StudyWarning(code="short-history", message=message))
    timeline, reason = Timeline(model), ""
    if not len(timeline.times):
        reason = f"`failure` reads no whole array along {axis}. Check `axes`."
    elif undone := timeline.undone:
        reason = f"{undone.name} can hold by one time and not by a later one."
    if reason:
        message = f"There is no Pf over time: {reason}"
        found.append(StudyWarning(code="not-over-time", message=message))
    return found


def _is_supported(model: FailureModel) -> bool:
    """Whether some runs lie near this boundary, or else the surrogates foretell every run."""
    smooth = [each for margin in model.margins for each in margin.model.smooth]
    if all(e.left_out_error < FORETOLD if isinstance(e, Extreme) else e.is_exact for e in smooth):
        return True
    levels = model.event.combine(model.event.means(model.runs.known.points))
    return bool((np.abs(levels) < CLEARLY_SAFE).sum() >= CONFIRMING_RUNS)


def _share_by_index(times: Array, start: Estimate, end: Estimate) -> float:
    """The share of the rise that comes by the middle time, if the reliability index is linear."""
    ends = np.clip([start.probability, end.probability], SMALLEST_PROBABILITY, 1 - 1e-12)
    own = ndtr(np.interp(times[1], times[::2], ndtri(ends)))
    return float(np.clip((own - ends[0]) / (ends[1] - ends[0] + TINY), 0.0, 1.0))


def _between(start: Estimate, end: Estimate, share: float, error: float) -> Estimate:
    """That share of the way. With an error of 1, the band spans the intervals of both."""

    def reading(a: Estimate | Reading, b: Estimate | Reading) -> Reading:
        lower = np.interp(share - error, [0, 1], [a.interval[0], b.interval[0]])
        upper = np.interp(share + error, [0, 1], [a.interval[1], b.interval[1]])
        own = np.interp(share, [0, 1], [a.probability, b.probability])
        return Reading(probability=own, interval=(min(lower, own), max(upper, own)))

    own, readings = reading(start, end), None
    if (late := end.readings) is not None:
        safe, failure = (
            (start.readings.safe, start.readings.failure) if start.readings else [start] * 2
        )
        readings = Readings(safe=reading(safe, late.safe), failure=reading(failure, late.failure))
    doubt = (1 - share) * start.misclassification + share * end.misclassification
    return estimate_of(own.probability, *own.interval, doubt, readings)


def _hazards(times: Array, estimates: list[Estimate]) -> Array:
    """The slope of −ln(1 − Pf)."""
    risks = -np.log1p(-np.minimum([each.probability for each in estimates], 1 - 1e-12))
    reach, places = max(int(HAZARD_REACH * len(times)), 1), np.arange(len(times))
    before, after = np.maximum(places - reach, 0), np.minimum(places + reach, len(times) - 1)
    return (risks[after] - risks[before]) / (times[after] - times[before] + TINY)


def _service_life(times: Array, estimates: list[Estimate], target: float) -> ServiceLife:
    """The interval runs from the last time that surely meets the target to the first that fails."""
    figures = np.array(
        [[each.interval[1], each.probability, each.interval[0]] for each in estimates]
    )
    earliest, likeliest, latest = (figures <= target).sum(axis=0).tolist()
    time = None
    if likeliest < len(times):
        around = slice(max(likeliest - 1, 0), likeliest + 1)
        time = float(np.interp(np.log(target), np.log(figures[around, 1] + TINY), times[around]))
    end = float(times[latest]) if latest < len(times) else None
    return ServiceLife(time=time, interval=(float(times[max(earliest - 1, 0)]), end))
