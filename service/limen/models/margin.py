"""The model of one limit state's margin: smooth, in pieces, with plateaus, or pass-or-fail."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from limen.models import calibration
from limen.models.classifiers.classifier import Classifier
from limen.models.classifiers.plateaus import on_plateaus
from limen.models.coordinates import Coordinates
from limen.models.formula import Formula, Single, Switch
from limen.models.gp.isotropic import Isotropic
from limen.models.gp.selection import Regression, normalised
from limen.models.pieces.partition import partition
from limen.models.pieces.piece import PieceFitter
from limen.models.pieces.piecewise import joined
from limen.models.state import MarginState
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array, Indices, Mask, stream
from limen.probability.points import Points
from limen.study.settings import Surrogate as SurrogateSettings

MOST_RUNS = 800  # that one surrogate conditions on; the cost grows with their square
# Pieces are searched for among many partitions, so they have to beat one surface by these nats.
PIECES_COST = 4.0
# Of a typical margin. Nearer the boundary, a run is the criterion's business.
CLEARLY_SAFE = 0.2


@dataclass(frozen=True)
class MarginModel:
    """`smooth` are the regressions in the formula, and is empty for a pass-or-fail output."""

    formula: Formula
    smooth: list[Surrogate]
    description: str
    plateaus: tuple[float, ...] = ()
    failing_gate: Classifier | None = None  # of the runs that tell nothing but that they fail
    # One surface through all the pieces, while some piece has no run near the boundary. So few runs
    # say little of where that piece fails, but this surface's errors show where they lie.
    whole: Surrogate | None = None

    def residuals(self, points: Points, margins: Array) -> Array:
        """Standardised residuals of new runs, each from the piece that it fits best."""
        each = np.array([calibration.residuals(piece, points, margins) for piece in self.smooth])
        return each[np.abs(each).argmin(axis=0), np.arange(len(margins))]


@dataclass(frozen=True)
class MarginData:
    """One limit state's runs, and the user's choice of surrogate."""

    coordinates: Coordinates
    settings: SurrogateSettings
    runs: Points
    margins: Array
    seed: int
    run_count: int  # of the whole study, which labels the random streams

    @property
    def is_published(self) -> bool:
        return self.settings.kernel == "isotropic" or self.settings.alpha is not None

    def tuned(self, state: MarginState, rng: np.random.Generator) -> MarginState:
        """The state with hyperparameters fitted from its present ones."""
        if self.is_published or self._flat.all():
            return state
        return state.model_copy(update={"tuning": self._regression.tune(state.tuning, rng)})

    def model(self, state: MarginState) -> MarginModel:
        flat, failing = self._flat, self.margins < 0
        if flat.all():
            classifier = Classifier(self.coordinates, self.runs, failing)
            return MarginModel(
                Single(classifier), [], "classifier of pass and fail", (), classifier
            )
        model = self._without_plateaus(state)
        formula, description, known = model.formula, model.description, ~flat
        failing_gate = None
        largest = np.abs(self.margins[~flat]).max()
        for side, plateau in (("safe", flat & ~failing), ("failing", flat & failing)):
            if plateau.any():
                known = known | plateau
                gate = Classifier(
                    self.coordinates, self.runs[known], plateau[known], model.smooth[:1]
                )
                # Predictions show a stand-in as the largest real margin, or no plot could be read.
                value = np.sort(self.margins[plateau].clip(-largest, largest))[plateau.sum() // 2]
                formula = Switch(gate, float(value), formula)
                description += f", and a {side} plateau"
                failing_gate = gate if value < 0 else None
        values = tuple(set(self.margins[flat]))
        return MarginModel(formula, model.smooth, description, values, failing_gate, model.whole)

    @cached_property
    def _flat(self) -> Mask:
        return on_plateaus(self.coordinates, self.runs, self.margins)

    @cached_property
    def _regression(self) -> Regression:
        runs, margins = self.runs[~self._flat], self.margins[~self._flat]
        kept = _nearest_the_boundary(margins, stream(self.seed, "thinning", self.run_count))
        kernel, trend = self.settings.kernel, self.settings.trend
        return Regression(self.coordinates, runs[kept], margins[kept], kernel, trend)

    def _without_plateaus(self, state: MarginState) -> MarginModel:
        settings, regression = self.settings, self._regression
        runs, margins = regression.runs, regression.margins
        if self.is_published or state.tuning is None:
            fixed = settings.trend, settings.alpha, settings.beta
            return _whole(Isotropic(self.coordinates, runs, margins, *fixed))
        widening, scale = calibration.widening(state.misses), state.tuning.scale
        whole = regression.build(state.tuning, widening)
        # Each piece needs more runs than inputs to fix its plane.
        is_few = len(runs) <= 2 * (runs.u.shape[1] + 1)
        if settings.kernel != "auto" or whole.is_exact or is_few:
            return _whole(whole)
        fitter = PieceFitter(self.coordinates, runs, normalised(margins, scale), scale)
        fits = partition(fitter, stream(self.seed, "pieces", self.run_count))
        gain = sum(fit.evidence for fit in fits) - whole.evidence - PIECES_COST
        if len(fits) > 1 and gain > 0:
            found = joined(self.coordinates, fitter, fits, widening)
            if gain + found.evidence > 0:
                is_open = any(fitter.y[fit.members].min() > CLEARLY_SAFE for fit in fits)
                model = MarginModel(found.formula, [*found.pieces], f"{len(fits)} smooth pieces")
                return replace(model, whole=whole) if is_open else model
        return _whole(whole)


def _whole(surrogate: Surrogate) -> MarginModel:
    return MarginModel(Single(surrogate), [surrogate], surrogate.description)


def _nearest_the_boundary(margins: Array, rng: np.random.Generator) -> Indices:
    """All runs, or of very many: half with the smallest margins, half at random."""
    if len(margins) <= MOST_RUNS:
        return np.arange(len(margins))
    nearest, rest = np.split(np.argsort(np.abs(margins)), [MOST_RUNS // 2])
    return np.concatenate([nearest, rng.choice(rest, MOST_RUNS // 2, replace=False)])
