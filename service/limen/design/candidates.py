"""The two designs that an optimisation follows.

The best is the cheapest whose intervals lie on the safe side of their targets. Its rival is the
cheapest that the runs have not ruled out, anywhere in the range. Each is found to first order, and
then moved by what sampling shows there.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from limen.design.estimates import estimate_at, estimates_of, indices
from limen.design.first_order import BoundaryPoints
from limen.design.optimiser import START_GAP, Optimiser, Solution
from limen.design.state import DesignState
from limen.design.surrogate import DesignSurrogate
from limen.estimation.part import part_of
from limen.numerics.arrays import Array
from limen.results.answers import Estimate

# Standard deviations by which the surrogates are moved for the rival.
OPTIMISM = 2.0
# Below, all are in the reliability index.
# A limit state within this of its target is sampled.
CLOSE = 1.0
# While intervals are wider than this, a design that met them would lie far from the optimum, and
# runs there would be wasted. So the best keeps only this much in hand until the last round.
MOST_ALLOWANCE = 0.15
LARGEST_CORRECTION = 3.0
# The best aims this far above a target, since its interval is sampled anew at each design.
HAIR = 0.003
# An interval this narrow is mostly sampling error, which no run can lessen.
RESOLUTION = 0.01
MOST_MOVES = 4

Name = str | None


@dataclass(frozen=True)
class Candidate:
    """A design, with the estimates of those limit states that were sampled there."""

    optimiser: Optimiser
    solution: Solution
    estimates: dict[Name, Estimate] = field(default_factory=dict)
    boundaries: dict[Name, BoundaryPoints] = field(default_factory=dict)


@dataclass(frozen=True)
class Candidates:
    """Of one round. `is_last` says that no more runs will come."""

    whole: DesignSurrogate
    before: DesignState
    is_last: bool

    @cached_property
    def wanted(self) -> dict[Name, float]:
        """The index of each target."""
        return {name: -float(ndtri(p)) for name, p in self.whole.designs.study.targets().items()}

    @cached_property
    def best(self) -> Candidate:
        designs, before = self.whole.designs, self.before
        corrections = {name: before.corrections.get(name or "", 0.0) for name in self.wanted}
        optimiser = self._first_order(corrections, 0.0)
        known = [designs.shares(before.best.design)] if before.best else []
        tried = [self.sampled(optimiser, optimiser.optima(known)[0])]
        for move in range(1, MOST_MOVES + 1):
            last = tried[-1]
            allowances = {n: self._allowance(e) + move * HAIR for n, e in last.estimates.items()}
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
            if MOST_ALLOWANCE in map(self._allowance, tried[-1].estimates.values()):
                break
        return min(
            filter(self._will_do, tried), key=lambda each: each.solution.cost, default=tried[-1]
        )

    @cached_property
    def corrections(self) -> dict[Name, float]:
        """What sampling adds to each first-order index, at the best design."""
        found = {name: self.before.corrections.get(name or "", 0.0) for name in self.wanted}
        return found | self._corrections_at(self.best, found)

    @cached_property
    def rivals(self) -> list[Candidate]:
        """Distinct local optima under optimism, the cheapest first."""
        best, optimiser = self.best, self._first_order(self.corrections, OPTIMISM)
        earlier = [self.whole.designs.shares(self.before.rival)] if self.before.rival else []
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
            rivals.append(Candidate(own, own.improve(known.solution.z) if known else solution))
        return sorted(rivals, key=lambda each: each.solution.merit)

    def sampled(self, optimiser: Optimiser, solution: Solution) -> Candidate:
        """Sampling may also see a failure that the first order misses, and is then asked again."""
        view = self.whole.at(self.whole.designs.design(solution.z))
        earlier = estimates_of(self.before.best) if self.before.best else {}
        found = Candidate(optimiser, solution)
        for name, wanted in self.wanted.items():
            was_unmet = name in earlier and indices(earlier[name])[1] < wanted
            if solution.slacks[name] < CLOSE or was_unmet:
                part = part_of(view, name)
                found.estimates[name] = estimate_at(part)
                index = indices(found.estimates[name])[1]
                if abs(index - wanted) < CLOSE:
                    model, rng = optimiser.models[name], part.rng("boundary")
                    found.boundaries[name] = model.boundary(solution.z, part.sample, index, rng)
        return found

    @cached_property
    def _sample(self) -> Array:
        return self.whole.designs.allowed_sample(self.whole.rng("designs"))

    def _first_order(self, corrections: dict[Name, float], optimism: float) -> Optimiser:
        needs = {name: wanted - corrections[name] for name, wanted in self.wanted.items()}
        return Optimiser(self.whole, needs, self._sample, optimism)

    def _corrected(
        self, known: Candidate, optimism: float, allowances: dict[Name, float]
    ) -> Optimiser:
        """For designs near the `known` one."""
        stored = {name: self.before.corrections.get(name or "", 0.0) for name in self.wanted}
        corrections = (
            stored | self._corrections_at(known, stored) | dict.fromkeys(known.boundaries, 0.0)
        )
        needs = {n: w - corrections[n] + allowances.get(n, 0.0) for n, w in self.wanted.items()}
        return Optimiser(self.whole, needs, self._sample, optimism, known.boundaries)

    def _corrections_at(self, known: Candidate, stored: dict[Name, float]) -> dict[Name, float]:
        found = {}
        for name, estimate in known.estimates.items():
            model, wanted = replace(known.optimiser.models[name], optimism=0.0), self.wanted[name]
            index, first_order = (
                indices(estimate)[1],
                model.index(known.solution.z, wanted - stored[name]),
            )
            if abs(index - wanted) < CLOSE or index < wanted < first_order:
                found[name] = float(
                    np.clip(index - first_order, -LARGEST_CORRECTION, LARGEST_CORRECTION)
                )
        return found

    def _allowance(self, estimate: Estimate) -> float:
        low, index, _ = indices(estimate)
        return min(index - low, CLOSE if self.is_last else MOST_ALLOWANCE)

    def _will_do(self, candidate: Candidate) -> bool:
        return candidate.solution.slacks_exceed(-CLOSE) and all(
            indices(each)[1] - self._allowance(each) >= self.wanted[name]
            for name, each in candidate.estimates.items()
        )


def _are_apart(one: Array, other: Array) -> bool:
    return bool(np.abs(one - other).max() > START_GAP / 3)
