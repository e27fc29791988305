"""A 16 MiB cache under two million one-off names, with a popular set that should stay.

The 10,000 popular names are cached and asked once more; then their addresses change upstream.
They make up a fifth of the flood, and an answer with the old address proves that the name was
never evicted. Growth is the highest seen, sampled five times a second. --scale leaves the size
of the cache alone.
"""

import time

from ..bench import Bench
from ..load import MISS_WINDOW, Generator, Load, Outcome
from ..records import changing_question
from ..results import Row
from ..servers import RESOLVERS
from ..servers.base import MIB, Server, Setup
from ..servers.graftd import Graftd
from .caches import Hosts, start_all

ONE_OFF_PERCENT = 80
SAMPLE_INTERVAL = 0.2


def run(bench: Bench) -> None:
    popular = Hosts.publish(bench, bench.scaled(10_000), "a")
    flood = Hosts.publish(bench, bench.scaled(2_000_000), "b")
    bench.internet.start()
    kinds = bench.kinds(RESOLVERS, usual=(Graftd,))
    servers = start_all(bench, kinds, Setup(cache_bytes=16 * MIB), popular.first())
    empty = {}
    for server in servers:
        with bench.attempt(server):
            empty[server] = server.daemon.memory_bytes()
            bench.warm(server, popular.questions)
            bench.ask(server, Load(popular.questions))
    bench.internet.change_hosts(popular.names)

    questions = bench.questions(map(changing_question, popular.names))
    load = Load(questions, "uniform", flood.questions, ONE_OFF_PERCENT, window=MISS_WINDOW)
    work = f"16 MiB cache, {len(flood):,} one-off names"
    growth = bench.row(Row(f"{work}: growth", "MiB", limit=24))
    hits = bench.row(Row(f"{work}: popular names never evicted", "% of answers", "highest"))
    for server in filter(bench.is_in_play, servers):
        with bench.attempt(server):
            bench.say(f"flooding {server.title}")
            sizes = [empty[server]]
            outcome = bench.measure(server, lambda: _watch(server, bench.generate(server, load), sizes))
            tally = outcome.questions
            growth.add(server.title, (max(sizes) - sizes[0]) / MIB)
            hits.add(server.title, 100 * (tally.right - tally.newer) / tally.sent)


def _watch(server: Server, generator: Generator, sizes: list[int]) -> Outcome:
    while generator.is_running():
        time.sleep(SAMPLE_INTERVAL)
        sizes.append(server.daemon.memory_bytes())
    return generator.outcome()
