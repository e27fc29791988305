"""Whether cost grows faster than the work, with zones and caches ten times the size.

Each figure is the cost per record or name at the large size, over that at the small one: 1 is
linear. The `large` workload gives the same for hits.
"""

from ..bench import Bench
from ..results import Row
from ..servers import RESOLVERS, ZONE_SERVERS
from ..servers.graftd import Graftd
from .caches import Hosts, fill
from .zones import Zone, measure_zone

FACTOR = 10


def run(bench: Bench) -> None:
    _scale_zones(bench, bench.scaled(100_000))
    _scale_caches(bench, bench.scaled(50_000))


def _scale_zones(bench: Bench, count: int) -> None:
    small, large = Zone(bench, count), Zone(bench, FACTOR * count)
    work = f"Zone of {FACTOR * count:,} against {count:,}"
    time = bench.row(Row(f"{work}: start time per record", "times", "neither"))
    memory = bench.row(Row(f"{work}: memory per record", "times", "neither"))
    for _ in bench.rounds(1):
        for kind in filter(bench.is_in_play, bench.kinds(ZONE_SERVERS, usual=(Graftd,))):
            with bench.attempt(kind):
                small_seconds, small_bytes = measure_zone(bench, kind, small)
                large_seconds, large_bytes = measure_zone(bench, kind, large)
                time.add(kind.title, large_seconds / small_seconds / FACTOR)
                if small_bytes > 0:
                    memory.add(kind.title, large_bytes / small_bytes)


def _scale_caches(bench: Bench, count: int) -> None:
    small, large = Hosts.publish(bench, count, "a"), Hosts.publish(bench, FACTOR * count, "b")
    bench.internet.start()
    work = f"Cache of {FACTOR * count:,} against {count:,}"
    cpu = bench.row(Row(f"{work}: CPU per miss", "times", "neither"))
    memory = bench.row(Row(f"{work}: memory per name", "times", "neither"))
    for _ in bench.rounds(1):
        for kind in filter(bench.is_in_play, bench.kinds(RESOLVERS, usual=(Graftd,))):
            with bench.attempt(kind):
                small_outcome, small_bytes = fill(bench, kind, small)
                large_outcome, large_bytes = fill(bench, kind, large)
                cpu.add(kind.title, large_outcome.cpu_us / small_outcome.cpu_us)
                if small_bytes > 0:
                    memory.add(kind.title, large_bytes / small_bytes)
