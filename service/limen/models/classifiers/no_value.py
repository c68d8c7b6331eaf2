"""The regions where runs give no value: those that mean failure, or safety, or nothing known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limen.models.classifiers.classifier import Classifier
from limen.models.classifiers.plateaus import LEAST_VALUES, stand_ins
from limen.models.coordinates import Coordinates
from limen.models.formula import Formula, Single, Switch
from limen.models.gp.selection import normalised, typical_size
from limen.models.margin import MarginModel
from limen.models.pieces.piece import PieceFitter
from limen.models.runs import Runs
from limen.models.surrogate import Surrogate

# Runs with no value mark a region unless chance explains them better by this many nats. A few
# runs soon refute a false region, whereas a missed one would leave the interval wrong.
BENEFIT_OF_DOUBT = 1.0
# A study ends on such a region only once it is this many nats likelier than chance.
PROOF = 4.0
# Each guide adds its own fits to a classifier's.
MOST_GUIDES = 3


@dataclass(frozen=True)
class NoValueModel:
    """A classifier for each meaning that some run has. Each is below zero inside its region."""

    coordinates: Coordinates
    runs: Runs
    models: list[MarginModel]

    @cached_property
    def failure(self) -> Classifier | None:
        known = self.runs.known
        if not known.means_failure.any():
            return None
        return Classifier(self.coordinates, known.points, known.means_failure, self._guides)

    @cached_property
    def safe(self) -> Classifier | None:
        rest = self.runs.known[~self.runs.known.means_failure]
        if not rest.means_safe.any():
            return None
        return Classifier(self.coordinates, rest.points, rest.means_safe, self._guides)

    @cached_property
    def unknown(self) -> Classifier | None:
        """None also where such runs come by chance."""
        runs = self.runs
        if not runs.is_unknown.any():
            return None
        region = Classifier(self.coordinates, runs.points, runs.is_unknown, self._guides, True)
        return region if region.advantage > -BENEFIT_OF_DOUBT else None

    @property
    def unknown_is_proven(self) -> bool:
        return self.unknown is not None and self.unknown.advantage > PROOF

    def around(self, numbers: Formula | None) -> Formula:
        """The system's margin, given the formula for where runs give numbers."""
        if numbers is None:
            known = self.runs.known
            return Single(
                self.failure or Classifier(self.coordinates, known.points, known.is_failing)
            )
        margins = self.runs.valued.system_margins
        # Predictions show a side alone as the largest real margin.
        largest = float(np.abs(margins[~stand_ins(margins)]).max(initial=0.0)) or 1.0
        for gate, margin in ((self.safe, largest), (self.failure, -largest)):
            numbers = numbers if gate is None else Switch(gate, margin, numbers)
        return numbers

    @cached_property
    def _guides(self) -> list[Surrogate]:
        """The margins, then other outputs: a solver often gives up where one reaches some level."""
        guides = [model.smooth[0] for model in self.models if len(model.smooth) == 1]
        for values in self.runs.others[: max(MOST_GUIDES - len(guides), 0)]:
            usable = np.flatnonzero(np.isfinite(values))
            usable = usable[~stand_ins(values[usable])]
            if len(np.unique(values[usable])) >= LEAST_VALUES:
                centred = values[usable] - np.median(values[usable])
                scale, points = typical_size(centred), self.runs.points[usable]
                fitter = PieceFitter(self.coordinates, points, normalised(centred, scale), scale)
                guides.append(fitter.build(fitter.fit(np.arange(len(usable)))))
        return guides[:MOST_GUIDES]
