"""What the model of an array's members carries between rounds."""

from pydantic import BaseModel

Kind = tuple[str, str, str, bool]


class SharedFit(BaseModel):
    """One kernel for all members, in one system of coordinates and one form."""

    family: str
    coordinates: str
    form: str
    is_tilted: bool
    scale: float
    vector: list[float]
    cost: float  # −ln posterior, when it was last fitted

    @property
    def kind(self) -> Kind:
        return self.family, self.coordinates, self.form, self.is_tilted


class SharedTuning(BaseModel):
    """The members' fits and those of their extreme alone, each with the best first."""

    fits: list[SharedFit]
    rivals: list[SharedFit]
    is_in_use: bool = True  # else the extreme is the smoother thing, and has its own model
    turn: int = 0
    runs: int = 0  # that it was fitted to
