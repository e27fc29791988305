"""Cache hits over 16 TCP connections, with 12 queries in flight on each."""

from ..bench import Bench
from ..load import CONNECTIONS, Load
from ..servers import RESOLVERS
from .caches import Hosts, record_cost, start_warm, timed_turns


def run(bench: Bench) -> None:
    hosts = Hosts.publish(bench, bench.scaled(10_000), "a")
    bench.internet.start()
    servers = start_warm(bench, bench.kinds(RESOLVERS), hosts)
    load = Load(hosts.questions, "uniform", transport="tcp", clients=CONNECTIONS)
    record_cost(bench, "Pipelined TCP hit", timed_turns(bench, servers, load), peer_limit=1)
