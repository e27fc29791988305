"""Hits, misses, zone swaps, updates and flushes together, for --soak-seconds.

Half of 20,000 queries a second go to a local zone, half to names from upstream. Each cycle swaps
the zone, adds a record and flushes the cache, so that misses never cease; the swap and the
record must show in answers. Memory is sampled before each cycle, and the median of the last
quarter is compared with that of the second.
"""

import socket
import statistics
import time

from ..bench import Bench
from ..load import Load, Outcome
from ..records import address_question, changing_question
from ..results import Row
from ..servers.base import MIB, ZONE, Server, Setup
from ..servers.graftd import Graftd
from ..servers.unbound import Unbound
from .caches import Hosts
from .zones import Zone

RATE = 20_000
WINDOW = 500
CYCLE_SECONDS = 3
FEWEST_CYCLES = 4


def run(bench: Bench) -> None:
    hosts = Hosts.publish(bench, bench.scaled(20_000), "a")
    bench.internet.start()
    zone = Zone(bench, len(hosts))
    questions = [*map(address_question, hosts.names), *map(changing_question, zone.names)]
    seconds = bench.options.soak_seconds
    load = Load(bench.questions(questions), "uniform", rate=RATE, window=WINDOW, seconds=2 * seconds + 60)

    work = f"Soak of {seconds:g} s"
    answers = bench.row(Row(f"{work}: right answers", "count", "neither"))
    faults = bench.row(Row(f"{work}: wrong, failed or lost", "queries", "neither", limit=0))
    memory = bench.row(Row(f"{work}: memory at the end", "MiB"))
    drift = bench.row(Row(f"{work}: memory, last quarter to second", "times", "neither", limit=1.1))
    for kind in bench.kinds((Graftd, Unbound), usual=(Graftd,)):
        with bench.attempt(kind):
            server = bench.start(kind, Setup(zone_file=zone.file), zone.last())
            sizes: list[int] = []
            outcome = bench.measure(server, lambda: _soak(bench, server, zone, load, sizes))
            quarter = len(sizes) // 4
            early, late = sizes[quarter:][:quarter], sizes[-quarter:]
            answers.add(kind.title, outcome.answers)
            faults.add(kind.title, outcome.questions.sent - outcome.answers)
            memory.add(kind.title, statistics.median(late) / MIB)
            drift.add(kind.title, statistics.median(late) / statistics.median(early))


def _soak(bench: Bench, server: Server, zone: Zone, load: Load, sizes: list[int]) -> Outcome:
    seconds = bench.options.soak_seconds
    cycles = max(FEWEST_CYCLES, round(seconds / CYCLE_SECONDS))
    bench.say(f"{cycles} cycles on {server.title}")
    generator = bench.generate(server, load)
    began = time.monotonic()
    try:
        for cycle in range(1, cycles + 1):
            time.sleep(max(0, began + seconds * cycle / cycles - time.monotonic()))
            sizes.append(server.daemon.memory_bytes())
            _change_everything(server, zone, cycle)
    finally:
        generator.stop()
    return generator.outcome()


def _change_everything(server: Server, zone: Zone, cycle: int) -> None:
    zone.change()
    server.reload_zone()
    server.wait_for(zone.last())

    added = address_question(f"added-{cycle}.{ZONE}")
    server.add_record(added.name, socket.inet_ntoa(added.data))
    server.wait_for(added)

    server.flush_cache()
