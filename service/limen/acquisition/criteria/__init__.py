"""Ways to choose the next points. Each public module here is one criterion.

A module `lsi_spsa.py` with a function `select` is the criterion `lsi-spsa`, once that name is in
`limen.study.settings.CRITERIA`.
"""

from importlib import import_module
from types import ModuleType


def load(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name.replace('-', '_')}")


def explores(name: str) -> bool:
    """Whether exploration runs go beside its points. A module opts out with EXPLORES = False."""
    return bool(getattr(load(name), "EXPLORES", True))
