"""Steps that the workloads on local zones and blocklists share."""

import os
import random
import time
from dataclasses import dataclass
from pathlib import Path

from .. import names
from ..bench import Bench
from ..load import Load
from ..records import Question, address_of, address_question, address_record, apex_records, write_lines
from ..servers.base import ZONE, Server, Setup

SAMPLE_SIZE = 10_000


@dataclass(frozen=True)
class Start:
    seconds: float  # from exec to the first right answer
    memory_bytes: int  # once it is idle


def sample(population: list[str]) -> list[str]:
    return random.Random(0).sample(population, min(SAMPLE_SIZE, len(population)))


def measure_start(
    bench: Bench, kind: type[Server], setup: Setup, awaited: Question, check: Path | None = None
) -> Start:
    """Starts a server with no saved state, asks it the questions in `check`, and ends it."""
    server = bench.start(kind, setup, awaited)
    seconds = time.monotonic() - server.started
    server.daemon.settle()
    start = Start(seconds, server.daemon.memory_bytes())
    if check:
        bench.ask(server, Load(check))
    server.daemon.kill()
    return start


class Zone:
    """A zone of one address record a name, in no order, whose file can be changed."""

    def __init__(self, bench: Bench, count: int) -> None:
        self.names = names.generate_within(ZONE, count)
        self._version = 1
        self._serial = 1
        self._records: dict[int, str] = {}
        self.file = bench.file([])
        self._write()

    def last(self) -> Question:
        """Asks for the last record of the file as it is now."""
        return Question(self.names[-1], data=address_of(self.names[-1], self._version))

    def change(self) -> None:
        """Goes from the first version to the second, or back. Every address differs."""
        self._version = 2 if self._version == 1 else 1
        self._serial += 1000  # past whatever updates have added
        written = self.file.stat().st_mtime
        self._write()
        later = max(time.time(), written + 1)  # some servers compare whole seconds
        os.utime(self.file, (later, later))

    def _write(self) -> None:
        version = self._version
        if version not in self._records:
            lines = (address_record(name, version) for name in self.names)
            self._records[version] = "\n".join(lines)
        apex = apex_records(ZONE, "127.0.0.1", self._serial)
        write_lines(self.file, [*apex, self._records[version]])


def measure_zone(bench: Bench, kind: type[Server], zone: Zone) -> tuple[float, float]:
    """Seconds to the first answer, and bytes a record more than with a zone of one record."""
    tiny = Zone(bench, 1)
    base = measure_start(bench, kind, Setup(zone_file=tiny.file), tiny.last())
    check = bench.questions(map(address_question, sample(zone.names)))
    start = measure_start(bench, kind, Setup(zone_file=zone.file), zone.last(), check)
    return start.seconds, (start.memory_bytes - base.memory_bytes) / len(zone.names)
