"""What one study may take of the coordinator's machine."""

from dataclasses import dataclass

# A study's claim to slots and cores, against the others'.
PRIORITY_WEIGHTS = {"low": 1.0, "normal": 4.0, "high": 16.0}


@dataclass(frozen=True)
class Limits:
    """Of one process. None is no limit.

    Attributes:
        memory: The bytes that it may hold.
        seconds: The processor time of one call: a fit, a choice of points, or an answer.
    """

    memory: int | None = None
    seconds: float | None = None
