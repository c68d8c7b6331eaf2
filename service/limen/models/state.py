"""What one surrogate carries from round to round. Stores keep it as JSON."""

from pydantic import BaseModel

from limen.models.gp.selection import Tuning


class MarginState(BaseModel):
    """One limit state's surrogate. `misses` are its latest errors on new runs, in its own σ."""

    tuning: Tuning | None = None
    misses: list[float] = []
