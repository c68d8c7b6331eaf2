"""One round of an optimisation: how far the best design is settled, and what to run next.

Runs go to the limit states of the best design and of its rivals, until their costs agree.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limen.design.acquisition import needs_search
from limen.design.candidates import CLOSE, OPTIMISM, RESOLUTION, Candidate, Candidates, Name
from limen.design.estimates import estimate_at, half_width, result_at
from limen.design.state import Aim, DesignState, Search
from limen.estimation.part import Part, part_of
from limen.estimation.verdict import side_of
from limen.results.answers import Estimate, Point
from limen.results.designs import ActiveConstraint, Optimum, PathPoint

COST_TOLERANCE = 0.005
# Once the costs agree within this many tolerances, the search for other regions begins. The best
# design counts as confirmed if the last few runs have moved its cost by no more.
NEARLY = 4.0
# A cost near zero is measured against this share of its spread over all designs.
LEAST_COST = 0.05
REMEMBERED_PATH = 200
TENTH = 0.1
# A constraint or a bound is active within this share of a variable's range.
TOUCHING = 1e-3


@dataclass(frozen=True)
class Round(Candidates):
    confirming_runs: int

    def advanced(self) -> DesignState:
        """The state after the round."""
        study, best = self.whole.designs.study, self.best.solution
        is_due = self._is_feasible and (self._is_narrow or self._gap <= NEARLY)
        searches = [
            Search(design=self._design, limit_state=n, probability=p)
            for n, p in self._targets.items()
        ] * is_due
        search_runs = self.before.search_runs_after(len(self.whole.runs))
        searches = [aim for aim in searches if needs_search(self.whole, aim, search_runs)]
        is_searched = is_due and not searches
        is_settled = self._is_narrow and self._has_stood and (is_searched or not self._is_feasible)
        is_settled &= study.stop.tolerance > 0
        result = result_at(self._view, self._design, study, is_searched, self._estimates)
        rival = self.whole.designs.design(self.rivals[0].solution.z)
        is_uncertain = [self._cost_error > self._unit / 4, self._gap > 1 and rival != self._design]
        return DesignState(
            aims=self._aims(),
            searches=searches,
            is_searched=is_searched,
            runs=len(self.whole.runs),
            search_runs=search_runs,
            is_narrow=self._is_narrow,
            is_settled=is_settled,
            needs_meaning=result.estimate.readings is not None and bool(self._unmet),
            best=result.model_copy(update={"cost": best.cost}),
            optimum=self._optimum(with_prices=is_settled or self.is_last),
            rival=rival,
            is_hopeless=self._least_cost is None,
            path=self._path,
            corrections={name or "": each for name, each in self.corrections.items()},
            cost_runs=[
                design
                for design, is_needed in zip((self._design, rival), is_uncertain, strict=True)
                if is_needed and self.whole.cost_models
            ],
        )

    @cached_property
    def _targets(self) -> dict[Name, float]:
        return self.whole.designs.study.targets()

    @cached_property
    def _design(self) -> Point:
        return self.whole.designs.design(self.best.solution.z)

    @cached_property
    def _view(self) -> Part:
        return self.whole.at(self._design)

    @cached_property
    def _estimates(self) -> dict[Name, Estimate]:
        known = self.best.estimates
        return {n: known.get(n) or estimate_at(part_of(self._view, n)) for n in self._targets}

    @cached_property
    def _unmet(self) -> list[Name]:
        return [n for n, p in self._targets.items() if side_of(self._estimates[n], p) != "met"]

    @cached_property
    def _is_feasible(self) -> bool:
        return all(self._estimates[name].probability <= p for name, p in self._targets.items())

    @cached_property
    def _least_cost(self) -> float | None:
        """None if the runs have ruled out every design."""
        costs = [each.solution.cost for each in self.rivals if each.solution.is_feasible]
        sides = [side_of(self._estimates[name], p) for name, p in self._targets.items()]
        return min(costs + [self.best.solution.cost] * ("not-met" not in sides), default=None)

    @cached_property
    def _unit(self) -> float:
        """The tolerance, in the unit of the cost."""
        size = max(abs(self.best.solution.cost), LEAST_COST * self.best.optimiser.cost_scale)
        return (self.whole.designs.study.stop.cost_tolerance or COST_TOLERANCE) * size

    @cached_property
    def _cost_error(self) -> float:
        best = self.best.solution
        return best.cost - float(self.best.optimiser.cost(best.z[None], OPTIMISM)[0])

    @property
    def _gap(self) -> float:
        """By how many tolerances a design could still be cheaper."""
        if self._least_cost is None:
            return np.inf
        return (self.best.solution.cost + self._cost_error - self._least_cost) / self._unit

    @cached_property
    def _is_narrow(self) -> bool:
        if self._least_cost is None:
            return True
        stop = self.whole.designs.study.stop
        is_precise = stop.on_verdict or all(
            abs(end - each.probability) <= stop.tolerance * self._targets[name]
            for name, each in self.best.estimates.items()
            for end in each.interval
        )
        return is_precise and ((self._gap <= 1 and not self._unmet) or self._is_at_the_limit)

    @property
    def _is_at_the_limit(self) -> bool:
        """Whether only sampling error keeps the costs apart, as at a discrete design on target."""
        if self._cost_error > self._unit or not self._is_resolved(self._estimates):
            return False
        if any(self._estimates[name].readings is None for name in self._unmet):
            return False
        rival = self.rivals[0]
        estimates = self.sampled(rival.optimiser, rival.solution).estimates
        return bool(estimates) and self._is_resolved(estimates)

    def _is_resolved(self, estimates: dict[Name, Estimate]) -> bool:
        """Whether every interval that is near its target is as narrow as it can be."""
        return all(
            half_width(each, self.wanted[name] - TENTH, self.wanted[name] + TENTH) <= RESOLUTION
            for name, each in estimates.items()
        )

    @cached_property
    def _path(self) -> list[PathPoint]:
        point = PathPoint(
            runs=len(self.whole.runs),
            design=self._design,
            cost=self.best.solution.cost,
            least_cost=self._least_cost,
            is_feasible=self._is_feasible,
        )
        return [*(e for e in self.before.path if e.runs < point.runs), point][-REMEMBERED_PATH:]

    @property
    def _has_stood(self) -> bool:
        last = self._path[-1]
        for point in reversed(self._path):
            if last.least_cost is None and point.least_cost is not None:
                return False
            if last.least_cost is not None and abs(point.cost - last.cost) > NEARLY * self._unit:
                return False
            if last.runs - point.runs >= self.confirming_runs:
                return True
        return False

    def _aims(self) -> list[Aim]:
        def is_worth_runs(rival: Candidate) -> bool:
            is_cheaper = rival.solution.cost < self.best.solution.cost - self._unit
            return rival.solution.is_feasible and is_cheaper

        designs = [
            self.best,
            *(filter(is_worth_runs, self.rivals) if self._is_feasible else self.rivals),
        ]
        return [
            Aim(design=self.whole.designs.design(each.solution.z), limit_state=name)
            for each in designs
            for name in self._targets
            if name in self._unmet or each.solution.slacks[name] < CLOSE
        ]

    def _optimum(self, with_prices: bool) -> Optimum | None:
        """Each price costs an optimisation, so they come at the end."""
        if not self._is_feasible or self._least_cost is None:
            return None
        best = self.best.solution
        names = [name for name, slack in best.slacks.items() if slack < TENTH]
        total = self._price([*best.slacks]) if with_prices else None
        prices = [self._price([name]) if with_prices and names[1:] else total for name in names]
        active = [
            ActiveConstraint(kind="target", name=name, cost_of_a_tenth=price)
            for name, price in zip(names, prices, strict=True)
        ]
        return Optimum(
            design=self._design,
            cost=best.cost,
            least_cost=self._least_cost,
            active=active + self._touched(),
            cost_of_a_tenth=total,
        )

    def _price(self, names: list[Name]) -> float | None:
        optimiser, z = self._corrected(self.best, 0.0, {}), self.best.solution.z
        allowances = {n: self._allowance(each) for n, each in self.best.estimates.items()}
        needs = {n: need + allowances.get(n, 0.0) for n, need in optimiser.needs.items()}
        raised = {name: need + TENTH * (name in names) for name, need in needs.items()}
        now, dearer = (optimiser.needing(each).improve(z) for each in (needs, raised))
        return max(dearer.cost - now.cost, 0.0) if dearer.is_feasible else None

    def _touched(self) -> list[ActiveConstraint]:
        designs, z = self.whole.designs, self.best.solution.z
        nudges = TOUCHING * np.eye(len(z))[designs.is_continuous]
        around = designs.excesses(np.vstack([z, z + nudges, z - nudges]))
        return [
            ActiveConstraint(kind="constraint", name=text)
            for text, excesses in zip(designs.study.constraints, around, strict=True)
            if excesses.max() >= -np.finfo(float).tiny
        ] + [
            ActiveConstraint(kind="lower" if share < 0.5 else "upper", name=name)
            for (name, variable), share in zip(designs.variables.items(), z, strict=True)
            if not variable.values and min(share, 1 - share) < TOUCHING
        ]
