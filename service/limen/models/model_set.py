"""The models of a study's quantities at one moment. They know no event and no probability."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from limen.models.classifiers.classifier import Classifier
from limen.models.classifiers.plateaus import LEAST_VALUES, new_stand_ins, stand_ins
from limen.models.coordinates import Coordinates
from limen.models.gp.selection import normalised, typical_size
from limen.models.guides import Guide
from limen.models.members.data import MemberData
from limen.models.output import ModelState, OutputData, OutputModel
from limen.models.pieces.piece import PieceFitter
from limen.models.scatter.output import ScatterData, outcome_model
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Mask, stream
from limen.problem.members import members_of
from limen.problem.problem import ModelSettings, ScatterKind
from limen.problem.runs import Quantity, RunSet

Derived = TypeVar("Derived")

# Each guide adds its own fits to a classifier's.
MOST_GUIDES = 3


@dataclass(frozen=True, eq=False)
class ModelSet:
    """A model for each quantity, fitted to the runs that gave it, and regions of the inputs.

    Args:
        runs: All the runs.
        quantities: What is modelled, by name.
        coordinates: The systems of coordinates that a model may choose from.
        settings: The user's choice of surrogate.
        states: Each model's hyperparameters and recent errors, by the quantity's name.
        seed: The study's seed.
        scatter: What it is, if outputs differ from run to run.
        field_errors: By how much the part that fields leave out moves each quantity.
        levels: The same quantities' models at each cheaper level, from that level's own runs.
    """

    runs: RunSet
    quantities: Mapping[str, Quantity]
    coordinates: Coordinates
    settings: ModelSettings
    states: Mapping[str, ModelState]
    seed: int
    scatter: ScatterKind | None = None
    field_errors: Mapping[str, float] = field(default_factory=dict)
    levels: Mapping[str, "ModelSet"] = field(default_factory=dict)
    _derived: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @property
    def has_scatter(self) -> bool:
        return self.scatter is not None

    def rng(self, purpose: str, *counts: int) -> np.random.Generator:
        return stream(self.seed, purpose, len(self.runs), *counts)

    def derived(self, key: Hashable, build: Callable[[], Derived]) -> Derived:
        """Something that follows from these models, built once."""
        if key not in self._derived:
            self._derived[key] = build()
        return self._derived[key]

    def state(self, name: str) -> ModelState:
        return self.states.get(name, ModelState())

    def model(self, name: str) -> OutputModel | None:
        """The model of one quantity, or None while no run has given it."""
        if (data := self._data(name)) is None:
            return None
        return self.derived(("model", name), lambda: data.model(self.state(name)))

    def retuned(self, names: Iterable[str] | None = None) -> "ModelSet":
        """The same runs, with the hyperparameters of all or some models fitted from the present."""
        states = dict(self.states)
        for index, name in enumerate(self.quantities if names is None else names):
            if data := self._data(name):
                states[name] = data.tuned(self.state(name), self.rng("tuning", index))
        return replace(self, states=states)

    def including(self, quantities: Iterable[Quantity]) -> "ModelSet":
        """These models and more. No run has tested the new ones, so they get the worst record."""
        new = {each.name: each for each in quantities if each.name not in self.quantities}
        if not new:
            return self
        records = (state.misses for state in self.states.values())
        worst = max(records, key=lambda misses: np.square(misses).sum(), default=[])
        states = {**self.states, **dict.fromkeys(new, ModelState(misses=worst))}
        # A second fit starts afresh in places, and so mends a poor first optimum.
        levels = {name: each.including(new.values()) for name, each in self.levels.items()}
        more = replace(self, quantities={**self.quantities, **new}, states=states, levels=levels)
        return more.retuned(new).retuned(new)

    @cached_property
    def in_physical_units(self) -> "ModelSet":
        """The same models in coordinates that hold under any distribution of the inputs."""
        if self.coordinates.physical_only:
            return self
        levels = {name: each.in_physical_units for name, each in self.levels.items()}
        physical = replace(self.coordinates, physical_only=True)
        return replace(self, coordinates=physical, levels=levels).retuned()

    @cached_property
    def levels_in_use(self) -> set[str]:
        """Those that some model draws on."""
        models = filter(None, map(self.model, self.quantities if self.levels else ()))
        return {name for model in models for each in model.smooth for name in each.cheaper}

    def checked_on(self, new: RunSet) -> dict[str, ModelState]:
        """The states, each with a record of how well its model predicted the `new` runs."""
        states = dict(self.states)
        for name, quantity in self.quantities.items():
            if self.has_scatter or not ((model := self.model(name)) and model.smooth):
                continue
            values = model.read(new) if model.read else new.values(quantity)
            old = self.runs.values(quantity)
            points, values = new.points[~np.isnan(values)], values[~np.isnan(values)]
            kept = ~new_stand_ins(values, old[~np.isnan(old)]) & ~np.isin(values, model.plateaus)
            if kept.any():
                states[name] = self.state(name).after(model, points[kept], values[kept])
        return states

    def region(self, inside: Mask, among: Mask, by_chance: bool = False) -> Classifier:
        """A classifier of the runs `among`, which is below zero where those `inside` lie."""
        points, key = self.runs.points, ("region", inside.tobytes(), among.tobytes(), by_chance)
        return self.derived(
            key,
            lambda: Classifier(
                self.coordinates, points[among], inside[among], self._guides, by_chance
            ),
        )

    def member_data(self, name: str) -> MemberData | None:
        """A margin's members, if it is an array's extreme. Scatter is modelled on the extreme."""
        comparison = self.quantities[name].comparison if name in self.quantities else None
        if self.has_scatter or comparison is None or comparison.text != name:
            return None
        if (members := members_of(comparison, self.runs)) is None:
            return None

        def build() -> MemberData:
            known = members.runs.points, members.margins(members.runs), True
            labels = self.seed, len(self.runs)
            return MemberData(members, OutputData(self.coordinates, self.settings, *known, *labels))

        return self.derived(("members", name), build)

    def gate(self, inside: Mask, among: Mask) -> Surrogate:
        """As `region`, for an outcome that comes by chance if the runs have scatter."""
        if not self.has_scatter:
            return self.region(inside, among)
        known = self.coordinates, self.runs.points[among], inside[among], self.scatter == "real"
        key = "outcome", inside.tobytes(), among.tobytes()
        return self.derived(key, lambda: outcome_model(*known))

    def _data(self, name: str) -> OutputData | MemberData | ScatterData | None:
        if members := self.member_data(name):
            return members
        quantity = self.quantities[name]
        whole = quantity.comparison and self.member_data(quantity.comparison.whole.text)
        # The members' model weighs the response as a rival by itself.
        if whole and not quantity.is_margin and whole.is_in_use(self.state(whole.name)):
            return None
        values = self.runs.values(quantity)
        if not (given := ~np.isnan(values)).any():
            return None
        known = self.runs.points[given], values[given], quantity.is_margin
        if self.has_scatter:
            return ScatterData(self.coordinates, *known, self.scatter == "real")
        fields = self.coordinates, self.settings, *known, self.seed, len(self.runs)
        return self.derived(("data", name), lambda: OutputData(*fields, self._of_levels(name)))

    def _of_levels(self, name: str) -> dict[str, Guide]:
        """A level that gives only pass or fail guides nothing."""
        own = ((n, each.model(name)) for n, each in self.levels.items() if name in each.quantities)
        return {
            n: Guide(model.formula, model.smooth[0]) for n, model in own if model and model.smooth
        }

    @cached_property
    def _guides(self) -> list[Surrogate]:
        """The margins, then other outputs: a solver often gives up where one reaches some level."""
        if self.has_scatter:
            return []
        margins = [each for each in self.quantities.values() if each.is_margin]
        models = filter(None, (self.model(each.name) for each in margins))
        guides = [model.smooth[0] for model in models if len(model.smooth) == 1][:MOST_GUIDES]
        used = set[str]().union(*(each.names for each in margins))
        others = [name for name in self.runs.output_names if name not in used]
        for name in others[: MOST_GUIDES - len(guides)]:
            values = self.runs.values(Quantity.output(name))
            usable = np.flatnonzero(np.isfinite(values))
            usable = usable[~stand_ins(values[usable])]
            if len(np.unique(values[usable])) >= LEAST_VALUES:
                centred = values[usable] - np.median(values[usable])
                scale, points = typical_size(centred), self.runs.points[usable]
                fitter = PieceFitter(self.coordinates, points, normalised(centred, scale), scale)
                guides.append(fitter.build(fitter.fit(np.arange(len(usable)))))
        return guides
