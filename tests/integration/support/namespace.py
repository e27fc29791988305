"""Runs a test in a network namespace of its own, where it may change addresses and has no route out."""

import functools
import os
import shutil
import subprocess
import sys

from .clients import run_tool

_INSIDE = "GRAFTD_TEST_IN_NAMESPACE"
_UNSHARE = ["unshare", "--map-root-user", "--net"]


def is_inside():
    return _INSIDE in os.environ


def _ip_program():
    return shutil.which("ip", path=os.environ["PATH"] + ":/usr/sbin")


@functools.cache
def obstacle():
    """Why this host gives no namespace, or None."""
    if not shutil.which("unshare") or not _ip_program():
        return "unshare or ip is not installed"
    result = subprocess.run(
        [*_UNSHARE, _ip_program(), "link", "set", "lo", "up"], capture_output=True, text=True
    )
    return None if result.returncode == 0 else result.stderr.strip() or "unshare failed"


def run_pytest(*arguments):
    with_loopback = ["sh", "-c", '"$0" link set lo up && exec "$@"', _ip_program()]
    command = [
        *_UNSHARE,
        *with_loopback,
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        *arguments,
    ]
    return subprocess.run(command, env=os.environ | {_INSIDE: "1"}, capture_output=True, text=True)


def ip(command):
    assert is_inside(), "only a test marked own_network may change the network"
    return run_tool(_ip_program(), *command.split())
