"""The answers of a study with evidence."""

from limen.results.answers import Answer, Estimate


class EvidenceResult(Answer):
    """How likely one piece of evidence was under the model, given the pieces before it."""

    probability: float
    """That it is true; or for a measurement, of a reading at least so far out on either side."""
    surprise: float
    """The same in standard deviations of a normal law. It is 0 for what was to be expected."""


class Marginal(Answer):
    """One input's distribution."""

    mean: float
    std: float
    quantiles: dict[str, float]


class Update(Answer):
    """All that the evidence did."""

    prior_estimate: Estimate | None
    evidence: list[EvidenceResult]
    prior: dict[str, Marginal]
    posterior: dict[str, Marginal]
