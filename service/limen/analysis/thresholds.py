"""Pf against the threshold of one comparison."""

from dataclasses import replace

import numpy as np

from limen.analysis.subject import Subject
from limen.analysis.what_if import estimate_beside, is_reliable
from limen.estimation.failure_model import FailureModel
from limen.estimation.intervals import ordered
from limen.estimation.limit_states import Name
from limen.estimation.margins import quantities_of
from limen.estimation.quantiles import margin_quantile
from limen.models.gp.ensemble import Ensemble
from limen.models.gp.factor import FactorProcess
from limen.models.gp.likelihood import CENTRE
from limen.models.gp.selection import Tuning
from limen.models.gp.tuning import from_the_best
from limen.models.output import ModelState, OutputModel
from limen.problem.failure import LimitState, parse_failure
from limen.problem.policy import UNTESTED_WIDENING, USUAL_TOLERANCE
from limen.results.answers import CurvePoint, Estimate, StudyWarning, ThresholdCurve

# The thresholds are those that would multiply Pf by about these.
FACTORS = (1 / 30, 1 / 10, 1 / 3, 1 / 1.7, 1.7, 3, 10, 30)
# The threshold at the target is corrected, up to three times, until its Pf is within this share.
TARGET_MISS = 0.02
# Other points are sampled until their widened intervals are within a study's usual tolerance.
PRECISION = USUAL_TOLERANCE / UNTESTED_WIDENING


def threshold_curve(subject: Subject, name: Name) -> ThresholdCurve | None:
    """The curve of a limit state, or None unless that is one comparison of continuous sides."""
    model = subject.model(name)
    if len(model.failure.limit_states) != 1 or not any(m.model.smooth for m in model.margins):
        return None
    (comparison,), own, target = (
        model.failure.limit_states,
        subject.estimate(name),
        model.query.target,
    )
    quantity, operator, threshold = _against_a_number(comparison)
    sign, estimates = 1 if operator.startswith("<") else -1, {threshold: own}

    def threshold_for(probability: float, precision: float | None = None) -> float:
        moved = float(f"{threshold + sign * margin_quantile(model, probability):.6g}")
        if moved not in estimates:
            failure = parse_failure(f"({quantity}) {operator} {moved!r}", comparison.names)
            problem = replace(model.query.problem, failure=failure, targets={}, refits=())
            query = replace(model.query, problem=problem, limit_state=None)
            fitted = _with_exact_fits(model, failure.limit_states[0])
            estimates[moved] = estimate_beside(fitted, own, query, precision)[1]
        return moved

    # The floors keep the odds finite where Pf is 0 or 1.
    for odds in np.array(FACTORS) * max(own.probability, 1e-9) / max(1 - own.probability, 1e-3):
        threshold_for(odds / (1 + odds), PRECISION)
    at_target, aim = None, target or 0.0
    for _ in range(3 if target else 0):
        at_target = threshold_for(aim)
        ratio = estimates[at_target].probability / (target or 1.0)
        if ratio == 0 or abs(ratio - 1) <= TARGET_MISS:
            break
        aim /= ratio
    rising = sorted(estimates, key=lambda each: sign * each)
    in_order = ordered([estimates[each] for each in rising], rising.index(threshold))
    items = [
        CurvePoint(threshold=each, estimate=estimate, reliable=is_reliable(estimate))
        for each, estimate in zip(rising, in_order, strict=True)
    ]
    on_target = (e for e in items if e.threshold == at_target and _holds(e.estimate, target))
    message = "At some thresholds the runs say little; the interval is wide there."
    far = [StudyWarning(code="far-from-the-runs", message=message)]
    return ThresholdCurve(
        quantity=quantity,
        operator=operator,
        threshold=threshold,
        items=items[::sign],
        at_target=next(on_target, None),
        warnings=[] if all(item.reliable for item in items) else far,
    )


def _with_exact_fits(model: FailureModel, other: LimitState) -> FailureModel:
    """With the study's own fits for another threshold, if one of them foretells every run.

    The margins differ by a constant, so no new fit could do better. A fit that is not exact has
    favoured the runs near the study's threshold, and may be too sure of itself at another.
    """
    models, runs = model.models, model.models.runs
    own = quantities_of(model.failure.limit_states[0], runs)
    own = [each for each in own if each.name in models.quantities]
    # At another threshold, another member of an array may govern.
    is_array = any(models.state(each.name).members for each in own)
    if is_array or not any(_is_exact(models.model(each.name)) for each in own):
        return model
    quantities, states = dict(models.quantities), dict(models.states)
    for old, new in zip(own, quantities_of(other, runs), strict=False):
        if (state := models.state(old.name)).tuning is None:
            continue
        with np.errstate(invalid="ignore"):
            shifts = (runs.values(new) - runs.values(old)) / state.tuning.scale
        shifts = shifts[np.isfinite(shifts)]
        # They differ by more if the response is in logarithms at only one of the thresholds.
        if len(shifts) and np.allclose(shifts, shifts[0]):
            quantities[new.name] = new
            states[new.name] = ModelState(
                tuning=_shifted(state.tuning, float(shifts[0])), misses=state.misses
            )
    return replace(model, models=replace(models, quantities=quantities, states=states))


def _is_exact(fitted: OutputModel | None) -> bool:
    surrogates = fitted.formula.surrogates if fitted else []
    if len(surrogates) != 1 or type(own := surrogates[0]) is not Ensemble:
        return False
    # A factor belongs to its own threshold, as does what a cheaper level says.
    return own.is_exact and not isinstance(own.lead.process, FactorProcess)


def _shifted(tuning: Tuning, shift: float) -> Tuning:
    """For margins that are all larger by `shift` times its scale. The warp moves with them."""
    candidates = []
    for candidate in (each for each in tuning.candidates if not each.factor):
        vector = list(candidate.vector)
        vector[CENTRE] += shift
        candidates.append(candidate.model_copy(update={"vector": vector}))
    return tuning.model_copy(update={"candidates": from_the_best(candidates)})


def _against_a_number(comparison: LimitState) -> tuple[str, str, float]:
    """The comparison as a quantity, an operator and a number. Two sides give their difference."""
    left, operator, right = comparison.left, comparison.operator, comparison.right
    if not right.names:
        return left.text, operator, float(right.evaluate({}))
    if not left.names:
        return right.text, operator.translate(str.maketrans("<>", "><")), float(left.evaluate({}))
    first, second = (e.text if e.text.isidentifier() else f"({e.text})" for e in (left, right))
    return f"{first} - {second}", operator, 0.0


def _holds(estimate: Estimate, target: float | None) -> bool:
    lower, upper = estimate.interval
    return target is not None and lower * (1 - TARGET_MISS) <= target <= upper * (1 + TARGET_MISS)
