"""Memory per cached name: the growth of an idle server from one name to 200,000."""

from ..bench import Bench
from ..results import Row
from ..servers import RESOLVERS
from .caches import Hosts, fill


def run(bench: Bench) -> None:
    hosts = Hosts.publish(bench, bench.scaled(200_000), "a")
    bench.internet.start()
    row = bench.row(Row("Memory per cached name", "bytes", peer_limit=1))
    for _ in bench.rounds(1):
        for kind in filter(bench.is_in_play, bench.kinds(RESOLVERS)):
            with bench.attempt(kind):
                _outcome, bytes_per_name = fill(bench, kind, hosts)
                row.add(kind.title, bytes_per_name)
