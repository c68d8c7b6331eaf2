"""The two designs that an optimisation follows.

The best is the cheapest whose intervals lie on the safe side of their targets. Its rival is the
cheapest that the runs have not ruled out, anywhere in the range. Each is found to first order, and
then moved by what sampling shows there.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from limen.estimation.estimate import Finding, estimate
from limen.estimation.intervals import indices
from limen.estimation.limit_states import Name, estimates_of
from limen.models.model_set import ModelSet
from limen.numerics.arrays import Array
from limen.optimisation.first_order import BoundaryPoints
from limen.optimisation.optimiser import START_GAP, DesignSolution, Optimiser
from limen.problem.designs import DesignSpace
from limen.problem.problem import Query, ReliabilityProblem
from limen.results.answers import Estimate, Point
from limen.results.designs import DesignResult

# Standard deviations by which the surrogates are moved for the rival.
OPTIMISM = 2.0
# Below, all are in the reliability index.
# A limit state within this of its target is sampled.
CLOSE = 1.0
# While intervals are wider than this, a design that met them would lie far from the optimum, and
# runs there would be wasted. So the best keeps only this much in hand until the last round.
MOST_ALLOWANCE = 0.15
# The best aims this far above a target, since its interval is sampled anew at each design.
SAMPLING_ALLOWANCE = 0.003


@dataclass(frozen=True)
class SampledDesign:
    """A design, with the findings on those limit states that were sampled there."""

    optimiser: Optimiser
    solution: DesignSolution
    findings: dict[Name, Finding] = field(default_factory=dict)
    boundaries: dict[Name, BoundaryPoints] = field(default_factory=dict)

    @property
    def estimates(self) -> dict[Name, Estimate]:
        return {name: each.answer() for name, each in self.findings.items()}


@dataclass(frozen=True)
class DesignSearch:
    """Finds the cheapest feasible design on the surrogates, and the rivals that could beat it.

    Args:
        models: The study's models.
        problem: Its targets and its design space.
        last_best: The last round's best design.
        last_rival: The last round's cheapest rival.
        last_corrections: What sampling then added to each first-order index.
        is_last: Whether no more runs will come.
    """

    models: ModelSet
    problem: ReliabilityProblem
    last_best: DesignResult | None
    last_rival: Point | None
    last_corrections: Mapping[Name, float]
    is_last: bool

    @property
    def designs(self) -> DesignSpace:
        assert self.problem.designs is not None
        return self.problem.designs

    @cached_property
    def wanted(self) -> dict[Name, float]:
        """The index of each target."""
        return {name: -float(ndtri(target)) for name, target in self.problem.targets.items()}

    @cached_property
    def best(self) -> SampledDesign:
        optimiser = self._first_order(self.last_corrections, 0.0)
        known = [self.designs.shares(self.last_best.design)] if self.last_best else []
        tried = [self.sampled(optimiser, optimiser.optima(known)[0])]
        for move in range(1, 5):
            last = tried[-1]
            allowances = {
                n: self._allowance(e) + move * self._sampling_allowance(e)
                for n, e in last.estimates.items()
            }
            optimiser = self._corrected(last, 0.0, allowances)
            moved = optimiser.improve(last.solution.z)
            is_close = abs(moved.cost - last.solution.cost) < 1e-3 * abs(moved.cost)
            if np.array_equal(moved.z, last.solution.z) or (is_close and self._will_do(last)):
                tried[-1] = replace(
                    last, optimiser=optimiser, solution=optimiser.judge(last.solution.z)
                )
                break
            tried.append(self.sampled(optimiser, moved))
            # While the surrogate is rough, the next round will move the design anyway.
            is_rough = MOST_ALLOWANCE in map(self._allowance, tried[-1].estimates.values())
            if is_rough or (self.models.has_scatter and not self.is_last):
                break
        return min(
            filter(self._will_do, tried), key=lambda each: each.solution.cost, default=tried[-1]
        )

    @cached_property
    def corrections(self) -> dict[Name, float]:
        """What sampling adds to each first-order index, at the best design."""
        return {**self.last_corrections, **self._corrections_at(self.best)}

    @cached_property
    def rivals(self) -> list[SampledDesign]:
        """Distinct local optima under optimism, the cheapest first."""
        best, optimiser = self.best, self._first_order(self.corrections, OPTIMISM)
        earlier = [self.designs.shares(self.last_rival)] if self.last_rival else []
        starts = [best.solution.z, *(z for z in earlier if _are_apart(z, best.solution.z))]
        found = optimiser.optima(starts)
        found = [e for i, e in enumerate(found) if all(_are_apart(e.z, o.z) for o in found[:i])]
        rivals = []
        for solution in found:
            known = None if _are_apart(solution.z, best.solution.z) else best
            # Only a distant rival that has lasted is worth a sample of its own.
            if not known and any(not _are_apart(solution.z, z) for z in earlier):
                known = self.sampled(optimiser, solution)
            own = self._corrected(known, OPTIMISM, {}) if known else optimiser
            rivals.append(SampledDesign(own, own.improve(known.solution.z) if known else solution))
        return sorted(rivals, key=lambda each: each.solution.merit)

    def sampled(self, optimiser: Optimiser, solution: DesignSolution) -> SampledDesign:
        """Sampling may also see a failure that the first order misses, and is then asked again."""
        design, found = self.designs.design(solution.z), SampledDesign(optimiser, solution)
        earlier = estimates_of(self.last_best) if self.last_best else {}
        for name, wanted in self.wanted.items():
            was_unmet = name in earlier and indices(earlier[name])[1] < wanted
            if solution.slacks[name] < CLOSE or was_unmet:
                found.findings[name] = estimate(self.models, Query(self.problem, name, design))
                model, index = found.findings[name].model, indices(found.estimates[name])[1]
                if abs(index - wanted) < CLOSE:
                    first_order, rng = optimiser.first_orders[name], model.rng("boundary")
                    found.boundaries[name] = first_order.boundary(
                        solution.z, model.sample, index, rng
                    )
        return found

    def price(self, names: Collection[Name]) -> float | None:
        """What a tenth more of these targets' indices would add to the best design's cost."""
        allowances = {name: self._allowance(each) for name, each in self.best.estimates.items()}
        optimiser = self._corrected(self.best, 0.0, allowances)
        raised = {n: need + 0.1 if n in names else need for n, need in optimiser.needs.items()}
        now, dearer = (
            replace(optimiser, needs=needs).improve(self.best.solution.z)
            for needs in (optimiser.needs, raised)
        )
        return max(dearer.cost - now.cost, 0.0) if dearer.is_feasible else None

    @cached_property
    def _sample(self) -> Array:
        return self.designs.allowed_sample(self.models.rng("designs"))

    def _first_order(self, corrections: Mapping[Name, float], optimism: float) -> Optimiser:
        needs = {name: wanted - corrections[name] for name, wanted in self.wanted.items()}
        return Optimiser(self.models, self.problem, needs, self._sample, optimism)

    def _corrected(
        self, known: SampledDesign, optimism: float, allowances: dict[Name, float]
    ) -> Optimiser:
        """An optimiser for designs near the `known` one."""
        corrections = {**self.last_corrections, **self._corrections_at(known)}
        corrections |= dict.fromkeys(known.boundaries, 0.0)
        corrections = {name: each - allowances.get(name, 0.0) for name, each in corrections.items()}
        return replace(self._first_order(corrections, optimism), boundaries=known.boundaries)

    def _corrections_at(self, known: SampledDesign) -> dict[Name, float]:
        found = {}
        for name, own in known.estimates.items():
            model, wanted = (
                replace(known.optimiser.first_orders[name], optimism=0.0),
                self.wanted[name],
            )
            first_order = model.index(known.solution.z, wanted - self.last_corrections[name])
            if abs((index := indices(own)[1]) - wanted) < CLOSE or index < wanted < first_order:
                found[name] = float(np.clip(index - first_order, -3.0, 3.0))
            elif index > wanted:
                # Far on the safe side, a penalty from a rougher surrogate would hold the design.
                found[name] = max(self.last_corrections[name], 0.0)
        return found

    def _allowance(self, own: Estimate) -> float:
        low, index, _ = indices(own)
        if self.models.has_scatter and not self.is_last:
            # Runs go to the design that will do once the budget has narrowed the interval.
            share = len(self.models.runs) / self.problem.max_evaluations
            return min((index - low) * np.sqrt(min(share, 1.0)), CLOSE)
        return min(index - low, CLOSE if self.is_last else MOST_ALLOWANCE)

    def _sampling_allowance(self, own: Estimate) -> float:
        """The ends of the wide interval that scatter leaves are themselves good to a tenth."""
        return SAMPLING_ALLOWANCE + (0.1 * self._allowance(own) if self.models.has_scatter else 0.0)

    def _will_do(self, candidate: SampledDesign) -> bool:
        return candidate.solution.slacks_exceed(-CLOSE) and all(
            indices(each)[1] - self._allowance(each) >= self.wanted[name]
            for name, each in candidate.estimates.items()
        )


def _are_apart(one: Array, other: Array) -> bool:
    return bool(np.abs(one - other).max() > START_GAP / 3)
