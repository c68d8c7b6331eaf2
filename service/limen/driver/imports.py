"""A quicker start and exit for Limen's own processes. A user's process is left as it is."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def frozen_imports() -> Iterator[None]:
    """Hide what the block imports from the garbage collector.

    Imports make many objects that all stay. Searching them for garbage, as they load and again at
    exit, would take a fifth of a short command's time.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
