"""Cache hits on 200,000 names, asked at random from 1,024 addresses.

One more round with dnsperf cross-checks the load generator. dnsperf sends one datagram a system
call and cannot keep the fastest servers busy, so they cost more under it.
"""

from ..bench import Bench
from ..load import Load, Outcome, dnsperf
from ..servers import RESOLVERS
from ..servers.base import Server
from ..servers.floor import Floor
from .caches import Hosts, record_cost, start_warm, take_turns, timed_turns


def run(bench: Bench) -> None:
    hosts = Hosts.publish(bench, bench.scaled(200_000), "a")
    bench.internet.start()
    servers = start_warm(bench, bench.kinds((*RESOLVERS, Floor)), hosts)

    work = f"Cache hit, {len(hosts):,} names"
    turns = timed_turns(bench, servers, Load(hosts.questions, "uniform"), usual_rounds=5)
    record_cost(bench, work, turns, peer_limit=0.4, floor_limit=1.2)

    names = bench.file(f"{name} A" for name in hosts.names)

    def turn(server: Server, _: int) -> Outcome:
        seconds = bench.options.seconds
        return bench.measure(server, lambda: dnsperf(server.port, "udp", names, seconds))

    record_cost(bench, "The same under dnsperf", take_turns(bench, servers, range(1), turn))
