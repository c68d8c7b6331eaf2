"""An import path of 0.1.0. Its names are in `limen.cli.session` and `limen.interactive`."""

from limen.cli.session import private_coordinator, private_settings
from limen.interactive.run import run

__all__ = ["private_coordinator", "private_settings", "run"]
