"""One query on the models: its event under its measure, and the runs as that event sees them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from limen.estimation.audit import Audit
from limen.estimation.elliptic import narrowed
from limen.estimation.errors import SampledProbability, refine, sample_probability
from limen.estimation.event import Event
from limen.estimation.evidence import (
    LEAST_PROBABILITY,
    Exact,
    Factor,
    GivenEvent,
    Reading,
    factor_of,
)
from limen.estimation.importance import ImportanceSample
from limen.estimation.margins import Margin, as_modelled, difference, margin_of
from limen.estimation.measure import Measure
from limen.estimation.outcomes import Outcomes
from limen.estimation.strata import MOST_STRATA, stratified_sample
from limen.models import calibration
from limen.models.classifiers.classifier import Classifier
from limen.models.classifiers.plateaus import stand_ins
from limen.models.formula import Formula, Joint, Single, Switch
from limen.models.model_set import ModelSet
from limen.models.output import MOST_RUNS
from limen.models.scatter.fits import LawFit
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array, Mask
from limen.probability import InputSpace
from limen.probability.points import Points
from limen.problem.failure import FailureCriterion
from limen.problem.policy import FARTHEST_U
from limen.problem.problem import Query
from limen.problem.scenarios import Scenarios

# Heuristics, in nats. Runs with no value mark a region unless chance explains them better by the
# first: a few runs soon refute a false region, whereas a missed one would leave the interval
# wrong. A study ends on such a region only once it is likelier than chance by the second.
BENEFIT_OF_DOUBT, PROOF = 1.0, 4.0
# Heuristic: a run stands for the designs within this share of each variable's range.
NEARBY = 0.1
EVIDENCE_PRECISION = 0.01


@dataclass(frozen=True)
class FailureModel:
    """The event of a `query`, as the `models` see it. Make one with `failure_model`."""

    models: ModelSet
    query: Query

    def rng(self, purpose: str, *counts: int) -> np.random.Generator:
        return self.models.rng(purpose, *counts)

    @cached_property
    def measure(self) -> Measure:
        return Measure.of(self.query.problem, self.query.design, self.query.inputs)

    @property
    def space(self) -> InputSpace:
        return self.measure.space

    @cached_property
    def failure(self) -> FailureCriterion:
        """The event, with only its own comparisons."""
        return self.query.problem.failure.part(self.query.limit_state)

    @cached_property
    def modelled(self) -> FailureCriterion:
        """The event, by the comparisons that have models."""
        return as_modelled(self.failure, self.models.runs, self.models.scatter)

    @cached_property
    def margins(self) -> list[Margin]:
        """Of those comparisons to which some run has given a value."""
        found = (margin_of(self.models, each) for each in self.modelled.limit_states)
        return [each for each in found if each]

    @property
    def laws(self) -> list[LawFit]:
        """Those that are fitted to its margins' scatter."""
        return [each.model.law for each in self.margins if each.model.law]

    @cached_property
    def own_runs(self) -> Outcomes:
        """Every run, with the u that it had at its own design."""
        query = self.query
        return Outcomes.of(self.models.runs, query.problem.failure, query.limit_state)

    @cached_property
    def runs(self) -> Outcomes:
        """Every run, with the u that its inputs have under this measure."""
        return replace(self.own_runs, points=self.place(self.own_runs.points))

    def place(self, points: Points) -> Points:
        is_own = self.query.design is None and self.query.inputs is None
        return points if is_own else self.measure.place(points)

    @cached_property
    def is_nearby(self) -> Mask:
        """Whether each run is near enough to this design to say where it fails."""
        designs, design = self.query.problem.designs, self.query.design
        if designs is None or design is None:
            return np.ones(len(self.runs), dtype=bool)
        z = self.models.derived("designs", lambda: designs.shares_at(self.models.runs.points))
        # A variable that only sets a distribution has already been allowed for in u.
        is_read = [name not in designs.parameters for name in designs.variables]
        # A failing run so far out lies where there is no probability to lose.
        is_remote = self.runs.is_failing & (np.linalg.norm(self.runs.points.u, axis=1) > FARTHEST_U)
        return (np.abs(z - designs.shares(design))[:, is_read] <= NEARBY).all(axis=1) & ~is_remote

    @property
    def has_seen_failure(self) -> bool:
        return bool(self.runs.is_failing.any())

    @property
    def descriptions(self) -> list[str]:
        """What a user is told of each surrogate."""
        found = [each.model.description for each in self.margins]
        has_sides = any((np.isinf(sides) & lacks).any() for sides, lacks in self._comparisons)
        return [*found, "classifier of runs with no value"] if has_sides or not found else found

    @property
    def is_refuted(self) -> bool:
        """Whether the last runs were so far off that the earlier surrogates meant nothing."""
        smooth = (each for each in self.margins if each.model.smooth)
        return any(calibration.is_refuted(each.state.misses) for each in smooth)

    @property
    def is_smooth(self) -> bool:
        """Whether each comparison is one regression, with no region or piece."""
        is_single = len(self.event.formula.surrogates) == len(self.margins)
        return is_single and all(each.model.smooth for each in self.margins)

    @cached_property
    def event(self) -> Event:
        """Failure, with the margins carried on into any region of unknown meaning."""
        return self._event(self._formula(None))

    @cached_property
    def sample(self) -> ImportanceSample:
        """Where failure is likelier than not, the safe side is the rare one, and is sampled."""
        event = self.event
        levels = event.level(self.rng("sides").standard_normal((64, event.dimension)))
        if self.factors or np.mean(levels < 0) < 0.8:
            return self._gather(event, "population")
        safety = self._event(Joint([event.formula], lambda levels: -levels[0]))
        found = self._gather(safety, "population")
        return replace(found, view=replace(found.view, event=event))

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        """The likelihood of each piece of evidence. A query over all designs has no measure."""
        problem = self.query.problem
        given = () if problem.designs and self.query.design is None else problem.given
        return self.models.derived(
            ("factors", given), lambda: tuple(factor_of(self.models, each) for each in given)
        )

    def sample_of_evidence(self, factors: tuple[Factor, ...]) -> ImportanceSample:
        """For the mean of these factors' product. Every event under one measure shares it."""

        def gather() -> ImportanceSample:
            always = Single(Exact(self.models.runs.points, lambda _: -1.0))
            return self._gather(GivenEvent(always, *self._placing, factors), "evidence")

        return self.models.derived(("evidence", factors, *self._measure_key), gather)

    @property
    def evidence(self) -> SampledProbability | None:
        """The mean likelihood of all the evidence, if there is any."""

        def measure() -> SampledProbability:
            sample, rng = self.sample_of_evidence(self.factors), self.rng("evidence paths")
            return refine(sample_probability(sample, rng), sample, EVIDENCE_PRECISION, rng)

        key = "normaliser", self.query.problem.given, *self._measure_key
        return self.models.derived(key, measure) if self.factors else None

    @property
    def normaliser(self) -> float:
        """What the joint probability of the event and the evidence is divided by."""
        return max(self.evidence.probability, LEAST_PROBABILITY) if self.evidence else 1.0

    @cached_property
    def bounds(self) -> list[ImportanceSample]:
        """For failure with the unknown region read as safe, then as failing; or empty."""
        if self.unknown_region is None:
            return []
        events = (self._event(self._formula(reading)) for reading in (1.0, -1.0))
        return [self._gather(event, "bounds") for event in events]

    @cached_property
    def unknown_region(self) -> Classifier | None:
        """Where runs give no value of known meaning, if they do so by place and not by chance."""
        unknown = [np.isnan(sides) for sides, _ in self._comparisons]
        return self._unknown_region(np.logical_or.reduce(unknown))

    @property
    def is_region_proven(self) -> bool:
        return self.unknown_region is not None and self.unknown_region.advantage > PROOF

    @cached_property
    def collapses(self) -> list[Classifier]:
        """The regions where runs mean failure without a number."""
        gates = [self._gate(sides, is_missing, -1) for sides, is_missing in self._comparisons]
        return list(dict.fromkeys(each for each in gates if isinstance(each, Classifier)))

    def audits(self, sample: ImportanceSample) -> list[Audit]:
        """One for each region of the sample's event whose runs tell only that they fail."""
        gates = [*self.collapses, *(each.model.failing_gate for each in self.margins)]
        own = sample.view.event.surrogates
        return [Audit(sample, gate) for gate in gates if gate and gate in own]

    @cached_property
    def lists(self) -> list[Scenarios]:
        """The problem's lists of scenarios, under this measure."""
        return list(filter(None, (Scenarios.of(self.space, n) for n in self.query.problem.lists)))

    @cached_property
    def strata(self) -> Scenarios | None:
        """The longest list whose values can be sampled and searched one by one."""
        lists = filter(self.can_stratify, self.lists)
        return max(lists, key=lambda each: len(each.values), default=None)

    def can_stratify(self, scenarios: Scenarios) -> bool:
        has_others = scenarios.normals.shape[1] < self.space.dimension
        return has_others and scenarios.is_independent and len(scenarios.values) <= MOST_STRATA

    def _gather(self, event: Event, purpose: str) -> ImportanceSample:
        if self.strata:
            return stratified_sample(event, self.strata, self.rng(purpose))
        found = ImportanceSample.gather(event, self.rng(purpose))
        is_measured = any(isinstance(each, Reading) for each in self.factors)
        return narrowed(found, self.rng("narrowing")) if is_measured else found

    def _event(self, formula: Formula) -> Event:
        if self.factors:
            return GivenEvent(formula, *self._placing, self.factors, self.normaliser)
        return Event(formula, *self._placing)

    @property
    def _placing(self) -> tuple[int, Callable[[Array], Points], Array]:
        return self.space.dimension, self.measure.locate, self.runs.points.u[:MOST_RUNS]

    @property
    def _measure_key(self) -> tuple[str, InputSpace | None]:
        return str(self.query.design), self.query.inputs

    @cached_property
    def _comparisons(self) -> list[tuple[Array, Mask]]:
        """For each comparison, every run's margin or the meaning in its place, and which is so."""
        runs = self.models.runs
        if not self.failure.limit_states:
            return [(self.own_runs.margins, np.ones(len(runs), dtype=bool))]
        values = [runs.values(difference(each)) for each in self.modelled.limit_states]
        return [(np.where(np.isnan(v), runs.meanings, v), np.isnan(v)) for v in values]

    def _formula(self, reading: float | None) -> Formula:
        """`reading` is the margin in a region of unknown meaning. By default it has none."""
        margins = [margin_of(self.models, each) for each in self.modelled.limit_states] or [None]
        parts = []
        for margin, (sides, is_missing) in zip(margins, self._comparisons, strict=True):
            part = self._with_meanings(margin, sides, is_missing)
            if reading and (region := self._unknown_region(np.isnan(sides))):
                part = Switch(region, reading, part)
            parts.append(part)
        return Joint(parts, self.modelled.combine) if len(parts) > 1 else parts[0]

    def _with_meanings(self, margin: Margin | None, sides: Array, is_missing: Mask) -> Formula:
        """One comparison's formula, switched off where runs tell only a side."""
        if margin is None:
            is_known = ~np.isnan(sides)
            return Single(self.models.gate(sides < 0, is_known if is_known.any() else ~is_known))
        formula, values = margin.model.formula, sides[~is_missing]
        # Predictions show a side alone as the largest real margin.
        largest = float(np.abs(values[~stand_ins(values)]).max(initial=0.0)) or 1.0
        for sign in (1, -1):
            if gate := self._gate(sides, is_missing, sign):
                formula = Switch(gate, sign * largest, formula)
        return formula

    def _gate(self, sides: Array, is_missing: Mask, sign: int) -> Surrogate | None:
        """The region where missing values mean failure (−1), or safety (1) among the rest."""
        inside, among = is_missing & (sign * sides > 0), ~np.isnan(sides)
        if sign > 0:
            among &= ~(is_missing & (sides < 0))
        return self.models.gate(inside, among) if inside.any() else None

    def _unknown_region(self, is_unknown: Mask) -> Classifier | None:
        if not is_unknown.any():
            return None
        region = self.models.region(is_unknown, np.ones_like(is_unknown), by_chance=True)
        return region if region.advantage > -BENEFIT_OF_DOUBT else None


def failure_model(models: ModelSet, query: Query) -> FailureModel:
    """The query's event on these models. The latest few are kept, with their samples."""
    if query.inputs is not None:
        models = models.in_physical_units
    kept: dict[Query, FailureModel] = models.derived("failure models", dict)
    found = kept.setdefault(query, FailureModel(models, query))
    for oldest in list(kept)[:-32]:
        kept.pop(oldest, None)
    return found
