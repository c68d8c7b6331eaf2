"""Which stored runs a study has taken as observations."""

from pydantic import BaseModel, Field


class ReusedRuns(BaseModel):
    """The runs that came from one study, which may have been deleted since."""

    study: str
    name: str
    runs: list[int] = Field(description="Their ids there, in the order of their observations.")
    by_fidelity: dict[str, int] = Field({}, description="How many of them went to cheaper levels.")
    left_out: int = Field(0, description="Runs that do not fit this study, or are too many.")
