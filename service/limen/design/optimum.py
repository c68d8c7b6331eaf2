"""One round of the search for the cheapest design whose targets are met.

Two designs are followed. The best is the cheapest whose intervals lie on the safe side of their
targets. Its rival is the cheapest that the runs have not ruled out, anywhere in the range. Runs go
to the limit states of both, until their costs agree.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from limen.design.acquisition import needs_search
from limen.design.estimates import estimate_at, estimates_of, half_width, indices, result_at
from limen.design.optimiser import START_GAP, Optimiser, Solution
from limen.design.state import Aim, DesignState
from limen.design.surrogate import DesignSurrogate
from limen.numerics.arrays import Array
from limen.reliability.part import part_of
from limen.reliability.verdict import side_of
from limen.results.answers import Estimate
from limen.results.designs import ActiveConstraint, Optimum, PathPoint

COST_TOLERANCE = 0.005
# Standard deviations by which the surrogates are moved for the rival.
OPTIMISM = 2.0
# Below, all are in the reliability index.
# A limit state within this of its target is sampled, to correct its first-order index.
CLOSE = 1.0
# While intervals are wider than this, a design that met them would lie far from the optimum, and
# runs there would be wasted. So the best keeps only this much in hand until the last round.
MOST_ALLOWANCE = 0.15
LARGEST_CORRECTION = 3.0
# The best aims this far above a target, since its interval is sampled anew at each design.
HAIR = 0.003
# An interval this narrow is mostly sampling error, which no run can lessen.
RESOLUTION = 0.01
MOST_CORRECTIONS = 4
# The search for other regions begins once the costs agree within this many tolerances.
SEARCH_FROM = 4.0
# A cost near zero is measured against this share of its spread over all designs.
LEAST_COST = 0.05
REMEMBERED_PATH = 200

Estimates = dict[str | None, Estimate]


@dataclass(frozen=True)
class Round:
    """`is_last` says that no more runs will come."""

    whole: DesignSurrogate
    before: DesignState
    is_last: bool
    confirming_runs: int

    def advanced(self) -> DesignState:
        """The state after the round."""
        designs, study = self.whole.designs, self.whole.designs.study
        optimiser, best, estimates, biases = self._best()
        design = designs.design(best.z)
        view = self.whole.at(design)
        estimates |= {n: estimate_at(part_of(view, n)) for n in self._targets if n not in estimates}
        rivals, at_rival = self._rivals(best, biases)
        is_feasible = all(estimates[n].probability <= p for n, p in self._targets.items())
        is_met = all(side_of(estimates[n], p) == "met" for n, p in self._targets.items())
        least = (
            min(rivals[0].cost, best.cost if is_feasible else np.inf)
            if rivals[0].is_feasible or is_feasible
            else None
        )
        point = PathPoint(
            runs=len(self.whole.runs),
            design=design,
            cost=best.cost,
            least_cost=least,
            is_feasible=is_feasible,
        )
        path = [*(each for each in self.before.path if each.runs < point.runs), point]
        unit = (study.stop.cost_tolerance or COST_TOLERANCE) * max(
            abs(best.cost), LEAST_COST * optimiser.cost_scale
        )
        cost_error = best.cost - float(optimiser.cost(best.z[None], OPTIMISM)[0])
        gap = np.inf if least is None else (best.cost + cost_error - least) / unit
        active = [n for n, slack in best.slacks.items() if slack < CLOSE]
        # What sampling cannot tell apart at the rival, no run will.
        is_resolved = (
            cost_error <= unit
            and bool(at_rival)
            and not self._open(at_rival, RESOLUTION)
            and not self._open(estimates, RESOLUTION, active)
        )
        is_hopeless = least is None
        is_narrow = is_hopeless or (is_resolved if not is_met else gap <= 1 or is_resolved)
        is_narrow &= (
            bool(study.stop.on_verdict) or is_hopeless or self._is_precise(estimates, active)
        )
        is_due = is_feasible and (is_narrow or gap <= SEARCH_FROM)
        searches = [Aim(design=design, limit_state=name) for name in self._targets] * is_due
        searches = [aim for aim in searches if needs_search(self.whole, aim)]
        is_searched = is_due and not searches
        result = result_at(view, design, study, is_searched, estimates).model_copy(
            update={"cost": best.cost}
        )
        unmet = [n for n, p in self._targets.items() if side_of(estimates[n], p) != "met"]
        aims = [Aim(design=design, limit_state=n) for n in self._targets if n in (*active, *unmet)]
        for rival in rivals:
            if rival is rivals[0] or (rival.is_feasible and rival.cost < best.cost - unit):
                names = [n for n, slack in rival.slacks.items() if slack < CLOSE or n in unmet]
                aims += [Aim(design=designs.design(rival.z), limit_state=n) for n in names]
        is_settled = is_narrow and self._has_stood(path, unit) and (is_searched or not is_feasible)
        optimum = None
        if is_feasible and least is not None:
            optimum = Optimum(design=design, cost=best.cost, least_cost=least)
            optimum = explained(optimum, optimiser, best, is_settled or self.is_last)
        uncertain = (
            [best, rivals[0]] * (cost_error > unit / 4 or gap > 1) * bool(self.whole.cost_models)
        )
        return DesignState(
            aims=aims,
            searches=searches,
            is_searched=is_searched,
            is_narrow=is_narrow,
            is_settled=is_settled and study.stop.tolerance > 0,
            needs_meaning=result.estimate.readings is not None and not is_met,
            best=result,
            optimum=optimum,
            rival=designs.design(rivals[0].z),
            is_hopeless=is_hopeless,
            path=path[-REMEMBERED_PATH:],
            corrections={name or "": bias for name, bias in biases.items()},
            cost_runs=[
                designs.design(each.z)
                for each in uncertain
                if best.cost != each.cost or each is best
            ][: 1 + (gap > 1)],
        )

    @cached_property
    def _targets(self) -> dict[str | None, float]:
        return self.whole.designs.study.targets()

    @cached_property
    def _wanted(self) -> dict[str | None, float]:
        return {name: -float(ndtri(target)) for name, target in self._targets.items()}

    @cached_property
    def _sample(self) -> Array:
        return self.whole.designs.allowed_sample(self.whole.rng("designs"))

    def _best(self) -> tuple[Optimiser, Solution, Estimates, dict[str | None, float]]:
        """With the estimates sampled there, and what they add to each first-order index."""
        designs, before = self.whole.designs, self.before
        biases = {name: before.corrections.get(name or "", 0.0) for name in self._targets}
        needs = {name: wanted - biases[name] for name, wanted in self._wanted.items()}
        optimiser = Optimiser(self.whole, needs, self._sample)
        known = [designs.shares(before.best.design)] if before.best else []
        best, watched = optimiser.optima(known)[0], self._unmet_before
        fallback = None
        for attempt in range(MOST_CORRECTIONS):
            estimates, needs, misses = self._sampled(best, watched), dict(optimiser.needs), [0.0]
            is_rough = False
            for name, estimate in estimates.items():
                low, index, _ = indices(estimate)
                first_order = best.slacks[name] + needs[name]
                allowance = min(index - low, LARGEST_CORRECTION if self.is_last else MOST_ALLOWANCE)
                if (
                    abs(index - self._wanted[name]) < CLOSE
                    or index < self._wanted[name] < first_order
                ):
                    biases[name] = float(
                        np.clip(index - first_order, -LARGEST_CORRECTION, LARGEST_CORRECTION)
                    )
                is_rough |= allowance < index - low
                needs[name] = self._wanted[name] - biases[name] + allowance + HAIR * (1 + attempt)
                misses.append(self._wanted[name] + allowance - index)
            if max(misses) <= 0 and (fallback is None or best.cost < fallback[1].cost):
                fallback = optimiser, best, estimates
            change = max(abs(needs[name] - need) for name, need in optimiser.needs.items())
            is_done = (max(misses) <= 0 and change < RESOLUTION) or (
                is_rough and attempt > 0 and max(misses) < MOST_ALLOWANCE
            )
            if is_done or attempt == MOST_CORRECTIONS - 1:
                break
            optimiser = optimiser.needing(needs)
            moved = optimiser.improve(best.z)
            is_same, best = np.array_equal(moved.z, best.z), moved
            if is_same:
                break
        return *(fallback or (optimiser, best, estimates)), biases

    @property
    def _unmet_before(self) -> list[str | None]:
        """Sampling may see a failure that the first order misses."""
        earlier = estimates_of(self.before.best) if self.before.best else {}
        return [n for n, p in self._targets.items() if n in earlier and earlier[n].probability > p]

    def _rivals(
        self, best: Solution, biases: dict[str | None, float]
    ) -> tuple[list[Solution], Estimates]:
        """Distinct local optima under optimism, the cheapest first, and the estimates at it."""
        designs = self.whole.designs
        needs = {name: wanted - biases[name] for name, wanted in self._wanted.items()}
        optimiser = Optimiser(self.whole, needs, self._sample, OPTIMISM)
        earlier = [designs.shares(self.before.rival)] if self.before.rival else []
        found = optimiser.optima([best.z, *(z for z in earlier if _are_apart(z, best.z))])
        estimates: Estimates = {}
        # Only a rival that holds the study up for good is worth a correction of its own.
        if self.before.rival and np.allclose(earlier[0], found[0].z, atol=START_GAP / 10):
            estimates = self._sampled(found[0], [])
            refuted = {n: self._wanted[n] - indices(e)[2] for n, e in estimates.items()}
            raised = {
                n: needs[n] + found[0].slacks[n] + min(miss, CLOSE)
                for n, miss in refuted.items()
                if miss > 0
            }
            if raised and found[0].is_feasible:
                found[0], estimates = optimiser.needing(needs | raised).improve(found[0].z), {}
                found.sort(key=lambda each: each.merit)
        distinct = [e for i, e in enumerate(found) if all(_are_apart(e.z, o.z) for o in found[:i])]
        return distinct, estimates

    def _sampled(self, solution: Solution, watched: list[str | None]) -> Estimates:
        view = self.whole.at(self.whole.designs.design(solution.z))
        names = [
            name for name, slack in solution.slacks.items() if slack < CLOSE or name in watched
        ]
        return {name: estimate_at(part_of(view, name)) for name in names}

    def _open(
        self, estimates: Estimates, width: float, also: list[str | None] | None = None
    ) -> bool:
        """Whether an interval wider than this holds its target, or is one of those named."""
        return any(
            half_width(each, self._wanted[name] - CLOSE, self._wanted[name] + CLOSE) > width
            for name, each in estimates.items()
            if side_of(each, self._targets[name]) == "undecided" or name in (also or ())
        )

    def _is_precise(self, estimates: Estimates, names: list[str | None]) -> bool:
        tolerance = self.whole.designs.study.stop.tolerance
        return all(
            abs(end - estimates[name].probability) <= tolerance * self._targets[name]
            for name in names
            for end in estimates[name].interval
        )

    def _has_stood(self, path: list[PathPoint], unit: float) -> bool:
        """Whether the last few runs have left the answer as it was."""
        last = path[-1]
        for point in reversed(path):
            if last.least_cost is None:
                if point.least_cost is not None:
                    return False
            elif abs(point.cost - last.cost) > SEARCH_FROM * unit:
                return False
            if last.runs - point.runs >= self.confirming_runs:
                return True
        return False


def explained(optimum: Optimum, optimiser: Optimiser, best: Solution, with_prices: bool) -> Optimum:
    """With its active constraints. Each price costs an optimisation, so they come at the end."""
    designs, tenth = optimiser.designs, 0.1

    def price(names: list[str | None]) -> float | None:
        if not with_prices:
            return None
        needs = {name: need + tenth * (name in names) for name, need in optimiser.needs.items()}
        dearer = optimiser.needing(needs).improve(best.z)
        return max(dearer.cost - best.cost, 0.0) if dearer.is_feasible else None

    names, total = (
        [name for name, slack in best.slacks.items() if slack < tenth],
        price([*best.slacks]),
    )
    active = [
        ActiveConstraint(
            kind="target", name=name, cost_of_a_tenth=price([name]) if len(names) > 1 else total
        )
        for name in names
    ]
    nudges = np.eye(len(best.z))[designs.is_continuous] * 1e-3
    around = designs.excesses(np.vstack([best.z, best.z + nudges, best.z - nudges]))
    for text, excesses in zip(designs.study.constraints, around, strict=True):
        if excesses.max() > -1e-12:
            active.append(ActiveConstraint(kind="constraint", name=text))
    for (name, variable), share in zip(designs.variables.items(), best.z, strict=True):
        if not variable.values and abs(share - 0.5) > 0.5 - 1e-5:
            active.append(ActiveConstraint(kind="lower" if share < 0.5 else "upper", name=name))
    return optimum.model_copy(update={"active": active, "cost_of_a_tenth": total})


def _are_apart(one: Array, other: Array) -> bool:
    return bool(np.abs(one - other).max() > START_GAP / 3)
