"""Cache hits on 2 million names, beside the same server with 200,000.

Filling a peer's cache takes minutes, so only the one that fills fastest runs unless others are
named with --servers.
"""

from ..bench import Bench
from ..load import Load
from ..results import Row
from ..servers import RESOLVERS
from ..servers.graftd import Graftd
from ..servers.knot_resolver import KnotResolver
from .caches import Hosts, start_warm


def run(bench: Bench) -> None:
    few = Hosts.publish(bench, bench.scaled(200_000), "a")
    many = Hosts.publish(bench, bench.scaled(2_000_000), "b")
    bench.internet.start()
    kinds = bench.kinds(RESOLVERS, usual=(Graftd, KnotResolver))
    small = {server.title: server for server in start_warm(bench, kinds, few)}
    large = start_warm(bench, kinds, many)

    work = f"Cache hit, {len(many):,} names"
    cpu = bench.row(Row(f"{work}: CPU per answer", "µs"))
    growth = bench.row(Row(f"{work}: against {len(few):,}", "times", "neither", limit=1.15))
    seconds = bench.options.seconds
    for seed in bench.rounds(5):
        for server in filter(bench.is_in_play, large):
            with bench.attempt(server):
                base = bench.ask(
                    small[server.title], Load(few.questions, "uniform", seconds=seconds, seed=seed)
                )
                outcome = bench.ask(server, Load(many.questions, "uniform", seconds=seconds, seed=seed))
                cpu.add(server.title, outcome.cpu_us)
                growth.add(server.title, outcome.cpu_us / base.cpu_us)
