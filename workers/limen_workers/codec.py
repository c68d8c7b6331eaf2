"""Messages as JSON. Fields that another version wrote and this one lacks are passed over."""

import json
from datetime import datetime
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

Message = TypeVar("Message")


def dumps(message: Any) -> bytes:
    # Python's own JSON, which keeps infinities and broken Unicode.
    return json.dumps(vars(message), default=datetime.isoformat).encode()


def loads(kind: type[Message], content: bytes) -> Message:
    """Raise ValueError unless `content` is a whole message."""
    return from_data(kind, json.loads(content))


def from_data(kind: type[Message], data: Any) -> Message:
    return _adapter(kind).validate_python(data)  # type: ignore[arg-type]


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
