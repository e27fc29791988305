"""The median and the 99th percentile of hits at half the best peer's capacity, with 10% misses.

Capacity is measured first, on the same mix. Each round is then 100,000 queries at a fixed rate,
timed by the kernel on arrival. Lost queries are not in the percentile: they have their own row.
One stall of the machine decides a round, hence the many rounds.
"""

from dataclasses import replace

from ..bench import Bench
from ..errors import BenchError
from ..load import Load, Outcome
from ..results import SUBJECT, Row
from ..servers import RESOLVERS
from ..servers.base import Server
from .caches import Hosts, start_warm, take_turns

MISS_PERCENT = 10
OPEN_WINDOW = 20_000  # so that a slow server does not slow the asking


def run(bench: Bench) -> None:
    cached = Hosts.publish(bench, bench.scaled(20_000), "a")
    rounds = bench.rounds(7)
    trial, *fresh = (Hosts.publish(bench, bench.scaled(10_000), str(seed)) for seed in range(len(rounds) + 1))
    bench.internet.start()
    servers = start_warm(bench, bench.kinds(RESOLVERS), cached)
    mix = Load(cached.questions, "uniform", trial.questions, MISS_PERCENT)
    rate = _best_capacity(bench, servers, mix) / 2

    def turn(server: Server, number: int) -> Outcome:
        one_offs = fresh[number].questions
        return bench.ask(server, replace(mix, one_offs=one_offs, rate=rate, window=OPEN_WINDOW))

    work = f"10% misses at {rate:,.0f} a second"
    median = bench.row(Row(f"{work}: median hit", "µs"))
    tail = bench.row(Row(f"{work}: 99th percentile", "µs", peer_limit=1))
    lost = bench.row(Row(f"{work}: lost", "queries", "neither"))
    for server, outcome in take_turns(bench, servers, rounds, turn):
        median.add(server, outcome.questions.p50_us)
        tail.add(server, outcome.questions.p99_us)
        lost.add(server, outcome.questions.lost + outcome.one_offs.lost)


def _best_capacity(bench: Bench, servers: list[Server], mix: Load) -> float:
    """graftd's own, if it runs alone."""
    row = bench.row(Row("10% misses: capacity", "a second", "highest"))
    for server, outcome in take_turns(bench, servers, range(1), lambda s, _: bench.ask(s, mix)):
        row.add(server, outcome.rate)
    if not row.samples:
        raise BenchError("no server's capacity could be measured")
    return row.medians()[row.best_peer() or SUBJECT]
