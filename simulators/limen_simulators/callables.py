"""The function objects that a process has been sent, such as a lambda from a notebook."""

import base64
import pickle
from collections.abc import Callable
from typing import Any

from limen_simulators.protocol import setup_error

handed: dict[str, str] = {}
"""The functions that this process has been sent, each under the name that its bundle gives it."""


def received(alias: str) -> Callable[..., Any]:
    """The function that a bundle names so."""
    if alias not in handed:
        raise setup_error(
            f"{alias.rpartition(':')[2]} exists only in the Python session that called "
            "limen.run; call limen.run there again to go on"
        )
    return pickle.loads(base64.b64decode(handed[alias]))
