"""An import path of 0.1.0. The module is `limen.cli.session`."""

from limen.cli.session import private_coordinator, private_settings, run

__all__ = ["private_coordinator", "private_settings", "run"]
