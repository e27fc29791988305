"""What a workload works with: files, servers, load and the rows that it fills."""

import itertools
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from .errors import BenchError
from .internet import ROOT_HINTS, Internet
from .load import MISS_WINDOW, Generator, Load, Outcome
from .records import Question, question_line, write_lines
from .results import Fault, Results, Row
from .servers import Kinds
from .servers.base import Place, Server, Setup
from .servers.graftd import Baseline, Graftd

FEWEST_NAMES = 100
PORTS = itertools.count(5300, 10)


@dataclass(frozen=True)
class Options:
    build: Path
    baseline: Path | None
    server_core: int
    load_core: int
    servers: list[str]  # empty: each workload's own choice
    rounds: int | None
    seconds: float
    scale: float
    names: Path | None
    soak_seconds: float


class Bench:
    """One workload's run. Leaving `cleanup` ends all that it started."""

    def __init__(
        self, workload: str, options: Options, results: Results, folder: Path, cleanup: ExitStack
    ) -> None:
        self.options = options
        self.folder = folder
        self.internet = Internet(folder, options.load_core)
        cleanup.callback(self.internet.stop)
        self._workload = workload
        self._began = time.monotonic()
        self._results = results
        self._cleanup = cleanup
        self._root_hints = write_lines(folder / "root.hints", ROOT_HINTS)
        self._file_numbers = itertools.count()
        self._given_up: set[str] = set()

    def scaled(self, count: int) -> int:
        return max(FEWEST_NAMES, round(count * self.options.scale))

    def rounds(self, usual: int) -> range:
        return range(self.options.rounds or usual)

    def kinds(self, able: Kinds, usual: Kinds | None = None) -> Kinds:
        """Those that were asked for and can do the work; else the usual ones, or all that can."""
        chosen = usual or able
        if self.options.servers:
            chosen = tuple(kind for kind in able if kind.key in self.options.servers)
        return (*chosen, Baseline) if self.options.baseline and Graftd in chosen else chosen

    def row(self, row: Row) -> Row:
        self._results.rows.append(row)
        return row

    def file(self, lines: Iterable[str]) -> Path:
        return write_lines(self.folder / f"list-{next(self._file_numbers)}", lines)

    def questions(self, questions: Iterable[Question]) -> Path:
        return self.file(map(question_line, questions))

    def say(self, text: str) -> None:
        seconds = time.monotonic() - self._began
        print(f"{self._workload} {seconds:4.0f} s  {text}", file=sys.stderr, flush=True)

    def fault(self, server: str, text: str) -> None:
        self._results.faults.append(Fault(self._workload, server, text))
        self.say(f"{server}: {text}")

    @contextmanager
    def attempt(self, server: Server | type[Server]) -> Iterator[None]:
        """A server that fails in here takes no more turns, and the others go on."""
        try:
            yield
        except BenchError as error:
            self._given_up.add(server.title)
            self.fault(server.title, str(error))

    def is_in_play(self, server: Server | type[Server]) -> bool:
        return server.title not in self._given_up

    def start(self, kind: type[Server], setup: Setup, awaited: Question) -> Server:
        """Returns as soon as the server gives the awaited answer."""
        port = next(PORTS)
        folder = self.folder / f"{kind.key}-{port}"
        folder.mkdir(mode=0o700)
        options = self.options
        build = options.baseline if options.baseline and kind is Baseline else options.build
        server = kind(Place(folder, options.server_core, port, self._root_hints, build), setup)
        self._cleanup.callback(lambda: server.daemon.kill())
        server.wait_for(awaited)
        return server

    def generate(self, server: Server, load: Load) -> Generator:
        load = replace(load, expect="echo" if server.echoes else "answer")
        generator = Generator(self.options.build / "bench" / "bench-load", server.port, load)
        self._cleanup.callback(generator.stop)
        return generator

    def ask(self, server: Server, load: Load) -> Outcome:
        return self.measure(server, lambda: self.generate(server, load).outcome())

    def measure(self, server: Server, work: Callable[[], Outcome]) -> Outcome:
        """Adds the server's CPU time to the outcome, and records what went wrong in it."""
        before = server.daemon.cpu_seconds()
        outcome = work()
        outcome = outcome.with_cpu(server.daemon.cpu_seconds() - before)
        if outcome.answers == 0:
            raise BenchError(f"no right answer: {outcome.faults()}: {server.daemon.log_tail()}")
        if faults := outcome.faults():
            self.fault(server.title, faults)
        return outcome

    def warm(self, server: Server, questions: Path) -> Outcome:
        self.say(f"filling the cache of {server.title}")
        return self.ask(server, Load(questions, window=MISS_WINDOW))
