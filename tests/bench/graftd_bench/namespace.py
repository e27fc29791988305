"""Shuts the benchmark in: no packet can leave, and no server outlives it."""

import os
import sys

from .errors import BenchError
from .process import run

UNSHARE = "unshare --map-root-user --net --pid --fork --kill-child --mount-proc".split()
MARK = "GRAFTD_BENCH_INSIDE"


def is_inside() -> bool:
    return MARK in os.environ


def restart_inside() -> None:
    """Replaces this process with the same command in new namespaces."""
    try:
        run([*UNSHARE, "true"])
    except BenchError as error:
        raise BenchError(f"this system must allow user namespaces: {error}") from error
    command = [*UNSHARE, sys.executable, "-B", "-m", __package__, *sys.argv[1:]]
    os.execvpe(command[0], command, {**os.environ, MARK: "1"})


def raise_loopback() -> None:
    if os.getpid() != 1 or run(["ip", "-oneline", "address"]):
        raise BenchError(f"not in a fresh namespace: is {MARK} set by mistake?")
    run(["ip", "link", "set", "lo", "up"])
