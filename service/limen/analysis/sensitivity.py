"""Why the design fails: its regions, each input's importance, and the derivatives of Pf."""

from dataclasses import dataclass

import numpy as np

from limen.analysis.approximations import approximations
from limen.analysis.design_points import Region, find_regions
from limen.analysis.limit_states import governing
from limen.analysis.partial_factors import code_values
from limen.analysis.relocation import locator, relocated, with_inputs
from limen.analysis.sampling import large_sample
from limen.estimation.system import SystemSurrogate
from limen.numerics.arrays import Array
from limen.probability import InputSpace
from limen.probability.inputs import Field
from limen.results.answers import FailureRegion, InputSensitivity, Sensitivity, StudyWarning
from limen.study import Study, StudyError
from limen.study.distribution import Law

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

    @classmethod
    def draw(cls, system: SystemSurrogate, shrink: int = 1) -> "FailingSample":
        u, weights = large_sample(system, system.rng("sensitivity"), shrink)
        masses = weights * system.event.chance(system.event.means(system.event.locate(u)))
        # The others change no figure, and would cost most of the time.
        kept = masses > 1e-9 * masses.max()
        return cls(u, weights, u[kept], masses[kept])

    def regions(self, system: SystemSurrogate) -> list[Region]:
        if len(self.masses) == 0:
            return []
        rng, steps = system.rng("regions"), system.space.nearest_alike
        return find_regions(system.event, self.failing, self.masses, rng, steps)


def sensitivity(study: Study, system: SystemSurrogate, warnings: list[StudyWarning]) -> Sensitivity:
    sample, space = FailingSample.draw(system), system.space
    regions = sample.regions(system)
    if not regions:
        message = "The surrogate fails nowhere, so there is no region or derivative to give."
        nothing = StudyWarning(code="no-failure-region", message=message)
        return Sensitivity(regions=[], inputs=[], warnings=[*warnings, nothing])
    derivatives, shares = Derivatives(study, system, sample), importances(space, regions)
    for_codes = code_values(study, space, regions[0])
    inputs = [
        InputSensitivity(
            name=name,
            importance=shares[span].sum(),
            d_probability_d_mean=derivatives.by(name, "mean"),
            d_probability_d_std=derivatives.by(name, "std"),
            **for_codes.get(name, {}),
        )
        for name, span in space.spans.items()
    ]
    inputs.sort(key=lambda entry: -entry.importance)
    described = [_describe(system, region) for region in regions]
    # A discrete input gives the boundary steps, which have no tangent.
    form, sorm = (None, None) if space.stepped.any() else approximations(system.event, regions)
    return Sensitivity(regions=described, inputs=inputs, warnings=warnings, form=form, sorm=sorm)


def importances(space: InputSpace, regions: list[Region]) -> Array:
    """The squared direction cosines of the regions, averaged by share.

    They are taken along the correlated normals z = L u, so the inputs' order does not matter.
    """
    directions = np.array([region.direction for region in regions])
    squares = np.linalg.solve(np.linalg.cholesky(space.correlation).T, directions.T) ** 2
    return (squares / squares.sum(axis=0)) @ [region.share for region in regions]


def _describe(system: SystemSurrogate, region: Region) -> FailureRegion:
    return FailureRegion(
        point=system.event.locate(region.u[None]).as_mappings(system.space)[0],
        standard_point=dict(zip(system.space.names, region.u.tolist(), strict=True)),
        distance=float(np.linalg.norm(region.u)),
        share=region.share,
        limit_state=governing(system, region.u),
    )


class Derivatives:
    """dPf by the mean or the standard deviation of one input's distribution."""

    def __init__(self, study: Study, system: SystemSurrogate, sample: FailingSample) -> None:
        self._study, self._system, self._sample = study, system, sample
        self._x = system.space.to_physical(sample.failing)[:, : system.space.dimension]
        self._extended: SystemSurrogate | None = None

    def by(self, name: str, moment: str) -> float | None:
        """By the score function where the support stays, and else by moving the points."""
        own = self._system.space.inputs[name]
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

    def _shifted(
        self, name: str, moment: str, step: float
    ) -> tuple[float, list[InputSpace]] | None:
        distribution = self._study.inputs[name]
        assert isinstance(distribution, Law)
        if not distribution.has_moments:
            return None
        moments = dict(zip(("mean", "std"), distribution.moments(), strict=True))
        length = step * moments["std"]
        distributions = [
            distribution.shifted(**{moment: moments[moment] + sign * length}) for sign in (1, -1)
        ]
        if any(each is None for each in distributions):
            return None
        try:
            return length, [
                with_inputs(self._study, {name: each}).input_space_at(self._system.space.constants)
                for each in distributions
            ]
        except StudyError:
            return None

    def _reweighted(self, name: str, up: InputSpace, down: InputSpace) -> float:
        index = up.spans[name].start
        if up.inputs[name].size is None and np.count_nonzero(up.correlation[index]) == 1:
            column = self._x[:, index]
            logs = [space.marginals[index].log_density(column) for space in (up, down)]
        else:
            logs = [space.log_density(self._x) for space in (up, down)]
        with np.errstate(invalid="ignore"):
            score = np.nan_to_num(logs[0] - logs[1], posinf=0.0, neginf=0.0)
        return float(self._sample.masses @ score)

    def _moved(self, _name: str, up: InputSpace, down: InputSpace) -> float:
        if self._extended is None:
            self._extended = relocated(self._system, self._system.space)
        event, sample = self._extended.event, self._sample
        u, weights = sample.u[::3], 3 * sample.weights[::3]
        chances = [
            event.chance(event.means(locator(self._system.space, space)(u))) for space in (up, down)
        ]
        return float(weights @ (chances[0] - chances[1]))
