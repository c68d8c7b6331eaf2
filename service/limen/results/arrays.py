"""The answers about histories: Pf over time, and the runs against their limit."""

from limen.results.answers import Answer, Estimate


class TimePoint(Answer):
    """The probability of failure at or before a time.

    `hazard` is the rate of first failures there, among those that have lasted, per unit of time.
    """

    time: float
    estimate: Estimate
    hazard: float


class ServiceLife(Answer):
    """When Pf reaches the target, with its 95% interval. None is after the histories' end."""

    time: float | None
    interval: tuple[float, float | None]


class OverTime(Answer):
    """Pf by each time of the study's `axis`, and with a target the service life."""

    axis: str
    items: list[TimePoint]
    service_life: ServiceLife | None = None
    target: float | None = None


class RunHistory(Answer):
    """One run's values at places along an axis. Of a long array, each is the worst of several."""

    places: list[float]
    values: list[float | None]
    is_failing: bool


class Histories(Answer):
    """Some runs' arrays in one comparison, which holds on one side of the `limit`.

    With `labels`, a place counts them from 1.
    """

    comparison: str
    quantity: str
    axis: str
    labels: list[str]
    limit: float
    runs: list[RunHistory]
    total_runs: int
