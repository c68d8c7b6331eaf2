"""The answer about a study's scatter."""

from typing import Literal

from limen.results.answers import Answer


class ScatteredRun(Answer):
    """One run's margin, with the median and the central 90% of the law at its inputs."""

    margin: float
    median: float
    interval: tuple[float, float]
    residual: float
    """From the median, in the spread there. A negative one is toward failure."""


class FittedScatter(Answer):
    """The law of one `margin`. With numerical scatter it is normal, and its median is the mean."""

    kind: Literal["real", "numerical"]
    margin: str
    runs: list[ScatteredRun]
    quantiles: list[tuple[float, float]]
    """Of the residuals' law: each standard normal quantile, and the residual there."""
