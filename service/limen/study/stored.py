"""Study documents that an earlier release stored."""

from collections.abc import Mapping
from typing import Any


def upgraded(document: Mapping[str, Any]) -> dict[str, Any]:
    """A stored document, with what its release implied written out, so that it keeps its meaning.

    A field that names no `weighting` was stored by 0.2.0, and its runs belong to that basis.
    """
    inputs = dict(document["inputs"])
    for name, law in inputs.items():
        if isinstance(law, Mapping) and law.get("field"):
            inputs[name] = {**law, "field": {"weighting": "points", **law["field"]}}
    return {**document, "inputs": inputs}
