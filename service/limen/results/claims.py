"""The documents of an external study, whose runs others fetch and make."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from limen.results.answers import Point
from limen.results.documents import Evaluation


class Claim(Evaluation):
    """A point to run, with the study's terms for it. They are numbers and plain text."""

    study: str
    lease: int | None = Field(None, description="Send it with each renewal.")
    lease_until: datetime | None = Field(description="Null where it is held until answered.")
    timeout: float | None
    retries: int = Field(description="How often to try again a run that gives no value.")
    cpus: float
    memory: int | None
    outcomes: list[dict[str, Any]]
    control: Point | None = Field(description="A point that has succeeded, to test a solver with.")
    needs: list[str] = Field([], description="The outputs that the study's `failure` names.")
    scatters: bool = Field(False, description="Whether a run may end otherwise by chance.")
    run_seed_is_input: bool = Field(
        False, description="Otherwise, a point's `run_seed` is the seed for its run."
    )


class Claims(BaseModel):
    items: list[Claim]


class Lease(BaseModel):
    cancelled: bool = Field(description="The run is unwanted, answered, or now another's.")
    lease_until: datetime | None
    timeout: float | None = Field(description="The run's time limit as it now stands.")


class Receipt(BaseModel):
    """What became of the rows of a table of results."""

    accepted: int = 0
    repeated: int = Field(0, description="Rows whose answer was in already.")
    corrected: int = Field(0, description="Rows that changed an answer, with `correct`.")
    unanswered: int = Field(0, description="Rows that were left blank.")
    problems: list[str] = Field([], description="One for each row that was not taken.")
