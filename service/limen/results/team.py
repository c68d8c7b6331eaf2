"""The documents about a coordinator's users, and what they have done."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

Role = Literal["viewer", "engineer", "admin"]


class Identity(BaseModel):
    """Whom a coordinator takes a caller for."""

    name: str | None = Field(description="Null where the coordinator asks for no token.")
    role: Role


class User(BaseModel):
    name: str
    role: Role
    created_at: datetime


class NewUser(User):
    token: str = Field(description="Given only this once. The coordinator keeps its hash.")


class Users(BaseModel):
    items: list[User]


class Event(BaseModel):
    """One thing that somebody did."""

    at: datetime
    user: str | None = Field(description="Null where no token was asked for.")
    action: str = Field(description="Such as `submit`, `pause`, `correct` or `add-user`.")
    detail: str = Field(description="In words for people.")
    study: str | None = Field(None, description="The id of the study that it was done to.")
