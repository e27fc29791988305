"""CPU of a resolver that has 10,000 names in its cache and gets no query."""

import time

from ..bench import Bench
from ..results import Row
from ..servers import RESOLVERS
from .caches import Hosts, start_warm

SECONDS = 15


def run(bench: Bench) -> None:
    hosts = Hosts.publish(bench, bench.scaled(10_000), "a")
    bench.internet.start()
    servers = start_warm(bench, bench.kinds(RESOLVERS), hosts)
    time.sleep(SECONDS)
    row = bench.row(Row("Idle CPU", "ms a second", "neither", limit=0.1))
    for _ in bench.rounds(1):
        before = [server.daemon.cpu_seconds() for server in servers]
        time.sleep(SECONDS)
        for server, used in zip(servers, before):
            row.add(server.title, 1000 * (server.daemon.cpu_seconds() - used) / SECONDS)
