"""The rule that says which smooth piece of a margin holds where: a kink, or a jump."""

from dataclasses import dataclass

import numpy as np

from limen.surrogates.classifier import Classifier
from limen.surrogates.coordinates import Coordinates
from limen.surrogates.formula import Envelope, Formula, Single, Switch
from limen.surrogates.piece import Bounds, Piece, PieceFit, PieceFitter

# No switch is cheaper than this many nats, so an envelope that costs less needs no rival.
CHEAPEST_SWITCH = 3.0


@dataclass(frozen=True)
class Piecewise:
    """`evidence` is the log probability that each run fell to its piece, under the rule."""

    formula: Formula
    pieces: list[Piece]
    evidence: float


def joined(
    coordinates: Coordinates, fitter: PieceFitter, fits: list[PieceFit], widening: float
) -> Piecewise:
    """The likeliest of: the least piece, the greatest, or one piece behind a switch."""
    if len(fits) == 1:
        piece = fitter.build(fits[0], widening)
        return Piecewise(Single(piece), [piece], 0.0)
    runs = np.concatenate([fit.members for fit in fits])
    envelopes = []
    for least in (True, False):
        bounds = [Bounds(np.setdiff1d(runs, fit.members), least) for fit in fits]
        pieces = [fitter.build(f, widening, b) for f, b in zip(fits, bounds, strict=True)]
        evidence = sum(piece.bound_evidence for piece in pieces)
        envelopes.append(Piecewise(Envelope(pieces, least), pieces, evidence))
    envelope = max(envelopes, key=lambda each: each.evidence)
    if envelope.evidence > -CHEAPEST_SWITCH * (len(fits) - 1):
        return envelope
    odd = fits[int(np.argmin([piece.bound_evidence for piece in envelope.pieces]))]
    gate = Classifier(coordinates, fitter.grams.points[runs], np.isin(runs, odd.members))
    if gate.evidence < envelope.evidence:
        return envelope
    inside = fitter.build(odd, widening)
    rest = joined(coordinates, fitter, [fit for fit in fits if fit is not odd], widening)
    formula = Switch(gate, Single(inside), rest.formula)
    switch = Piecewise(formula, [*rest.pieces, inside], rest.evidence + gate.evidence)
    return max(envelope, switch, key=lambda each: each.evidence)
