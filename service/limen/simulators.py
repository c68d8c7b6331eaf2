"""An import path of 0.1.0. The module is `limen.server.registry`."""

from limen.server.registry import Registry

__all__ = ["Registry"]
