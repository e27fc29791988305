"""Tests wait for conditions and never judge how long something took, so a busy machine cannot fail them."""

import time

# Seconds. Only a failing test waits this long.
PATIENCE = 60


def eventually(condition, what):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + PATIENCE
    pause = 0.005
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(pause)
        pause = min(2 * pause, 0.25)
    return value
