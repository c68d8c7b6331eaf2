"""The software on which a study's numbers depend."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

_PACKAGES = ("limen", "numpy", "scipy", "scikit-learn", "ray")


@cache
def versions() -> dict[str, str]:
    """A worker that only fetches points may lack some of the packages."""
    found = {}
    for name in _PACKAGES:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found | {"python": platform.python_version()}
