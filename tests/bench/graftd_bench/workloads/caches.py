"""Steps that the workloads on caches share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from .. import names
from ..bench import Bench
from ..load import MISS_WINDOW, Load, Outcome
from ..records import Question, address_question
from ..results import Row
from ..servers import Kinds
from ..servers.base import Server, Setup

# More than any peer needs, so that none of them evicts.
ROOM_PER_NAME = 1500


@dataclass(frozen=True)
class Hosts:
    """Names with one address each, and the file of questions for them."""

    names: list[str]
    questions: Path

    @staticmethod
    def publish(bench: Bench, count: int, seed: str) -> "Hosts":
        hosts = names.generate(count, seed)
        bench.internet.add_hosts(hosts)
        return Hosts(hosts, bench.questions(map(address_question, hosts)))

    def __len__(self) -> int:
        return len(self.names)

    def first(self) -> Question:
        return address_question(self.names[0])


def room_for(count: int) -> Setup:
    return Setup(cache_bytes=max(Setup.cache_bytes, count * ROOM_PER_NAME))


def start_all(
    bench: Bench, kinds: Kinds, setup: Setup, awaited: Question, warm_with: Path | None = None
) -> list[Server]:
    servers = []
    for kind in kinds:
        with bench.attempt(kind):
            server = bench.start(kind, setup, awaited)
            server.daemon.settle()
            if warm_with:
                bench.warm(server, warm_with)
            servers.append(server)
    return servers


def start_warm(bench: Bench, kinds: Kinds, hosts: Hosts) -> list[Server]:
    return start_all(bench, kinds, room_for(len(hosts)), hosts.first(), hosts.questions)


def take_turns(
    bench: Bench, servers: list[Server], rounds: range, turn: Callable[[Server, int], Outcome]
) -> Iterator[tuple[str, Outcome]]:
    """Gives each server its turn in each round, and yields its title with the outcome."""
    for number in rounds:
        if len(rounds) > 1:
            bench.say(f"round {number + 1} of {len(rounds)}")
        for server in filter(bench.is_in_play, servers):
            with bench.attempt(server):
                yield server.title, turn(server, number)


def timed_turns(
    bench: Bench, servers: list[Server], load: Load, usual_rounds: int = 3
) -> Iterator[tuple[str, Outcome]]:
    """Within a round, every server is asked the same questions in the same order."""

    def turn(server: Server, number: int) -> Outcome:
        return bench.ask(server, replace(load, seconds=bench.options.seconds, seed=number))

    return take_turns(bench, servers, bench.rounds(usual_rounds), turn)


def record_cost(
    bench: Bench,
    work: str,
    turns: Iterable[tuple[str, Outcome]],
    peer_limit: float | None = None,
    floor_limit: float | None = None,
) -> None:
    """A server that is not kept busy could answer more, and spends more on waking up."""
    cpu = Row(f"{work}: CPU per answer", "µs", peer_limit=peer_limit, floor_limit=floor_limit)
    rate = Row(f"{work}: answers", "a second", best="highest")
    busy = Row(f"{work}: core busy", "%", best="neither")
    for row in cpu, rate, busy:
        bench.row(row)
    for server, outcome in turns:
        cpu.add(server, outcome.cpu_us)
        rate.add(server, outcome.rate)
        busy.add(server, 100 * outcome.cpu_seconds / outcome.seconds)


def miss_turns(bench: Bench, servers: list[Server], lists: list[Path]) -> Iterator[tuple[str, Outcome]]:
    def turn(server: Server, number: int) -> Outcome:
        return bench.ask(server, Load(lists[number], window=MISS_WINDOW))

    return take_turns(bench, servers, range(len(lists)), turn)


def fill(bench: Bench, kind: type[Server], hosts: Hosts) -> tuple[Outcome, float]:
    """Fills a new server's cache; returns the outcome, and its growth in bytes a name."""
    server = bench.start(kind, room_for(len(hosts)), hosts.first())
    server.daemon.settle()
    before = server.daemon.memory_bytes()
    outcome = bench.warm(server, hosts.questions)
    server.daemon.settle()
    growth = server.daemon.memory_bytes() - before
    server.daemon.kill()
    return outcome, growth / len(hosts)
