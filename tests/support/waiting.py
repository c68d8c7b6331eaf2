"""Waiting for a condition, with a deadline that even a loaded machine meets."""

import time

DEADLINE = 180


def until(condition, what="the condition", seconds=DEADLINE):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.05)
    return value
