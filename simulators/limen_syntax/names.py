"""What a name may look like, and what to say when one is misspelt."""

import difflib
from collections.abc import Iterable

# A letter or underscore of any script, then digits and combining accents too.
NAME = r"[^\W\d][\w\u0300-\u036f]*"
MAX_NAME_LENGTH = 100
RUN_SEED = "run_seed"
# With cheaper levels, the entry of a point that names its level; and the study's own level.
FIDELITY, FULL = "fidelity", "full"
"""In a study with scatter, each point has its seed under this name."""
# More than this in a message is noise.
_MAX_LISTED = 40


def listing(names: Iterable[str]) -> str:
    every = list(names)
    rest = f" and {len(every) - _MAX_LISTED} more" if len(every) > _MAX_LISTED else ""
    return ", ".join(every[:_MAX_LISTED]) + rest if every else "none"


def suggestion(wrong: str, choices: Iterable[str], they: str) -> str:
    """A hint such as "did you mean std? (the fields are mean, std)"."""
    every = list(choices)
    folded = {choice.casefold(): choice for choice in every}
    close = difflib.get_close_matches(wrong[:MAX_NAME_LENGTH].casefold(), folded, n=1)
    whole = f"{they} are {listing(every)}"
    return f"did you mean {folded[close[0]]}? ({whole})" if close else whole
