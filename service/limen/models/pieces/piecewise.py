"""The rule that says which smooth piece of a margin holds where: a kink, or a jump."""

from collections.abc import Iterable

import numpy as np

from limen.models.classifiers.classifier import Classifier
from limen.models.coordinates import Coordinates
from limen.models.formula import Single, Switch
from limen.models.pieces.envelopes import Envelopes, Piecewise
from limen.models.pieces.piece import PieceFit, PieceFitter

# No switch is cheaper than this many nats, so an envelope that costs less needs no rival.
CHEAPEST_SWITCH = 3.0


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


def _likeliest(rules: Iterable[Piecewise]) -> Piecewise:
    return max(rules, key=lambda each: each.evidence)
