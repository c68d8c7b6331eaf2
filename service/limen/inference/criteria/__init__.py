"""Ways to choose the next points. Each public module here is one criterion.

A module `lsi_spsa.py` with a function `select` is the criterion `lsi-spsa`.
"""

import pkgutil


def criterion_names() -> list[str]:
    """The criteria on offer, found without importing them."""
    modules = pkgutil.iter_modules(__path__)
    return sorted(m.name.replace("_", "-") for m in modules if not m.name.startswith("_"))
