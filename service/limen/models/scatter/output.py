"""The model of one quantity that differs from run to run."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from limen.models.classifiers.plateaus import LEAST_VALUES, stand_ins
from limen.models.classifiers.rounding import cells_of, step_of
from limen.models.coordinates import Coordinates
from limen.models.formula import Single, Switch
from limen.models.output import ModelState, OutputModel
from limen.models.scatter.fits import ChanceFit, LawFit, ScatterTuning, best_fit
from limen.models.scatter.surrogates import ConditionalIndex, MeanResponse, OutcomeIndex
from limen.numerics.arrays import Array, Mask
from limen.probability.points import Points

# The settings are chosen again once the runs have grown by this share.
LEAST_GROWTH = 0.2


def outcome_model(
    coordinates: Coordinates, runs: Points, outcomes: Mask, is_real: bool
) -> OutcomeIndex:
    """The chance of a yes, such as a collapse. It is below zero where yes is the likelier."""
    fit_with = partial(ChanceFit, coordinates, runs, outcomes=outcomes)
    fit = best_fit(fit_with, ScatterTuning(coordinates=coordinates.names[0]), passes=1)
    return OutcomeIndex(fit, is_real)


@dataclass(frozen=True)
class ScatterData:
    """One quantity's values at some runs. Of a margin whose scatter `is_real`, the whole law is
    modelled, and of any other quantity the mean."""

    coordinates: Coordinates
    runs: Points
    values: Array
    is_margin: bool
    is_real: bool

    def tuned(self, state: ModelState, _rng: np.random.Generator) -> ModelState:
        """The state with settings chosen from its present ones."""
        if self._flat.all():
            return state
        start, count = self._start(state), int((~self._flat).sum())
        if 0 <= count - start.runs < LEAST_GROWTH * start.runs:
            return state
        fit = best_fit(self._fit, start, passes=1 if start.runs else 3)
        return ModelState(scatter=fit.settled())

    def model(self, state: ModelState) -> OutputModel:
        flat, failing = self._flat, self.values < 0
        if flat.all():
            return OutputModel(Single(gate := self._gate(flat, failing)), [], gate.description)
        fit, known = self._fit(self._start(state)), ~flat
        smooth = ConditionalIndex(fit) if self._has_shape else MeanResponse(fit)
        model = OutputModel(Single(smooth), [smooth], smooth.description, law=fit)
        for sign, plateau in ((1, flat & ~failing), (-1, flat & failing)):
            if plateau.any() and self.is_margin:
                known = known | plateau
                value = sign * float(np.abs(fit.values).max())
                formula = Switch(self._gate(known, plateau), value, model.formula)
                model = replace(model, formula=formula)
        return replace(model, plateaus=tuple(set(self.values[flat])))

    @property
    def _has_shape(self) -> bool:
        return self.is_real and self.is_margin

    def _start(self, state: ModelState) -> ScatterTuning:
        """A stored tuning holds only for the same kind of model, in coordinates still on offer."""
        own, names = state.scatter, self.coordinates.names
        if own and own.coordinates in names and bool(own.shape) == self._has_shape:
            return own
        return ScatterTuning(coordinates=names[0])

    def _fit(self, tuning: ScatterTuning) -> LawFit:
        kept = ~self._flat
        return LawFit(
            self.coordinates, self.runs[kept], tuning, self._spread[kept], self._has_shape
        )

    def _gate(self, among: Mask, inside: Mask) -> OutcomeIndex:
        return outcome_model(self.coordinates, self.runs[among], inside[among], self.is_real)

    @cached_property
    def _step(self) -> float | None:
        return step_of(self.values[~stand_ins(self.values)])

    @cached_property
    def _flat(self) -> Mask:
        """The runs that tell only a side: a law with a density gives no value several times."""
        flat = stand_ins(self.values)
        if not self._has_shape and len(np.unique(self.values[~flat])) >= LEAST_VALUES:
            return flat
        _, places, counts = np.unique(self.values, return_inverse=True, return_counts=True)
        # Rounding repeats values too, but only the ends of a count or a reading are piled up.
        is_piled = counts > max(2, 0.05 * len(places))
        if self._step:
            is_piled[1:-1] = False
        flat |= is_piled[places]
        return flat | (self.is_margin and len(np.unique(self.values[~flat])) < LEAST_VALUES)

    @cached_property
    def _spread(self) -> Array:
        """The values; if they are rounded, each at a random place in its cell, on its own side."""
        if not (self._step and self._has_shape):
            return self.values
        real, spread = ~stand_ins(self.values), self.values.copy()
        rows = np.column_stack([self.runs.x, self.values, np.arange(len(real))])[real]
        places = [zlib.crc32(row.tobytes()) / 2**32 for row in rows]
        spread[real] = (cells_of(self.values[real], self._step) + places) * self._step
        return spread
