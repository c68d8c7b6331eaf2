"""An import path of 0.1.0. The module is `limen.coordinator.registry`."""

from limen.coordinator.registry import Registry

__all__ = ["Registry"]
