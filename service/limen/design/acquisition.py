"""Where to run next, when several designs and limit states are in doubt at once."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import norm

from limen.acquisition import criteria
from limen.acquisition.criteria._context import (
    INTEGRATION_POINTS,
    AcquisitionContext,
    IntegrationPoints,
)
from limen.acquisition.exploration import Exploration
from limen.acquisition.initial_design import latin_hypercube
from limen.design.state import Aim, DesignState, Search
from limen.design.surrogate import DesignSurrogate
from limen.estimation.estimate import rough_probability
from limen.estimation.importance import ImportanceSample
from limen.estimation.isolated import edge_point, isolated_mass
from limen.estimation.part import Part, part_of
from limen.models.formula import Values
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import resample
from limen.probability.points import Points
from limen.study.design_space import DesignSpace

# Over all aims. The criterion's cost grows with this times its integration points.
CANDIDATES = 400
# A blurred region is counted from the inside while its error is above this share of Pf.
AUDITED_ERROR = 0.05
# A smaller Pf is not worth more runs, unless a target says so; it then counts as this.
LEAST_PROBABILITY = 1e-9
# Above this, a design fails for all purposes, and its index is not worth more runs.
MOST_PROBABILITY = 0.99


@dataclass(frozen=True)
class JointContext(AcquisitionContext):
    """The doubt of all the `parts` together. Each counts it in its reliability index."""

    parts: list[AcquisitionContext] = field(kw_only=True)

    def integration_points(self) -> list[IntegrationPoints]:
        groups: dict[Surrogate, list[IntegrationPoints]] = defaultdict(list)
        for part in self.parts:
            factor = _index_per_share(part.samples[0])
            for each in part.integration_points():
                groups[each.surrogate].append(replace(each, weights=factor * each.weights))
        merged = []
        for surrogate, group in groups.items():
            points, weights = (
                reduce(add, (e.points for e in group)),
                np.concatenate([e.weights for e in group]),
            )
            chosen, shares = resample(weights, INTEGRATION_POINTS, self.rng)
            merged.append(IntegrationPoints(surrogate, points[chosen], shares * weights.sum()))
        return merged

    def candidates(self, count: int) -> Points:
        points = reduce(add, (part.candidates(count) for part in self.parts))
        return points[self.rng.permutation(len(points))[: max(CANDIDATES, 2 * count)]]

    def observed(self, points: Points) -> Values:
        by_event = {tuple(part.system.event.surrogates): part for part in self.parts}
        return {s: odds for part in by_event.values() for s, odds in part.observed(points).items()}


def initial_points(designs: DesignSpace, size: int, rng: np.random.Generator) -> Points:
    """A Latin hypercube, in which each design that breaks a constraint gives way to another."""
    space = designs.space
    points = Points.from_standard(space, latin_hypercube(space, size, rng))
    z = np.array([designs.shares(point) for point in points.as_mappings(space)])
    barred = ~designs.is_allowed(z)
    if barred.any():
        z[barred] = np.resize(designs.allowed_sample(rng), z[barred].shape)
    return designs.locate(z, points.u[:, : designs.random])


def choose(whole: DesignSurrogate, state: DesignState, pending: Points, count: int) -> Points:
    """`count` new points, given those that are still `pending`."""
    designs, sent = whole.designs, len(whole.runs) + len(pending)
    pending, rng = Points(pending.u[:, : designs.random], pending.x), whole.rng("choice", sent)
    chosen = _at_the_medians(whole, state, pending)[:count]
    contexts = [AcquisitionContext(_part(whole, aim), pending, rng) for aim in state.aims]
    contexts = [each for each in contexts if each.has_boundary]
    # Every second run searches while the answer still narrows, and every one once it has.
    searching = count if state.is_narrow else (sent + count) // 2 - sent // 2
    for aim in state.searches:
        room = min(searching, count - len(chosen))
        found = _search_runs(whole, aim, pending + chosen, room, state.search_runs)
        chosen, searching = chosen + found, searching - len(found)
    if contexts and (sent + count) // 2 > sent // 2:
        chosen += _audit_runs(contexts, pending + chosen, (count - len(chosen) + 1) // 2)
    if (room := count - len(chosen)) == 0:
        return chosen
    if not contexts:
        return chosen + initial_points(designs, room, rng)
    context = JointContext(contexts[0].system, pending + chosen, rng, parts=contexts)
    return criteria.load(designs.study.design.criterion).select(context, room) + chosen


def needs_search(whole: DesignSurrogate, aim: Search, search_runs: int) -> bool:
    """Whether an exploration run is still worth it, or a failing run is still to be traced."""
    exploration = _exploration(whole, aim, whole.runs.points[:0])
    return exploration.is_worthwhile(search_runs) or len(_edge(exploration)) > 0


def _index_per_share(sample: ImportanceSample) -> float:
    """How far the index moves with a share of Pf: Pf / φ(β)."""
    chance = np.clip(sample.weights @ ndtr(-sample.view.score), LEAST_PROBABILITY, MOST_PROBABILITY)
    return float(chance / norm.pdf(ndtri(chance)))


def _part(whole: DesignSurrogate, aim: Aim) -> Part:
    return part_of(whole.at(aim.design), aim.limit_state)


def _exploration(whole: DesignSurrogate, aim: Search, pending: Points) -> Exploration:
    study, part = whole.designs.study, _part(whole, aim)
    out = Points.from_physical(part.space, pending.x)
    return Exploration(whole.witnessed(part, with_weaker=not study.minimize), aim.probability, out)


def _edge(exploration: Exploration) -> Points:
    system = exploration.system
    matters = isolated_mass(system) > exploration.probability
    return system.event.locate(edge_point(system, exploration.pending.u)[: int(matters)])


def _search_runs(
    whole: DesignSurrogate, aim: Search, pending: Points, room: int, made: int
) -> Points:
    """As many as are worth it, up to `room`."""
    found = _edge(_exploration(whole, aim, pending))[:room] if room else pending[:0]
    while len(found) < room and (left := _exploration(whole, aim, pending + found)).is_worthwhile(
        made
    ):
        found += left.points(1)
    return found


def _audit_runs(contexts: list[AcquisitionContext], pending: Points, room: int) -> Points:
    """Inside the blurred region whose count adds most to the error, if there is one."""
    errors = [
        (audit.error / max(rough_probability(system.sample), LEAST_PROBABILITY), system, audit)
        for system in (context.system for context in contexts)
        for audit in system.audits(system.sample)
    ]
    if not errors or not room:
        return pending[:0]
    error, system, audit = max(errors, key=lambda each: each[0])
    u = audit.next_points(pending, room, system.rng("audit", len(pending)))
    return system.event.locate(u[: room * (error > AUDITED_ERROR)])


def _at_the_medians(whole: DesignSurrogate, state: DesignState, pending: Points) -> Points:
    """Runs that give the outputs in the cost, unless they have been made."""
    designs, taken = whole.designs, (whole.runs.points + pending).x
    points = pending[:0]
    for design in state.cost_runs:
        point = designs.locate(designs.shares(design)[None], np.zeros((1, designs.random)))
        if (
            not np.isclose(np.vstack([taken, points.x]), point.x, rtol=1e-6, atol=0)
            .all(axis=1)
            .any()
        ):
            points += point
    return points
