"""An import path of 0.1.0. The module is `limen.server.settings`."""

from limen.server.settings import Settings

__all__ = ["Settings"]
