"""Programs pinned to a core, and what they cost.

CPU time is user plus system time from the kernel's process clocks, over every thread of every
process of a server. It includes the kernel's work of delivering replies on loopback.

Memory is the proportional set size (PSS) of those processes: every resident page that they
map, with a shared page divided among its sharers. That counts the pages of a mapped file, such
as Knot Resolver's LMDB cache, like those of the heap. Workloads report its growth.
"""

import os
import shutil
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from .errors import BenchError

Command = Sequence[str | Path]

TOOL_TIMEOUT = 600
LOG_LINES_SHOWN = 4


def pinned(core: int, command: Command) -> Command:
    if shutil.which(command[0]) is None:
        raise BenchError(f"{command[0]} is not installed")
    return ["taskset", "--cpu-list", str(core), *command]


def run(command: Command, folder: Path | None = None) -> str:
    """Runs a tool to its end and returns what it printed."""
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=TOOL_TIMEOUT)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BenchError(str(error)) from error
    if done.returncode != 0:
        words = " ".join(map(str, command))
        raise BenchError(f"{words}: {last_lines(done.stdout + done.stderr)}")
    return done.stdout


def last_lines(text: str) -> str:
    return " / ".join(text.strip().splitlines()[-LOG_LINES_SHOWN:])


class Daemon:
    """A program and whatever it forks, in a process group of their own."""

    def __init__(self, command: Command, core: int, folder: Path) -> None:
        self._log = folder / "log"
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                pinned(core, command),
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def check_alive(self) -> None:
        if (status := self._process.poll()) is not None:
            raise BenchError(f"ended with status {status}: {self.log_tail()}")

    def log_tail(self) -> str:
        return last_lines(self._log.read_text(errors="replace"))

    def hang_up(self) -> None:
        self._process.send_signal(signal.SIGHUP)

    def stop(self) -> None:
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(TOOL_TIMEOUT)
        self.kill()

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def cpu_seconds(self) -> float:
        return sum(time.clock_gettime(_cpu_clock(pid)) for pid in self._members())

    def memory_bytes(self) -> int:
        return sum(_pss_bytes(pid) for pid in self._members())

    def settle(self) -> None:
        """Waits, for at most a minute, until what it does in the background is done."""
        pause, idle_share = 0.2, 0.05
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            before = self.cpu_seconds()
            time.sleep(pause)
            if self.cpu_seconds() - before < pause * idle_share:
                return

    def _members(self) -> list[int]:
        self.check_alive()
        members = []
        for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
            with suppress(ProcessLookupError):
                if os.getpgid(pid) == self._process.pid:
                    members.append(pid)
        return members


def _cpu_clock(pid: int) -> int:
    """What clock_getcpuclockid(3) returns; Python does not wrap it."""
    scheduler_clock = 2
    return ~pid << 3 | scheduler_clock


def _pss_bytes(pid: int) -> int:
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    return sum(int(line.split()[1]) * 1024 for line in lines if line.startswith("Pss:"))
