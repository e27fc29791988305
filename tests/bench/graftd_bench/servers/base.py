"""What a workload may ask of any server."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import ClassVar

from .. import probe
from ..errors import BenchError
from ..process import Command, Daemon
from ..records import Question, write_lines

MIB = 1 << 20
ZONE = "bench.corp"
POLICY_ZONE = "blocklist.corp"


@dataclass(frozen=True)
class Blocklist:
    names: list[str]
    folder: Path

    @cached_property
    def plain(self) -> Path:
        return write_lines(self.folder / f"blocklist-{len(self.names)}.txt", self.names)

    @cached_property
    def rpz(self) -> Path:
        apex = [f"{POLICY_ZONE}. 60 SOA . . 1 60 60 60 60", f"{POLICY_ZONE}. NS localhost."]
        rules = [f"{name}.{POLICY_ZONE}. CNAME ." for name in self.names]
        return write_lines(self.folder / f"blocklist-{len(self.names)}.rpz", apex + rules)


@dataclass(frozen=True)
class Certificate:
    chain: Path
    key: Path


@dataclass(frozen=True)
class Setup:
    """What a server is to do, in no server's words."""

    cache_bytes: int = 256 * MIB
    trust_anchor: Path | None = None  # without one, validation is off
    zone_file: Path | None = None  # of ZONE
    blocklist: Blocklist | None = None
    certificate: Certificate | None = None  # for DoT and DoH


@dataclass(frozen=True)
class Place:
    """Where a server runs. It listens on 127.0.0.1, on three ports from `port`."""

    folder: Path
    core: int
    port: int
    root_hints: Path
    build: Path


class Server(ABC):
    key: ClassVar[str]  # on the command line
    title: ClassVar[str]
    version_command: ClassVar[str] = ""
    echoes: ClassVar[bool] = False

    def __init__(self, place: Place, setup: Setup) -> None:
        self.place = place
        self.setup = setup
        self.folder = place.folder
        self.port, self.dot_port, self.doh_port = range(place.port, place.port + 3)
        self._command = self.configure()
        self._start()

    def _start(self) -> None:
        self.started = time.monotonic()
        self.daemon = Daemon(self._command, self.place.core, self.folder)

    def restart(self) -> None:
        self.daemon.stop()
        self._start()

    @abstractmethod
    def configure(self) -> Command:
        """Writes the configuration, and returns the command that runs in the foreground."""

    def wait_for(self, question: Question) -> None:
        awaited = Question(question.name) if self.echoes else question
        probe.wait_for(("127.0.0.1", self.port), awaited, self.daemon)

    def reload_zone(self) -> None:
        """Begins to read the zone file again. It may return before the new data is served."""
        self.daemon.hang_up()

    def add_record(self, name: str, address: str) -> None:
        raise BenchError("cannot add a record")

    def flush_cache(self) -> None:
        raise BenchError("cannot flush its cache")

    def write(self, name: str, *parts: str) -> Path:
        return write_lines(self.folder / name, parts)
