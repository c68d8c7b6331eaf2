"""Why the design fails: its regions, each input's importance, and the derivatives of Pf."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from limen.analysis.approximations import approximations
from limen.analysis.by_value import by_value
from limen.analysis.design_points import Region, find_regions
from limen.analysis.members import members
from limen.analysis.partial_factors import code_values
from limen.analysis.subject import Subject
from limen.analysis.variance import FailureVariance
from limen.estimation.failure_model import FailureModel, failure_model
from limen.estimation.limit_states import Name
from limen.estimation.measure import Measure
from limen.numerics.arrays import TINY, Array, Mask
from limen.probability import InputSpace
from limen.probability.inputs import Field
from limen.results.answers import FailureRegion, InputSensitivity, Sensitivity, StudyWarning
from limen.study import Study, StudyError
from limen.study.distribution import Law
from limen.study.problem import with_inputs

# Central differences, in standard deviations. Reweighting is smooth and takes a small step;
# moving the points needs a long one, so that enough of them cross the boundary.
REWEIGHTING_STEP, MOVING_STEP = 1e-3, 0.05


@dataclass(frozen=True)
class FailingSample:
    """A large sample, and the part of it that fails."""

    u: Array
    weights: Array
    failing: Array
    masses: Array
    is_failing: Mask

    @classmethod
    def draw(cls, model: FailureModel, shrink: int = 1) -> "FailingSample":
        u, weights = model.sample.larger(model.rng("sensitivity"), shrink)
        masses = weights * model.event.chance(model.event.means(model.event.locate(u)))
        # The others change no figure, and would cost most of the time.
        kept = masses > 1e-9 * masses.max()
        return cls(u, weights, u[kept], masses[kept], kept)

    def variance(self, model: FailureModel) -> FailureVariance:
        masses = np.zeros(len(self.u))
        masses[self.is_failing] = self.masses
        return FailureVariance(model, self.u, self.weights * model.event.weight(self.u), masses)

    def regions(self, model: FailureModel) -> list[Region]:
        """Among the inputs."""
        return [each.among(model.space.dimension) for each in self.whole_regions(model)]

    def whole_regions(self, model: FailureModel) -> list[Region]:
        """With real scatter as a last coordinate, if there is any."""
        if len(self.masses) == 0:
            return []
        rng, steps = model.rng("regions"), model.space.nearest_alike
        if model.factors:
            return [self._centre(model)]
        if not model.event.scatter:
            return find_regions(model.event, self.failing, self.masses, rng, steps)
        # Each point gets a draw of the scatter that fails there.
        chances = model.event.chance(model.event.means(model.event.locate(self.failing)))
        u = np.column_stack([self.failing, -ndtri(chances * rng.uniform(1e-9, 1, len(chances)))])
        event = model.event.with_scatter_as_input()
        return find_regions(event, u, self.masses, rng, lambda u: np.append(steps(u[:-1]), np.nan))

    def _centre(self, model: FailureModel) -> Region:
        """With evidence, the mean of the failing points, seen from the mean of all."""
        centre = np.average(self.failing, axis=0, weights=self.masses)
        way = centre - np.average(self.u, axis=0, weights=self.weights * model.event.weight(self.u))
        return Region(centre, way / (np.linalg.norm(way) + TINY), 1.0)


def sensitivity(subject: Subject, limit_state: Name, warnings: list[StudyWarning]) -> Sensitivity:
    """The sensitivity of one limit state, or of the system, with the study's own `warnings`."""
    study, model = subject.study, subject.model(limit_state)
    sample, space = FailingSample.draw(model), model.space
    whole = sample.whole_regions(model)
    regions = [each.among(space.dimension) for each in whole]
    if not regions:
        message = "The surrogate fails nowhere, so there is no region or derivative to give."
        nothing = StudyWarning(code="no-failure-region", message=message)
        return Sensitivity(
            regions=[], inputs=[], warnings=[*warnings, nothing], by_value=by_value(model)
        )
    derivatives, shares = Derivatives(study, model, sample), importances(space, whole)
    variance, costs = sample.variance(model), study.costs
    for_codes = code_values(study, space, regions[0])
    inputs = [
        InputSensitivity(
            name=name,
            importance=shares[span].sum(),
            d_probability_d_mean=derivatives.by(name, "mean"),
            d_probability_d_std=derivatives.by(name, "std"),
            first_order=variance.first_order(name),
            total=variance.total(name),
            value_of_information=costs and variance.value_of_information(name, **dict(costs)),
            **for_codes.get(name, {}),
        )
        for name, span in space.spans.items()
    ]
    inputs.sort(key=lambda entry: -entry.importance)
    described = [_describe(subject, model, region) for region in regions]
    # A discrete input gives the boundary steps, which have no tangent.
    event = model.event.with_scatter_as_input() if model.event.scatter else model.event
    form, sorm = (
        (None, None) if space.stepped.any() or model.factors else approximations(event, whole)
    )
    return Sensitivity(
        regions=described,
        inputs=inputs,
        warnings=warnings,
        form=form,
        sorm=sorm,
        scatter_importance=shares[-1] if len(shares) > space.dimension else None,
        by_value=by_value(model),
        members=members(model, sample.failing, sample.masses, subject.estimate(limit_state)),
    )


def importances(space: InputSpace, regions: list[Region]) -> Array:
    """The squared direction cosines of the regions, averaged by share.

    They are taken along the correlated normals z = L u, so the inputs' order does not matter.
    """
    columns = []
    for region in regions:
        own, scatter = np.split(region.direction, [space.dimension])
        along = np.linalg.solve(space.factor_at(region.u[: space.dimension]).T, own)
        columns.append(np.append(along, scatter))
    squares = np.transpose(columns) ** 2
    return (squares / squares.sum(axis=0)) @ [region.share for region in regions]


def _governing(subject: Subject, model: FailureModel, u: Array) -> Name:
    """The named limit state that sets the model's margin at u (d,), or None if none does."""
    # A run that means failure fails them all, so `no_value` has the first claim.
    parts, level = {name: subject.model(name) for name in subject.names}, model.event.level(u[None])
    for name in sorted(parts, key=lambda name: bool(parts[name].margins)):
        if np.allclose(parts[name].event.level(u[None]), level, rtol=1e-9, atol=0.0):
            return name
    return None


def _describe(subject: Subject, model: FailureModel, region: Region) -> FailureRegion:
    return FailureRegion(
        point=model.event.locate(region.u[None]).as_mappings(model.space)[0],
        standard_point=dict(zip(model.space.names, region.u.tolist(), strict=True)),
        distance=float(np.linalg.norm(region.u)),
        share=region.share,
        limit_state=_governing(subject, model, region.u),
    )


class Derivatives:
    """dPf by the mean or the standard deviation of one input's distribution."""

    def __init__(self, study: Study, model: FailureModel, sample: FailingSample) -> None:
        self._study, self._model, self._sample = study, model, sample
        self._x = model.space.to_physical(sample.failing)[:, : model.space.dimension]

    def by(self, name: str, moment: str) -> float | None:
        """By the score function where the support stays, and else by moving the points."""
        own = self._model.space.inputs[name]
        if self._model.factors:
            # The evidence would answer a change of the distribution too. A what-if gives that.
            return None
        if (derivative := self._by_marginal(name, moment)) is not None:
            return derivative
        for step, method in ((REWEIGHTING_STEP, self._reweighted), (MOVING_STEP, self._moved)):
            shifted = self._shifted(name, moment, step)
            if shifted is None:
                return None
            length, spaces = shifted
            stays = all(s.inputs[name].marginal.support == own.marginal.support for s in spaces)
            # A field's columns are its modes, whose density does not change.
            if (stays and not isinstance(own, Field)) or method == self._moved:
                try:
                    return method(name, *spaces) / (2 * length)
                except StudyError:
                    return None
        return None

    def _by_marginal(self, name: str, moment: str) -> float | None:
        """By the score of an uncorrelated input alone, which needs no other input built anew."""
        space = self._model.space
        own, index = space.inputs[name], space.spans[name].start
        if isinstance(own, Field) or own.size or np.count_nonzero(space.correlation[index]) > 1:
            return None
        if (shifted := self._shifted_laws(name, moment, REWEIGHTING_STEP)) is None:
            return None
        length, marginals = shifted[0], [law.marginal() for law in shifted[1]]
        if any(each.support != own.marginal.support for each in marginals):
            return None
        return self._score(*(each.log_density(self._x[:, index]) for each in marginals)) / (
            2 * length
        )

    def _shifted_laws(self, name: str, moment: str, step: float) -> tuple[float, list[Law]] | None:
        distribution = self._study.inputs[name]
        assert isinstance(distribution, Law)
        if not (distribution := self._at_the_design(distribution)).has_moments:
            return None
        moments = dict(zip(("mean", "std"), distribution.moments(), strict=True))
        length = step * moments["std"]
        distributions = [
            distribution.shifted(**{moment: moments[moment] + sign * length}) for sign in (1, -1)
        ]
        laws = [each for each in distributions if each is not None]
        return (length, laws) if len(laws) == 2 else None

    def _shifted(
        self, name: str, moment: str, step: float
    ) -> tuple[float, list[InputSpace]] | None:
        if (shifted := self._shifted_laws(name, moment, step)) is None:
            return None
        length, distributions = shifted
        try:
            return length, [
                with_inputs(self._study, {name: each}).input_space_at(self._model.space.constants)
                for each in distributions
            ]
        except StudyError:
            return None

    def _reweighted(self, _name: str, up: InputSpace, down: InputSpace) -> float:
        return self._score(up.log_density(self._x), down.log_density(self._x))

    def _score(self, log_up: Array, log_down: Array) -> float:
        with np.errstate(invalid="ignore"):
            score = np.nan_to_num(log_up - log_down, posinf=0.0, neginf=0.0)
        return float(self._sample.masses @ score)

    def _moved(self, _name: str, up: InputSpace, down: InputSpace) -> float:
        model, sample = self._model, self._sample
        event = failure_model(model.models.in_physical_units, model.query).event
        u, weights = sample.u[::3], 3 * sample.weights[::3]
        chances = [event.chance(event.means(Measure(model.space, s).locate(u))) for s in (up, down)]
        return float(weights @ (chances[0] - chances[1]))

    def _at_the_design(self, law: Law) -> Law:
        """The distribution with the design's values in its formulas, if they name nothing else."""
        constants, formulas = self._model.space.constants, law.formulas()
        if not formulas or any(each.names - constants.keys() for each in formulas.values()):
            return law
        numbers = {name: float(each.evaluate(constants)) for name, each in formulas.items()}
        return Law(**law.model_dump() | numbers)
