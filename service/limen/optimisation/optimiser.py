"""The cheapest design on the surrogate, by sequential optimisation and reliability assessment.

The worst points of each limit state are found at one design and held while SLSQP moves the design,
and so on in turn (Du and Chen, 2004).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import minimize

from limen.estimation.failure_model import failure_model
from limen.models.model_set import ModelSet
from limen.numerics.arrays import Array
from limen.optimisation.first_order import BoundaryPoints, FirstOrder
from limen.problem.designs import DesignSpace
from limen.problem.problem import Query, ReliabilityProblem
from limen.results.errors import PlanningError

# What missing an index by one costs, in standard deviations of the cost over all designs. Above any
# real price, so that where no design will do, the nearest comes out.
PENALTY = 30.0
# Designs are screened with about this many predictions for each limit state.
SCREENING, MOST_SCREENED = 6000, 1024
# Starts lie this far apart in z. Where nothing is continuous they cost little, so more are tried.
STARTS, DISCRETE_STARTS, START_GAP = 2, 8, 0.15
# In z: how far a first move may go. A longer one would leave its own valley for another.
FIRST_RADIUS, NEAR_RADIUS = 0.1, 0.02
# Of the cost, in its standard deviations over all designs.
PRECISION = 2e-5
# In z. Shorter differences would drown in the rounding of a nearly singular kernel matrix.
STEP, SETTLED = 2e-4, 3e-3
# In the index. An interval this narrow is mostly sampling error, which no run can lessen, and an
# index that is missed by less is met, as far as the optimiser can tell.
RESOLUTION = 0.01


@dataclass(frozen=True)
class DesignSolution:
    """A design z as the optimiser judged it. A lower `merit` is better."""

    z: Array
    cost: float
    slacks: dict[str | None, float]  # by how much each index exceeds what is needed
    merit: float
    worst: dict[str | None, BoundaryPoints]

    @property
    def is_feasible(self) -> bool:
        return self.slacks_exceed(-RESOLUTION)

    def slacks_exceed(self, least: float) -> bool:
        return min(self.slacks.values()) > least


@dataclass(frozen=True)
class Optimiser:
    """Finds the cheapest designs whose reliability indices reach what is needed.

    Args:
        models: The study's models.
        problem: Its events and its design space.
        needs: The index to reach, by limit state. None is the system.
        sample: Allowed designs, from which the search starts.
        optimism: Standard deviations by which each surrogate is moved toward safe and cheap.
        boundaries: Sampled boundaries. The index of any other limit state is of first order.
    """

    models: ModelSet
    problem: ReliabilityProblem
    needs: Mapping[str | None, float]
    sample: Array
    optimism: float = 0.0
    boundaries: Mapping[str | None, BoundaryPoints] = field(default_factory=dict)

    @property
    def designs(self) -> DesignSpace:
        assert self.problem.designs is not None
        return self.problem.designs

    @cached_property
    def first_orders(self) -> dict[str | None, FirstOrder]:
        events = {n: failure_model(self.models, Query(self.problem, n)).event for n in self.needs}
        return {name: FirstOrder(self.designs, e, self.optimism) for name, e in events.items()}

    def cost(self, z: Array, deviations: float = 0.0) -> Array:
        return cost_of(self.models, self.problem, z, deviations)

    def _objective(self, z: Array) -> Array:
        """The cost in its standard deviations over all designs. Over decades, its logarithm."""
        least, low, high = self.cost_quantiles
        costs = self.cost(z, self.optimism)
        if least > 0 and high > 10 * low:
            return np.arcsinh(10 * costs / least)
        return costs / ((high - low) / 2 or 1.0)

    @cached_property
    def cost_quantiles(self) -> list[float]:
        """Over all designs: the least cost, and those a standard deviation about the middle."""
        return np.quantile(self.cost(self.sample[:MOST_SCREENED]), [0, 0.16, 0.84]).tolist()

    def rough_slack(self, z: Array) -> Array:
        """The least over the limit states, for many designs."""
        slacks = [
            self.first_orders[n].rough_index(z, need) - need for n, need in self.needs.items()
        ]
        return np.min(slacks, axis=0)

    def optima(self, known: list[Array]) -> list[DesignSolution]:
        """Local optima, the best first: from the `known` designs, and from the best screened."""
        z = self.sample[: min(SCREENING // (self.designs.random + 2) + 1, MOST_SCREENED)]
        merits = self._merit(z, -self.rough_slack(z))
        is_smooth, starts = self.designs.is_continuous.any(), list(known)
        gap = START_GAP if is_smooth else 0.0
        for candidate in z[np.argsort(merits)]:
            if len(starts) == len(known) + (STARTS if is_smooth else DISCRETE_STARTS):
                break
            if all(np.abs(candidate - other).max() > gap for other in starts):
                starts.append(candidate)
        best, *others = sorted(map(self.descend, starts), key=_merit)
        return [self._walk(best), *others]

    def improve(self, z: Array) -> DesignSolution:
        """The local optimum, over the discrete variables too."""
        return self._walk(self.descend(z))

    def descend(self, z: Array) -> DesignSolution:
        """The local optimum over the continuous variables."""
        best = here = self.judge(self.designs.projected(z[None])[0])
        if not self.designs.is_continuous.any():
            return best
        radius = NEAR_RADIUS if self.boundaries else FIRST_RADIUS
        for _ in range(6):
            start, here = here, self.judge(self._move(here.z, here.worst, radius))
            step = np.abs(here.z - start.z).max()
            if here.merit < best.merit:
                best, radius = here, min(max(2 * step, radius / 2), 1.0)
            elif start is not best:
                # One worse design is allowed: new worst points often put it right.
                here, radius = best, radius / 4
            if step < SETTLED:
                break
        return best

    def judge(self, z: Array) -> DesignSolution:
        """One design as it stands."""
        worst = {
            name: self.boundaries.get(name) or self.first_orders[name].worst_points(z, need)
            for name, need in self.needs.items()
        }
        slacks, cost = self._slacks(z[None], worst)[:, 0], self.cost(z[None], self.optimism)
        merit = float(self._merit(z[None], -slacks.min(keepdims=True) - RESOLUTION / 10)[0])
        merit = merit if self.designs.is_allowed(z[None])[0] else np.inf
        named = dict(zip(self.needs, slacks.tolist(), strict=True))
        return DesignSolution(z, float(cost[0]), named, merit, worst)

    def _merit(self, z: Array, shortfalls: Array) -> Array:
        return self._objective(z) + PENALTY * np.maximum(shortfalls, 0.0)

    def _slacks(self, z: Array, worst: Mapping[str | None, BoundaryPoints]) -> Array:
        """(limit states, m) for designs z (m, variables), with the worst points held."""
        u = np.vstack([each.u for each in worst.values()])
        points = self.designs.locate(np.tile(z, (len(u), 1)), np.repeat(u, len(z), axis=0))
        rows, start = [], 0
        for name, each in worst.items():
            end = start + len(each.u) * len(z)
            levels = self.first_orders[name].level(points[start:end]).reshape(-1, len(z)).T
            rows.append(each.index(levels) - self.needs[name])
            start = end
        return np.array(rows)

    @cached_property
    def _constraint_scales(self) -> Array:
        return np.abs(self.designs.excesses(self.sample)).mean(axis=1, keepdims=True) + 1e-100

    def _move(
        self, start: Array, worst: Mapping[str | None, BoundaryPoints], radius: float
    ) -> Array:
        """SLSQP over the continuous variables within `radius`, and a shortfall of every index."""
        free = np.flatnonzero(self.designs.is_continuous)
        elastic = np.concatenate(
            [[PENALTY], np.ones(len(worst)), np.zeros(len(self.designs.constraints))]
        )

        def design(v: Array) -> Array:
            z = start.copy()
            z[free] = np.clip(start[free] + radius * np.nan_to_num(v[:-1]), 0.0, 1.0)
            return z

        @lru_cache(maxsize=4)
        def linearised(v: tuple[float, ...]) -> tuple[Array, Array]:
            """The objective, then each constraint; and their derivatives. All are over `radius`."""
            z = np.tile(design(np.array(v)), (len(free) + 1, 1))
            steps = np.where(z[0, free] + STEP > 1, -STEP, STEP)
            z[1:, free] += np.diag(steps)
            # SLSQP oversteps a constraint slightly, so it is given slightly less room.
            room = -self.designs.excesses(z) / self._constraint_scales - 1e-6
            others = np.vstack([room, self.designs.residuals(z)]).clip(-1e6, 1e6)
            rows = np.vstack([self._objective(z), self._slacks(z, worst), others])
            slopes = np.column_stack([(rows[:, 1:] - rows[:, :1]) / steps, elastic])
            return rows[:, 0] / radius + elastic * v[-1], slopes

        def constraint(kind: str, rows: slice) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda v: linearised(tuple(v))[0][rows],
                "jac": lambda v: linearised(tuple(v))[1][rows],
            }

        first_equality = len(elastic) - len(self.designs.equalities)
        constraints = [constraint("ineq", slice(1, first_equality))]
        if self.designs.equalities:
            constraints.append(constraint("eq", slice(first_equality, None)))
        still = np.zeros(len(free))
        shortfall = -linearised((*still, 0.0))[0][1 : len(worst) + 1].min()
        ends = np.clip((np.array([[0.0], [1.0]]) - start[free]) / radius, -1.0, 1.0)
        found = minimize(
            lambda v: tuple(part[0].copy() for part in linearised(tuple(v))),
            np.append(still, max(shortfall, 0.0)),
            jac=True,
            method="SLSQP",
            bounds=[*ends.T, (0.0, None)],
            constraints=constraints,
            options={"maxiter": 12, "ftol": PRECISION / radius},
        ).x
        return self._allowed_toward(design(found).round(9), start)

    def _allowed_toward(self, z: Array, start: Array) -> Array:
        """The first design on the way back from z that meets the constraints exactly."""
        way = z + np.append(0, np.geomspace(1e-7, 1, 22))[:, None] * (start - z)
        way = self.designs.projected(way)
        return way[self.designs.is_allowed(way).argmax()]

    def _walk(self, best: DesignSolution) -> DesignSolution:
        """Change one discrete variable at a time, for as long as that helps."""
        for _ in range(8):
            found = min(map(self.descend, self._neighbours(best.z)), key=_merit, default=best)
            if found.merit >= best.merit:
                break
            best = found
        return best

    def _neighbours(self, z: Array) -> Iterator[Array]:
        for axis, variable in enumerate(self.designs.variables.values()):
            count = len(variable.choices)
            own, has_order = int(z[axis] * count), not isinstance(variable.at(0), str)
            for other in range(count):
                if other != own and (abs(other - own) == 1 or not has_order):
                    yield np.where(np.arange(len(z)) == axis, (other + 0.5) / count, z)


def cost_of(
    models: ModelSet, problem: ReliabilityProblem, z: Array, deviations: float = 0.0
) -> Array:
    """The cost of designs (m, variables), less so many standard deviations of its surrogates."""
    designs = problem.designs
    assert designs is not None and designs.cost is not None
    values, formula, spreads = designs.values(z), designs.cost, {}
    for name in (each.name for each in problem.costs):
        if (model := models.model(name)) is None:
            raise PlanningError(f"no run has given {name}, which minimize names")
        points = designs.locate(z, np.zeros((len(z), designs.random)))
        moments = {each: each.moments(points) for each in model.formula.surrogates}
        values[name], spreads[name] = model.formula.predict(moments, points)
    cost = np.broadcast_to(formula.evaluate(values), len(z))
    shifts = [formula.evaluate(values | {n: values[n] + s}) - cost for n, s in spreads.items()]
    error = np.sqrt(sum(np.square(shifts), np.zeros(len(z))))
    return np.nan_to_num(cost - deviations * error, nan=1e150, posinf=1e150, neginf=-1e150)


def _merit(solution: DesignSolution) -> float:
    return solution.merit
