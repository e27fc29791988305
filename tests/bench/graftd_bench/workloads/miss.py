"""Cache misses through root, TLD and leaf, 50 names a domain, with validation off.

Each round asks 20,000 names in domains that no round has asked before, 64 at a time.
"""

from ..bench import Bench
from ..servers import RESOLVERS
from .caches import Hosts, miss_turns, record_cost, room_for, start_all


def run(bench: Bench) -> None:
    first = Hosts.publish(bench, 1, "a")
    rounds = [Hosts.publish(bench, bench.scaled(20_000), str(seed)) for seed in bench.rounds(3)]
    bench.internet.start()
    setup = room_for(sum(map(len, rounds)))
    servers = start_all(bench, bench.kinds(RESOLVERS), setup, first.first())
    turns = miss_turns(bench, servers, [hosts.questions for hosts in rounds])
    record_cost(bench, "Cache miss", turns, peer_limit=0.5)
