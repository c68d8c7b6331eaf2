"""The model of one quantity: smooth, in pieces, with plateaus, or pass-or-fail."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from pydantic import BaseModel, Field

from limen.models import calibration
from limen.models.classifiers.classifier import Classifier
from limen.models.classifiers.plateaus import on_plateaus, stand_ins
from limen.models.classifiers.rounding import COARSE_STEP, cells_of, latent_model, slope_of, step_of
from limen.models.coordinates import Coordinates
from limen.models.formula import Formula, Single, Switch
from limen.models.gp.isotropic import Isotropic
from limen.models.gp.selection import Regression, Tuning, normalised
from limen.models.guides import Guide, GuidedCoordinates
from limen.models.members.state import SharedTuning
from limen.models.pieces.partition import partition
from limen.models.pieces.piece import PieceFitter
from limen.models.pieces.piecewise import by_sign, joined, runs_away
from limen.models.scatter.fits import LawFit, ScatterTuning
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array, Indices, Mask, stream
from limen.probability.points import Points
from limen.problem.policy import CLEARLY_SAFE, CONFIRMING_RUNS, HARMLESS_ERROR
from limen.problem.problem import ModelSettings
from limen.problem.runs import RunSet

MOST_RUNS = 800  # that one surrogate conditions on; the cost grows with their square
# Heuristic: pieces are sought among many partitions, so they must beat one surface by these nats.
PIECES_COST = 4.0


class ModelState(BaseModel):
    """What a model carries between rounds."""

    tuning: Tuning | None = None
    members: SharedTuning | None = None  # of an array
    scatter: ScatterTuning | None = Field(None, exclude_if=lambda own: own is None)
    misses: list[float] = []  # its latest errors on new runs, in its own σ
    sharp_runs: int = 0  # new runs in a row that it predicted all but exactly; kept once enough

    @property
    def is_sharp(self) -> bool:
        return self.sharp_runs >= CONFIRMING_RUNS

    def after(self, model: "OutputModel", points: Points, values: Array) -> "ModelState":
        """With a record of how well the model predicted new runs, each by its likeliest piece."""
        values, sharp_runs = values + model.offset, self.sharp_runs
        scores = np.array([calibration.residuals(each, points, values) for each in model.smooth])
        misses = scores[np.abs(scores).argmin(axis=0), np.arange(len(values))].round(3).tolist()
        errors = [np.abs(each.from_margin(values) - each.mean(points)) for each in model.smooth]
        sizes = np.abs(model.smooth[0].from_margin(values))
        for size, error in sorted(zip(sizes, np.min(errors, axis=0), strict=True), reverse=True):
            # Scatter may begin only near failure, so the run that settles it must lie there.
            most = CONFIRMING_RUNS if size < CLEARLY_SAFE else CONFIRMING_RUNS - 1
            if sharp_runs < CONFIRMING_RUNS:
                sharp_runs = min(sharp_runs + 1, most) if error < HARMLESS_ERROR / 3 else 0
        recent = [*self.misses, *misses][-calibration.REMEMBERED :]
        return self.model_copy(update={"misses": recent, "sharp_runs": sharp_runs})


@dataclass(frozen=True)
class OutputModel:
    """The fitted model of one quantity.

    Args:
        formula: The quantity, in terms of surrogates.
        smooth: The regressions among those. There is none for a pass-or-fail output.
        description: What a user is told of the model.
        evidence: The log density of the runs' values, if the model gives each of them one.
        plateaus: Values that tell only a side.
        failing_gate: The region of the runs that tell nothing but that they fail.
        whole: One surface through all the pieces, while some piece has no run near the boundary.
            Its errors show where that piece lies.
        step: What the values are rounded to, if they are.
        offset: What rounding takes from the latent value that is modelled, on average.
        read: The values of runs as this model takes them, if they are not the quantity's own.
        law: The fit to the values, if they have scatter.
    """

    formula: Formula
    smooth: list[Surrogate]
    description: str
    evidence: float | None = None
    plateaus: tuple[float, ...] = ()
    failing_gate: Classifier | None = None
    whole: Surrogate | None = None
    step: float | None = None
    offset: float = 0.0
    read: Callable[[RunSet], Array] | None = None
    law: LawFit | None = None


@dataclass(frozen=True)
class OutputData:
    """One quantity's values at some runs, from which its model is fitted.

    Only a margin may have plateaus or pieces. `seed` and `run_count` label the random streams.
    The `guides` are the cheaper levels' models of the same quantity.
    """

    coordinates: Coordinates
    settings: ModelSettings
    runs: Points
    values: Array
    is_margin: bool
    seed: int
    run_count: int
    guides: Mapping[str, Guide] = field(default_factory=dict)

    def tuned(self, state: ModelState, rng: np.random.Generator) -> ModelState:
        """The state with hyperparameters fitted from its present ones."""
        if self.settings.is_published or self._flat.all() or self.is_coarse:
            return state
        return state.model_copy(update={"tuning": self._regression.tune(state.tuning, rng)})

    def model(self, state: ModelState) -> OutputModel:
        flat, failing = self._flat, self.values < 0
        if flat.all():
            gate = Classifier(self.coordinates, self.runs, failing)
            return OutputModel(Single(gate), [], "classifier of pass and fail", failing_gate=gate)
        model, known = self._without_plateaus(state), ~flat
        largest = np.abs(self.values[known]).max()
        for side, plateau in (("safe", flat & ~failing), ("failing", flat & failing)):
            if plateau.any() and self.is_margin:
                known = known | plateau
                gate = Classifier(
                    self.coordinates, self.runs[known], plateau[known], model.smooth[:1]
                )
                # Predictions show a stand-in as the largest real margin, or no plot could be read.
                value = np.sort(self.values[plateau].clip(-largest, largest))[plateau.sum() // 2]
                model = replace(
                    model,
                    formula=Switch(gate, float(value), model.formula),
                    description=f"{model.description}, and a {side} plateau",
                    failing_gate=gate if value < 0 else None,
                )
        if self._step:
            model = replace(model, step=self._step, offset=self._offset, evidence=None)
        if flat.any() or len(flat) > MOST_RUNS:
            return replace(model, evidence=None, plateaus=tuple(set(self.values[flat])))
        return model

    @property
    def has_failing_plateau(self) -> bool:
        return bool((self._flat & (self.values < 0)).any())

    @cached_property
    def _flat(self) -> Mask:
        if self.is_margin and not self.is_coarse:
            return on_plateaus(self.coordinates, self.runs, self.values)
        return stand_ins(self.values)

    @cached_property
    def _step(self) -> float | None:
        """What a margin is rounded to. Inputs on a lattice put an exact one on a lattice too."""
        if not self.is_margin or self.settings.is_published:
            return None
        real = ~stand_ins(self.values)
        x, values = self.runs.x[real], self.values[real]
        if (step := step_of(values)) is None:
            return None
        columns = x[:, : self.runs.u.shape[1]].T
        if not any(len(np.unique(each)) > 2 and step_of(each) is None for each in columns):
            return None
        basis = np.column_stack([np.ones(len(x)), self.coordinates("physical", self.runs[real])])
        is_plane = np.abs(values - basis @ np.linalg.lstsq(basis, values)[0]).max() < 1e-6 * step
        return None if is_plane else step

    @cached_property
    def is_coarse(self) -> bool:
        if self._step is None:
            return False
        real = ~stand_ins(self.values)
        slope = slope_of(self.coordinates, self.runs[real], self.values[real])
        return self._step > COARSE_STEP * slope

    @cached_property
    def _offset(self) -> float:
        """From a rounded margin to the middle of its cell."""
        if self._step is None:
            return 0.0
        values = self.values[~stand_ins(self.values)]
        return float(np.median((cells_of(values, self._step) + 0.5) * self._step - values))

    @cached_property
    def _regression(self) -> Regression:
        runs, values = self.runs[~self._flat], self.values[~self._flat] + self._offset
        kept = nearest_zero(values, stream(self.seed, "thinning", self.run_count))
        kernel, trend = self.settings.kernel, self.settings.trend
        own = GuidedCoordinates.of(self.coordinates, self.guides) if self.guides else None
        return Regression(
            own or self.coordinates, runs[kept], values[kept], kernel, trend, self._step or 0.0
        )

    def _without_plateaus(self, state: ModelState) -> OutputModel:
        if self._step and self.is_coarse:
            cells = cells_of(self.values[~self._flat], self._step)
            latent = latent_model(self.coordinates, self.runs[~self._flat], cells, self._step)
            return OutputModel(Single(latent), [], f"a smooth value rounded to {self._step:.3g}")
        settings, regression = self.settings, self._regression
        runs, values = regression.runs, regression.margins
        if settings.is_published or state.tuning is None:
            fixed = settings.trend, settings.alpha, settings.beta
            plain = Isotropic(self.coordinates, runs, values, *fixed)
            return OutputModel(Single(plain), [plain], plain.description)
        widening, scale = calibration.widening(state.misses), state.tuning.scale
        whole = regression.build(state.tuning, widening)
        evidence = whole.evidence - (len(runs) - 1) * np.log(scale)
        smooth = OutputModel(Single(whole), [whole], whole.description, evidence)
        # Each piece needs more runs than inputs to fix its plane.
        is_few = len(runs) <= 2 * (runs.u.shape[1] + 1)
        if settings.kernel != "auto" or whole.is_exact or is_few or not self.is_margin:
            return smooth
        fitter = PieceFitter(self.coordinates, runs, normalised(values, scale), scale)
        fits = partition(fitter, stream(self.seed, "pieces", self.run_count))
        gain = sum(fit.evidence for fit in fits) - whole.evidence - PIECES_COST
        if len(fits) == 1 or gain <= 0:
            return smooth
        if runs_away(fitter.y, [fit.members for fit in fits]):
            found, description = by_sign(self.coordinates, fitter, widening), "a runaway"
            return OutputModel(found.formula, [*found.pieces], description, evidence + gain)
        found = joined(self.coordinates, fitter, fits, widening)
        if (gain := gain + found.evidence) <= 0:
            return smooth
        is_open = any(fitter.y[fit.members].min() > CLEARLY_SAFE for fit in fits)
        description, hints = f"{len(fits)} smooth pieces", whole if is_open else None
        return OutputModel(
            found.formula, [*found.pieces], description, evidence + gain, whole=hints
        )


def nearest_zero(values: Array, rng: np.random.Generator) -> Indices:
    """All runs, or of very many: half with the smallest values, half at random."""
    if len(values) <= MOST_RUNS:
        return np.arange(len(values))
    nearest, rest = np.split(np.argsort(np.abs(values)), [MOST_RUNS // 2])
    return np.concatenate([nearest, rng.choice(rest, MOST_RUNS // 2, replace=False)])
