"""The rule that says which smooth piece of a margin holds where: a kink, or a jump."""

from collections.abc import Iterable, Sequence

import numpy as np

from limen.models.classifiers.classifier import Classifier
from limen.models.coordinates import Coordinates
from limen.models.formula import Single, Switch
from limen.models.pieces.envelopes import Envelopes, Piecewise
from limen.models.pieces.piece import PieceFit, PieceFitter
from limen.numerics.arrays import Array, Indices
from limen.problem.policy import CONFIRMING_RUNS

# No switch is cheaper than this many nats, so an envelope that costs less needs no rival.
CHEAPEST_SWITCH = 3.0
# Runs are aimed at the boundary, so far more than this share lie near zero if any can.
LEAP_SHARE = 0.1


def joined(
    coordinates: Coordinates, fitter: PieceFitter, fits: list[PieceFit], widening: float
) -> Piecewise:
    """The likeliest of: the least piece, the greatest, a mix of both, or a switch to one piece."""
    if len(fits) == 1:
        piece = fitter.build(fits[0], widening)
        return Piecewise(Single(piece), [piece], 0.0)
    envelopes = Envelopes(fitter, fits, widening)
    envelope = _likeliest(envelopes.plain(least) for least in (True, False))
    if envelope.evidence > -CHEAPEST_SWITCH * (len(fits) - 1):
        return envelope
    odd = fits[int(np.argmin([piece.bound_evidence for piece in envelope.pieces]))]
    envelope = _likeliest([envelope, *envelopes.nested()])
    runs = np.concatenate([fit.members for fit in fits])
    gate = Classifier(coordinates, fitter.grams.points[runs], np.isin(runs, odd.members))
    if gate.evidence < envelope.evidence:
        return envelope
    inside = fitter.build(odd, widening)
    rest = joined(coordinates, fitter, [fit for fit in fits if fit is not odd], widening)
    formula = Switch(gate, Single(inside), rest.formula)
    switch = Piecewise(formula, [*rest.pieces, inside], rest.evidence + gate.evidence)
    return _likeliest([envelope, switch])


def runs_away(y: Array, pieces: Sequence[Indices] = ()) -> bool:
    """Whether the margin leaps over zero: hardly any run lies between its two sides' values.

    It does not if one of its smooth `pieces` passes through zero.
    """

    def has_both_signs(values: Array) -> bool:
        return min((values < 0).sum(), (values > 0).sum()) >= CONFIRMING_RUNS

    if not has_both_signs(y) or any(has_both_signs(y[each]) for each in pieces):
        return False
    sides = -y[y < 0], y[y > 0]
    between = sum(int((side < np.median(side) / 2).sum()) for side in sides)
    return between <= LEAP_SHARE * len(y)


def by_sign(coordinates: Coordinates, fitter: PieceFitter, widening: float) -> Piecewise:
    """A piece for each side of a runaway. The runs caught in mid-leap would make ragged others."""
    failing = fitter.y < 0
    fits = [fitter.fit(np.flatnonzero(side)) for side in (failing, ~failing)]
    inside, outside = (fitter.build(fit, widening) for fit in fits)
    gate = Classifier(coordinates, fitter.grams.points, failing)
    return Piecewise(
        Switch(gate, Single(inside), Single(outside)), [outside, inside], gate.evidence
    )


def _likeliest(rules: Iterable[Piecewise]) -> Piecewise:
    return max(rules, key=lambda each: each.evidence)
