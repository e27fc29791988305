"""Memory per cached name: the growth of an idle server from one name to 100,000, and to a million.

Filling a peer's cache with a million takes minutes, so there only the leanest runs unless others are
named with --servers.
"""

from ..bench import Bench
from ..results import Row
from ..servers import RESOLVERS, Kinds
from ..servers.graftd import Graftd
from ..servers.knot_resolver import KnotResolver
from .caches import Hosts, fill


def run(bench: Bench) -> None:
    few = Hosts.publish(bench, bench.scaled(100_000), "a")
    many = Hosts.publish(bench, bench.scaled(1_000_000), "b")
    bench.internet.start()
    leanest: Kinds = (Graftd, KnotResolver)
    for hosts, usual in (few, RESOLVERS), (many, leanest):
        row = bench.row(Row(f"Memory per cached name, {len(hosts):,} names", "bytes", peer_limit=0.75))
        for _ in bench.rounds(1):
            for kind in filter(bench.is_in_play, bench.kinds(RESOLVERS, usual)):
                with bench.attempt(kind):
                    _outcome, bytes_per_name = fill(bench, kind, hosts)
                    row.add(kind.title, bytes_per_name)
