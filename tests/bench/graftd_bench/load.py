"""Runs the load generators.

bench-load checks every reply: its ID and question, its response code, each link of a CNAME
chain and the data at its end, and for a signed name the AD bit and a signature. Only right
answers count. dnsperf, which carries DoT and DoH, checks the response code alone.
"""

import json
import re
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from .errors import BenchError
from .process import Command, run

CONNECTIONS = 16
WINDOW = 192  # fits a default receive buffer
MISS_WINDOW = 64


@dataclass(frozen=True)
class Load:
    """The options of bench-load; `bench-load` alone explains them."""

    questions: Path
    order: Literal["walk", "uniform", "zipf"] = "walk"
    one_offs: Path | None = None
    one_off_percent: int | None = None
    transport: Literal["udp", "tcp"] = "udp"
    clients: int = 1024
    window: int = WINDOW
    rate: float | None = None
    seconds: float | None = None
    timeout: float | None = None
    seed: int = 0
    expect: Literal["answer", "echo"] = "answer"

    def arguments(self) -> list[str]:
        given = {name: value for name, value in vars(self).items() if value is not None}
        pairs = ((f"--{name.replace('_', '-')}", str(value)) for name, value in given.items())
        return [word for pair in pairs for word in pair]


@dataclass(frozen=True)
class Tally:
    sent: int = 0
    right: int = 0
    newer: int = 0
    failed: int = 0
    wrong: int = 0
    lost: int = 0
    p50_us: float = 0
    p99_us: float = 0
    p999_us: float = 0
    max_us: float = 0


@dataclass(frozen=True)
class Outcome:
    seconds: float
    questions: Tally
    one_offs: Tally = Tally()
    stray: int = 0
    first_fault: str = ""
    cpu_seconds: float = 0  # the server's

    @property
    def answers(self) -> int:
        return self.questions.right + self.one_offs.right

    @property
    def rate(self) -> float:
        return self.answers / self.seconds

    @property
    def cpu_us(self) -> float:
        return self.cpu_seconds * 1e6 / self.answers

    def with_cpu(self, seconds: float) -> "Outcome":
        return replace(self, cpu_seconds=seconds)

    def faults(self) -> str:
        """Empty if every query got its right answer."""
        tallies = self.questions, self.one_offs
        sent = sum(tally.sent for tally in tallies)
        if sent == self.answers and not self.stray:
            return ""
        counts = {
            "wrong": sum(tally.wrong for tally in tallies),
            "failed": sum(tally.failed for tally in tallies),
            "lost": sum(tally.lost for tally in tallies),
            "stray": self.stray,
        }
        text = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
        first = f" (first {self.first_fault})" if self.first_fault else ""
        return f"{text} of {sent:,}{first}"


class Generator:
    """bench-load, running in the background."""

    def __init__(self, program: Path, port: int, load: Load) -> None:
        command: Command = [program, "--port", str(port), *load.arguments()]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def is_running(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        """Ends the asking; what is in flight is still waited for."""
        self._process.terminate()

    def outcome(self) -> Outcome:
        output, errors = self._process.communicate()
        if self._process.returncode != 0:
            raise BenchError(errors.strip() or "bench-load was killed")
        report = json.loads(output)
        tallies = {name: Tally(**report[name]) for name in ("questions", "one_offs")}
        return Outcome(**(report | tallies))


def dnsperf(port: int, mode: str, names: Path, seconds: float) -> Outcome:
    """`names` has lines of NAME TYPE, which are asked in order, over and over."""
    options = f"-s 127.0.0.1 -p {port} -m {mode} -e -c {CONNECTIONS} -q {WINDOW} -l {seconds} -t 3"
    uri = ["-O", f"doh-uri=https://127.0.0.1:{port}/dns-query"] if mode == "doh" else []
    report = run(["dnsperf", *options.split(), *uri, "-d", names])

    def figure(label: str) -> float:
        found = re.search(re.escape(label) + r"\s+([\d.]+)", report)
        return float(found[1]) if found else 0

    sent, completed = int(figure("Queries sent:")), int(figure("Queries completed:"))
    right = int(figure("NOERROR"))
    tally = Tally(sent=sent, right=right, failed=completed - right, lost=sent - completed)
    return Outcome(figure("Run time (s):"), tally)
