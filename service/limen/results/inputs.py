"""How a study's inputs were understood, for `limen check`, the page and the report."""

from pydantic import Field

from limen.results.answers import Answer

LEVELS = {"0.1%": 0.001, "5%": 0.05, "median": 0.5, "95%": 0.95, "99.9%": 0.999}


class Curve(Answer):
    """Points to draw."""

    name: str = ""
    x: list[float]
    y: list[float]


class InputSummary(Answer):
    """One input. Of a vector or a field, the quantiles and drawings are those of each value."""

    name: str
    distribution: str
    parameters: str
    unit: str | None = None
    description: str | None = None
    quantiles: dict[str, float] = Field(default={})
    notes: list[str] = Field(default=[])
    density: Curve | None = None
    masses: Curve | None = None
    """The values that have a probability of their own. Words are counted from 0."""
    tail: list[Curve] = Field(default=[])
    """For a fit: the data, then each fitted distribution, as values against standard normal u."""


class PairSummary(Answer):
    """Two inputs that a family of copula joins, with draws of their normal scores."""

    between: tuple[str, str]
    description: str
    scores: Curve


class InputSummaries(Answer):
    """The inputs, and the study's other fields as text for a person."""

    items: list[InputSummary]
    pairs: list[PairSummary] = Field(default=[])
    outputs: list[str] = Field(default=[])
    """Those that `failure` needs, and those that have a unit."""
    settings: dict[str, str] = Field(default={})
    warnings: list[str] = Field(default=[])
    """Of a draft: what is allowed, but is more likely a slip."""
