"""How much work of one kind a coordinator has."""

from pydantic import BaseModel


class Queue(BaseModel):
    waiting: int = 0
    running: int = 0
