"""Start to first answer, and memory per record, with a zone file of a million records.

The question is for the file's last record. Afterwards 10,000 others are checked.
"""

from ..bench import Bench
from ..results import Row
from ..servers import ZONE_SERVERS
from .zones import Zone, measure_zone


def run(bench: Bench) -> None:
    zone = Zone(bench, bench.scaled(1_000_000))
    title = f"Start to first answer, {len(zone.names):,} records"
    start = bench.row(Row(title, "s", peer_limit=0.15))
    memory = bench.row(Row("Memory per zone record", "bytes", limit=90, peer_limit=1))
    for _ in bench.rounds(3):
        for kind in filter(bench.is_in_play, bench.kinds(ZONE_SERVERS)):
            with bench.attempt(kind):
                bench.say(f"starting {kind.title}")
                seconds, bytes_per_record = measure_zone(bench, kind, zone)
                start.add(kind.title, seconds)
                memory.add(kind.title, bytes_per_record)
