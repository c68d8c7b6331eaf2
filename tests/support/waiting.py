"""Waiting for a condition, with a deadline that even a loaded machine meets."""

import time

# For a whole study, and for one step of it such as the start of a process or a run.
DEADLINE, STEP = 180, 75


def until(condition, what="the condition", seconds=STEP):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    pause = 0.02
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(pause := min(1.3 * pause, 0.3))
    return value
