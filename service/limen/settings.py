"""An import path of 0.1.0. The module is `limen.coordinator.settings`."""

from limen.coordinator.settings import Settings

__all__ = ["Settings"]
