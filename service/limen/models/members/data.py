"""The model of an array's extreme: of its members, or of the extreme where that is smoother."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from limen.models import calibration
from limen.models.classifiers.plateaus import LEAST_VALUES, stand_ins
from limen.models.formula import Single
from limen.models.gp.kernels import FAMILIES
from limen.models.gp.likelihood import RANGES
from limen.models.gp.selection import (
    LEAST_GROWTH,
    MOST_TUNING_RUNS,
    STALE_SCALE,
    normalised,
    supported_degree,
    typical_size,
)
from limen.models.gp.tuning import RESTART_SHIFTS
from limen.models.members.extreme import Extreme
from limen.models.members.likelihood import (
    SharedHyperparameters,
    SharedLikelihood,
    independent_members,
)
from limen.models.members.process import Form, SharedProcess, distances_from_the_boundary
from limen.models.members.screening import deciding
from limen.models.members.state import Kind, SharedFit, SharedTuning
from limen.models.output import ModelState, OutputData, OutputModel, nearest_zero
from limen.numerics.arrays import TINY, Array, Indices, stream
from limen.probability.points import Points
from limen.problem.members import Members
from limen.problem.runs import RunSet
from limen.problem.threshold import Threshold

# The kernel is tuned on at most so many members: those that govern a run, or are within so many
# of their own standard deviations of the one nearest failure.
MOST_TUNED, NEAR = 32, 1.0
# Heuristic, in nats a run: the extreme is the smoother thing if its errors are a third as large.
# Even a kinked one leads a little, until the runs can fix each member's plane.
SMOOTHER = 1.1


@dataclass(frozen=True)
class MemberData:
    """An array's members at some runs. `whole` is their extreme, as an output of its own."""

    members: Members
    whole: OutputData

    @property
    def name(self) -> str:
        return self.members.comparison.text

    def tuned(self, state: ModelState, rng: np.random.Generator) -> ModelState:
        """With the members' kernel fitted, and the extreme's own model if that foretells better."""
        tuning, count = state.members, len(self._runs)
        is_recent = tuning and 0 < count - tuning.runs < LEAST_GROWTH * tuning.runs
        if not (tuning and is_recent and self._is_current(tuning.fits[0])):
            tuning = self._tuning(state, rng)
        state = state.model_copy(update={"members": tuning})
        return state if self.is_in_use(state) else self.whole.tuned(state, rng)

    def model(self, state: ModelState) -> OutputModel:
        if self.is_in_use(state) and (model := self.of_members(state)):
            return model
        model = replace(self.whole.model(state), read=self.members.margins)
        # Evidence weighs it against a model of the response, which knows no history carried on.
        is_as_run = (self.whole.values == self.members.given).all()
        return model if is_as_run else replace(model, evidence=None)

    def extreme(self, state: ModelState, columns: Indices | None = None) -> Extreme | None:
        """The extreme of all the members' models, or of some. None until they are tuned."""
        if state.members is None:
            return None
        # A record of the extreme's own model says nothing of the members'.
        misses = state.misses if self.is_in_use(state) else []
        return self._extreme(state.members.fits[0], columns, calibration.widening(misses))

    def of_members(self, state: ModelState, columns: Indices | None = None) -> OutputModel | None:
        if (surrogate := self.extreme(state, columns)) is None:
            return None

        def read(runs: RunSet) -> Array:
            return surrogate.scale * surrogate.levels(self.members.margins(runs), runs.points)

        count = self.members.owners.max() + 1
        description = f"{count:,} members, each {surrogate.description}"
        return OutputModel(Single(surrogate), [surrogate], description, read=read)

    def is_in_use(self, state: ModelState) -> bool:
        return state.members is not None and state.members.is_in_use and self._is_smooth

    @cached_property
    def _is_smooth(self) -> bool:
        """Failing plateaus, counts and pass-or-fail outputs need a model of their own."""
        distinct = np.unique(self._table[:, self._near_failure])
        is_stepped = len(distinct) < LEAST_VALUES or self.whole.is_coarse
        return not (
            is_stepped or self.whole.has_failing_plateau or self.whole.settings.is_published
        )

    def _tuning(self, state: ModelState, rng: np.random.Generator) -> SharedTuning:
        before = state.members or SharedTuning(fits=[], rivals=[])
        fits = self._fits(self._table[:, self._near_failure], before.fits, before.turn, rng)
        extremes = self._table.min(axis=1, keepdims=True)
        rivals = self._fits(extremes, before.rivals, before.turn, rng)
        rival = Extreme(self._shared(rivals[0], extremes), np.zeros(1, dtype=int), 1.0)
        gain = np.mean(self._extreme(fits[0]).left_out_densities - rival.left_out_densities)
        # On a tie the members stay, since they can show one that no run has seen govern. But where
        # one member governs and is often missed, only its own model can have jumps and pieces.
        is_missing = calibration.frequent_miss(state.misses) > calibration.ORDINARY_MISS
        is_one = len(np.unique(self._table.argmin(axis=1))) == 1
        least = -SMOOTHER if before.is_in_use else -SMOOTHER / 2
        if is_one and (is_missing or not before.is_in_use):
            least = SMOOTHER / 2
        return SharedTuning(
            fits=fits,
            rivals=rivals,
            is_in_use=bool(gain > least),
            turn=before.turn + 1,
            runs=len(self._runs),
        )

    def _fits(
        self, table: Array, earlier: list[SharedFit], turn: int, rng: np.random.Generator
    ) -> list[SharedFit]:
        """The best first. All are fitted at the start; later the best, and one other in turn."""
        kernel, subset = self.whole.settings.kernel, rng.permutation(len(table))[:MOST_TUNING_RUNS]
        families = [kernel] if kernel in FAMILIES else list(FAMILIES)
        # One margin alone could never pay for a tilt.
        tilts = (False, True) if table.shape[1] > 1 else (False,)
        kinds = list(product(families, self.whole.coordinates.names, self._forms, tilts))
        known = {fit.kind: fit for fit in earlier if fit.kind in kinds and self._is_current(fit)}
        table, runs = table[subset], self._runs[subset]
        if not known:
            return _ranked(
                [self._fit(kind, table, runs, [None], 0.0) for kind in kinds if not kind[-1]]
            )
        best, shift = next(iter(known.values())), rng.uniform(*RESTART_SHIFTS)
        # The others differ from the best in one respect, and may start from its length scales.
        near = [k for k in kinds if sum(a != b for a, b in zip(k, best.kind, strict=True)) <= 1]
        kind = near[turn % len(near)]
        starts = (
            [best, known.get(kind)] if kind[-1] == best.is_tilted and kind != best.kind else [None]
        )
        fits = (
            self._fit(best.kind, table, runs, [best], 0.0),
            self._fit(kind, table, runs, starts, shift),
        )
        fresh = {fit.kind: fit for fit in reversed(_ranked(list(fits)))}
        return _ranked(list(fresh.values())) + [f for k, f in known.items() if k not in fresh]

    def _fit(
        self,
        kind: Kind,
        table: Array,
        runs: Points,
        starts: Sequence[SharedFit | None],
        shift: float,
    ) -> SharedFit:
        """From the best of these starts. None is a fresh one, with length scales shifted so."""
        family, system, name, is_tilted = kind
        form, x = self._forms[name], self.whole.coordinates(system, runs)
        scale, values = self._scale(name, starts), form.values(table, runs)
        y = distances_from_the_boundary(form, table, runs, scale)
        weight = independent_members(np.arcsinh(table / self._scale("margin", [])))
        likelihood = SharedLikelihood(family, x, y, self._degree, normalised(values, scale), weight)
        fresh = likelihood.first_guess(shift)
        width, vectors = x.shape[1], []
        for each in filter(None, starts):
            if each.form == name and len(each.vector) == len(fresh) + each.is_tilted * width:
                vectors.append(
                    np.append(np.zeros(width), each.vector)[-len(fresh) - is_tilted * width :]
                )
        if None in starts or not vectors:
            vectors.append(np.append(np.zeros(is_tilted * width), fresh))
        vector, cost = min(map(likelihood.maximise, vectors), key=lambda fit: fit[1])
        # In the margins' own unit, so that forms can be compared.
        cost += weight * likelihood.freedom * (np.log(scale) - form.log_slopes(values).mean())
        fields = {"scale": scale, "vector": vector.tolist(), "cost": cost}
        return SharedFit(
            family=family, coordinates=system, form=name, is_tilted=is_tilted, **fields
        )

    def _scale(self, name: str, earlier: Sequence[SharedFit | None]) -> float:
        """That of the first fit: later runs lie at the boundary, and would shrink it."""
        known = [each.scale for each in earlier if each and each.form == name]
        sizes = distances_from_the_boundary(self._forms[name], self._table, self._runs, 1.0)
        sizes = np.abs(sizes)
        return known[0] if known else typical_size(sizes[sizes >= np.median(sizes)])

    def _is_current(self, fit: SharedFit) -> bool:
        """A what-if has other coordinates, and a new run may rule out a logarithm."""
        if fit.coordinates not in self.whole.coordinates.names or fit.form not in self._forms:
            return False
        width = self.whole.coordinates(fit.coordinates, self._runs[:1]).shape[1]
        is_stale = fit.scale > STALE_SCALE * self._scale(fit.form, [])
        return len(fit.vector) == (1 + fit.is_tilted) * width + len(RANGES) and not is_stale

    def _extreme(
        self, fit: SharedFit, columns: Indices | None = None, widening: float = 1.0
    ) -> Extreme:
        key = fit.model_dump_json()
        if key not in self._processes:
            self._processes[key] = self._shared(fit, self._table)
        shared, rng = self._processes[key], stream(self.whole.seed, "probes", self.whole.run_count)
        columns = np.arange(self._table.shape[1]) if columns is None else columns
        return Extreme(shared, deciding(shared, columns, rng), widening)

    def _shared(self, fit: SharedFit, table: Array) -> SharedProcess:
        coordinates = self.whole.coordinates
        width = coordinates(fit.coordinates, self._runs[:1]).shape[1]
        theta = SharedHyperparameters(fit.family, np.array(fit.vector), width)
        own = self._degree, self._forms[fit.form], fit.scale, self._runs, table
        return SharedProcess(coordinates, fit.coordinates, theta, *own)

    @cached_property
    def _processes(self) -> dict[str, SharedProcess]:
        return {}

    @cached_property
    def _kept(self) -> Indices:
        rng = stream(self.whole.seed, "thinning", self.whole.run_count)
        return nearest_zero(self.whole.values, rng)

    @cached_property
    def _runs(self) -> Points:
        return self.whole.runs[self._kept]

    @cached_property
    def _table(self) -> Array:
        """Stand-ins, such as 1e30 for a member that carries no load, are cut down to size."""
        table, values = self.members.table, self.whole.values
        table = table if len(self._kept) == len(table) else table[self._kept]
        largest = 1e4 * (float(np.abs(values[~stand_ins(values)]).max(initial=0.0)) or 1.0)
        return table if max(table.max(), -table.min()) <= largest else table.clip(-largest, largest)

    @cached_property
    def _near_failure(self) -> Indices:
        table = self._table
        means = table.mean(axis=0)
        spreads = np.sqrt(sum((row - means) ** 2 for row in table) / len(table))
        varies = spreads > 1e-9 * np.abs(means)
        indices = np.where(varies, means / (spreads + TINY), np.inf)
        near = np.flatnonzero(indices <= indices.min() + NEAR)
        governing = table.argmin(axis=1)
        found = np.union1d(governing[varies[governing]], _evenly(near, MOST_TUNED // 2))
        return _evenly(found, MOST_TUNED)

    @cached_property
    def _forms(self) -> dict[str, Form]:
        members = self.members
        forms, threshold = [Form(members.sense)], Threshold.of(members.comparison, members.runs)
        if threshold and threshold.limit.names - threshold.space.constants.keys():
            plain = Form(members.sense, replace(threshold, is_log=False))
            ends = np.column_stack([self._table.min(axis=1), self._table.max(axis=1)])
            responses = members.sense * threshold.sign * plain.values(ends, self._runs)
            is_log = threshold.is_log and (responses + threshold.usual_limit > 0).all()
            forms += [plain, Form(members.sense, threshold)] if is_log else [plain]
        return {form.name: form for form in forms}

    @cached_property
    def _degree(self) -> int:
        coordinates, count = self.whole.coordinates, min(len(self._runs), MOST_TUNING_RUNS)
        width = coordinates(coordinates.names[-1], self._runs[:1]).shape[1]
        return supported_degree(self.whole.settings.trend, count, width)


def _ranked(fits: list[SharedFit]) -> list[SharedFit]:
    return sorted(fits, key=lambda fit: fit.cost)


def _evenly(items: Indices, most: int) -> Indices:
    return items[np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]
