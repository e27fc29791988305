"""Worst latency while a million-record zone reloads, the whole daemon on one core.

Every address changes. Queries go out at 1,000 a second, whether or not they are answered, from
before the reload until a second after the new data is seen, so that freeing the old is included.
"""

import time

from ..bench import Bench
from ..load import Generator, Load, Outcome
from ..records import changing_question
from ..results import Row
from ..servers import ZONE_SERVERS
from ..servers.base import Server, Setup
from .caches import start_all, take_turns
from .zones import Zone, sample

RATE = 1000
TIMEOUT = 10
LEAD_IN, LEAD_OUT = 0.3, 1.0


def run(bench: Bench) -> None:
    zone = Zone(bench, bench.scaled(1_000_000))
    questions = bench.questions(map(changing_question, sample(zone.names)))
    load = Load(questions, "uniform", rate=RATE, timeout=TIMEOUT, window=2 * RATE * TIMEOUT)
    servers = start_all(bench, bench.kinds(ZONE_SERVERS), Setup(zone_file=zone.file), zone.last())

    def turn(server: Server, _: int) -> Outcome:
        bench.say(f"reloading {server.title}")
        return bench.measure(server, lambda: _reload(server, zone, bench.generate(server, load)))

    worst = bench.row(Row("Zone reload: worst latency", "ms", peer_limit=1))
    lost = bench.row(Row("Zone reload: lost", "queries", "neither", limit=0))
    for _ in bench.rounds(3):
        zone.change()
        for server, outcome in take_turns(bench, servers, range(1), turn):
            worst.add(server, outcome.questions.max_us / 1000)
            lost.add(server, outcome.questions.lost)


def _reload(server: Server, zone: Zone, generator: Generator) -> Outcome:
    try:
        time.sleep(LEAD_IN)
        server.reload_zone()
        server.wait_for(zone.last())
        time.sleep(LEAD_OUT)
    finally:
        generator.stop()
    return generator.outcome()
