"""Each input in numbers, sentences and curves, so that a user can see a slip before any run."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import TypeAdapter
from scipy.special import log_ndtr, ndtr, ndtri

from limen.numerics.arrays import Array
from limen.present import wording
from limen.probability import Marginal
from limen.probability.discrete import Discrete, Mixture
from limen.probability.fitting import RUNNERS_UP, Fit, Measurements
from limen.probability.inputs import Choice, Field, Scalar
from limen.results.inputs import LEVELS, Curve, InputSummaries, InputSummary
from limen.review.budget import about_budget
from limen.review.pairs import pairs_of
from limen.review.slips import slips_of_inputs
from limen.study.correlations import Correlation
from limen.study.distribution import Input, Law
from limen.study.joint import joint_distribution
from limen.study.limits import MAX_INPUTS
from limen.study.settings import Stop
from limen.study.study import Study

# A density is drawn at this many points, between the quantiles at ±this u, within so many spreads.
_POINTS, _REACH, _SPREADS = 80, 3.2, 8
_TAIL_REACH = 4.0
_MOST_MARKS = 400
_OWN_SIMULATOR = r"^kind: registered, name: (python|command|umbridge) "
_INPUT: TypeAdapter[float | Law] = TypeAdapter(Input)


def summarise(study: Study) -> InputSummaries:
    """All of a study's inputs and settings."""
    inputs = study.input_space().inputs
    document = study.model_dump(mode="json", exclude={"name", "inputs", "observations"})
    items = [
        _summary(name, each, inputs.get(name), study.units.get(name))
        for name, each in study.inputs.items()
    ]
    settings = {name: text for name, value in document.items() if (text := _setting(value))}
    # `limen run` registers a study's own simulator under a name that starts with its kind.
    settings["simulator"] = re.sub(_OWN_SIMULATOR, r"kind: \1, ", settings["simulator"])
    if isinstance(study.observations, list) and study.observations:
        settings["observations"] = wording.count(len(study.observations), "earlier run")
    outputs = sorted({*study.needed_names(), *study.units} - study.arguments.keys())
    return InputSummaries(
        items=items, pairs=pairs_of(study.correlations), outputs=outputs, settings=settings
    )


def summarise_draft(document: Mapping[Any, Any]) -> InputSummaries:
    """Those inputs of a study in the making that can be understood. No file is opened."""
    parts = {str(key).lower(): value for key, value in document.items()}
    inputs, earlier = parts.get("inputs"), parts.get("observations")
    sound: dict[str, float | Law] = {}
    for name, fields in [*inputs.items()][:MAX_INPUTS] if isinstance(inputs, Mapping) else ():
        with suppress(ValueError):
            sound[str(name)] = _INPUT.validate_python(fields)
    distributions = {name: each for name, each in sound.items() if isinstance(each, Law)}
    built: dict[str, Scalar] = {}
    plain = {name: each for name, each in distributions.items() if not each.formulas()}
    for attempt in (sound, plain):
        with suppress(ValueError):
            built = built or joint_distribution(attempt, []).inputs
    items = [_summary(name, distributions[name], each, None) for name, each in built.items()]
    warnings = slips_of_inputs(sound, built)
    with suppress(ValueError):
        budget = Stop.model_validate(parts.get("stop") or {}).max_evaluations
        warnings += about_budget(
            sound, built, budget, len(earlier) if isinstance(earlier, list) else 0
        )
    correlations, typed = [], parts.get("correlations")
    for fields in typed[:MAX_INPUTS] if isinstance(typed, list) else ():
        with suppress(ValueError):
            correlations.append(Correlation.model_validate(fields))
    return InputSummaries(items=items, pairs=pairs_of(correlations), warnings=warnings)


def _setting(value: Any) -> str:
    is_empty = value is None or value in ([], {})
    return (
        ""
        if is_empty
        else "; ".join(map(wording.given, value if isinstance(value, list) else [value]))
    )


def _summary(
    name: str, stated: Law | float, built: Scalar | None, unit: str | None
) -> InputSummary:
    if not isinstance(stated, Law) or built is None:
        return InputSummary(
            name=name,
            distribution="constant",
            parameters=wording.given(stated),
            unit=unit,
            quantiles=dict.fromkeys(LEVELS, stated),
        )
    fields = stated.model_dump(
        mode="json", exclude={"distribution", "unit", "description", "seems_censored"}
    )
    if stated.field and stated.field.weighting == "volume":
        del fields["field"]["weighting"]
    marginal, is_choice = built.marginal, isinstance(built, Choice)
    quantiles = marginal.from_standard(ndtri(list(LEVELS.values()))).tolist()
    return InputSummary(
        name=name,
        distribution=stated.fits()[0].name if stated.data else stated.distribution,
        parameters=wording.given(fields),
        unit=stated.unit or unit,
        description=stated.description,
        quantiles={} if is_choice else dict(zip(LEVELS, quantiles, strict=True)),
        notes=_notes(stated, built),
        density=_density(marginal),
        masses=_shares(built) if isinstance(built, Choice) else _masses(marginal),
        tail=_tail(stated) if stated.data else [],
    )


def _notes(stated: Law, built: Scalar) -> list[str]:
    notes = []
    if isinstance(built, Choice):
        shares = zip(built.values[::-1], built.probabilities[::-1], strict=True)
        notes.append(", ".join(f"{value} {100 * share:.3g}%" for value, share in shares) + ".")
    if stated.size:
        notes.append(f"A vector of {wording.count(stated.size, 'value')}.")
    if isinstance(built, Field):
        modes, held = wording.count(len(built.columns), "mode"), 1 - built.left_out_share
        notes.append(
            f"A field on {built.size:,} points: each keeps at least {held:.1%} of its variance "
            f"in {modes}."
        )
    if built.given or (isinstance(built, Field) and built.conditional):
        parents = sorted({name for formula in stated.formulas().values() for name in formula.names})
        notes.append(
            f"Depends on {', '.join(parents)}; its quantiles are estimated over all their values."
        )
    return notes + (_fit_notes(stated) if stated.data else [])


def _fit_notes(stated: Law) -> list[str]:
    best, *others = stated.fits()
    parameters = ", ".join(f"{name} {value:.4g}" for name, value in best.parameters.items())
    ends = ndtri([0.001, 0.999])
    notes = [
        f"Fitted to {_described(best.data)}: {parameters}.",
        "Its 0.1% and 99.9% quantiles are {:.4g} and {:.4g}; with the parameters' uncertainty, "
        "{:.4g} and {:.4g}.".format(
            *best.likeliest.from_standard(ends), *best.predictive.from_standard(ends)
        ),
    ]
    if others:
        ratios = (
            f"{fit.name} {np.exp(fit.log_likelihood - best.log_likelihood):.2g}"
            for fit in others[:RUNNERS_UP]
        )
        notes.append(f"Runners-up, with their likelihood against the best: {', '.join(ratios)}.")
    return notes


def _described(data: Measurements) -> str:
    parts = [f"{len(data.exact)} values from {data.exact.min():.4g} to {data.exact.max():.4g}"]
    for side, limits in (("below", data.below), ("above", data.above)):
        if len(limits):
            ends = " to ".join(f"{end:.4g}" for end in sorted({limits.min(), limits.max()}))
            parts.append(f"{len(limits)} censored, known only to lie {side} {ends}")
    return ", and ".join(parts)


def _density(marginal: Marginal) -> Curve | None:
    parts = [part for _, part in marginal.parts] if isinstance(marginal, Mixture) else [marginal]
    ranges = []
    for part in (part for part in parts if not isinstance(part, Discrete)):
        low, median, high = part.from_standard([-_REACH, 0, _REACH])
        ranges += [
            max(low, median - _SPREADS * part.spread),
            min(high, median + _SPREADS * part.spread),
        ]
    if not ranges:
        return None
    # The mass in each step, which stays finite where the density does not.
    edges = np.linspace(min(ranges), max(ranges), _POINTS + 1)
    weighted = marginal.parts if isinstance(marginal, Mixture) else [(1.0, marginal)]
    masses = sum(
        weight * np.diff(ndtr(part.to_standard(edges)))
        for weight, part in weighted
        if not isinstance(part, Discrete)
    )
    with np.errstate(all="ignore"):
        y = np.nan_to_num(masses / np.diff(edges))
    return Curve(x=((edges[:-1] + edges[1:]) / 2).tolist(), y=y.tolist())


def _shares(words: Choice) -> Curve:
    """Likeliest first, as the note names them."""
    return Curve(x=list(range(len(words.values))), y=words.probabilities[::-1].tolist())


def _masses(marginal: Marginal) -> Curve | None:
    if not isinstance(marginal, Discrete | Mixture) or not len(marginal.atoms):
        return None
    likely = np.flatnonzero(
        (marginal.probabilities > ndtr(-_REACH) / 10) | (len(marginal.atoms) < 13)
    )
    shown = likely[:: len(likely) // _POINTS + 1]
    return Curve(x=marginal.atoms[shown].tolist(), y=marginal.probabilities[shown].tolist())


def _tail(stated: Law) -> list[Curve]:
    best, *others = stated.fits()
    data, u = np.sort(best.data.exact), np.linspace(-_TAIL_REACH, _TAIL_REACH, 41)
    places = _plotting_positions(best, data)
    # Of many values, those in the tails are all shown.
    steps = np.linspace(places[0], places[-1], _MOST_MARKS)
    shown = np.unique(np.searchsorted(places, steps)) if len(data) > _MOST_MARKS else slice(None)
    lines = {best.name: best.likeliest, "with uncertain parameters": best.predictive}
    lines |= {fit.name: fit.likeliest for fit in others[:RUNNERS_UP]}
    return [
        Curve(name="data", x=data[shown].tolist(), y=places[shown].tolist()),
        *(Curve(name=k, x=m.from_standard(u).tolist(), y=u.tolist()) for k, m in lines.items()),
    ]


def _plotting_positions(fit: Fit, exact: Array) -> Array:
    """Blom's, in u, of the sorted `exact` values.

    A censored result adds to a value's rank by the chance, under the fit, that it lies below it.
    """
    ranks = np.arange(1.0, len(exact) + 1)
    for limits, side in ((fit.data.below, 1), (fit.data.above, -1)):
        tails = log_ndtr(side * fit.likeliest.to_standard(exact))
        for limit, count in zip(*np.unique(limits, return_counts=True), strict=True):
            beyond = np.exp((tails - log_ndtr(side * fit.likeliest.to_standard(limit))).clip(max=0))
            ranks += count * (beyond if side > 0 else 1 - beyond)
    return ndtri((ranks - 0.375) / (sum(map(len, fit.data)) + 0.25))
