"""An import path of 0.1.0. Its names are in `limen.cli.session` and `limen.notebook`."""

from limen.cli.session import private_coordinator, private_settings
from limen.notebook.run import run

__all__ = ["private_coordinator", "private_settings", "run"]
