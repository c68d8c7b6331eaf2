"""What a study's cheaper levels cost, and what they bought."""

from limen.results.answers import Answer, Estimate


class FidelityResult(Answer):
    """One cheaper level."""

    runs: int
    cost: float | None
    """Of one run, as a share of a full run. None until it is measured."""
    pairs: int
    """The points at which both it and the full model have given a margin."""
    agreeing: int
    """How many of those the two put on the same side of the limit."""
    correlation: float | None
    """Of the two margins over the pairs. None with fewer than three."""
    is_used: bool
    """Whether the full runs bear it out, so that the surrogate draws on it."""
    estimate: Estimate | None
    """The failure probability by this level alone. No run was chosen for that."""
