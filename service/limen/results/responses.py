"""The answers about an output itself."""

from pydantic import Field

from limen.results.answers import Answer


class Interval(Answer):
    """A figure with its 95% interval, which includes the surrogate's error."""

    value: float
    interval: tuple[float, float]


class Quantile(Interval):
    """The value that the output stays below with the probability `level`."""

    level: float


class SobolIndices(Answer):
    """An input's share of an output's variance: alone, and with all its interactions."""

    first: Interval
    total: Interval


class ResponseResult(Answer):
    """What was asked of one output."""

    quantiles: list[Quantile] = Field(default=[])
    mean: Interval | None = None
    std: Interval | None = None
    sobol: dict[str, SobolIndices] = Field(default={})
