"""Hits, misses, views, zone swaps, updates, list refreshes and flushes together, for --soak-seconds.

Half of 20,000 queries a second go to a local zone, half to names from upstream. Each cycle swaps
the zone, adds a record and flushes the cache, so that misses never cease; the swap and the
record must show in answers. graftd also has a filter, and two views for half of the clients, of which one
has a cache of its own; and in each cycle it downloads a list of 50,000 names, whose change must show.
Memory is sampled before each cycle, and the median of the last
quarter is compared with that of the second.
"""

import socket
import statistics
import time
from collections.abc import Callable

from .. import names
from ..bench import Bench
from ..load import Load, Outcome
from ..records import NXDOMAIN, Question, address_question, changing_question
from ..results import Row
from ..servers.base import MIB, ZONE, Server, Setup
from ..servers.graftd import Graftd, configured
from ..servers.unbound import Unbound
from .caches import Hosts
from .subscription import Subscription
from .zones import Zone

RATE = 20_000
WINDOW = 500
CYCLE_SECONDS = 3
FEWEST_CYCLES = 4

POLICY = """
[filter]
rebinding = true
[[blocklist]]
name = "subscribed"
url = "{url}"
[[view]]
name = "shared"
clients = ["127.1.0.0/24"]
filter.types = ["HTTPS"]
[[view]]
name = "apart"
clients = ["127.1.1.0/24"]
forward = [{{zone = "office.corp", servers = ["127.0.0.1:9"]}}]
"""


def run(bench: Bench) -> None:
    with Subscription(names.generate(bench.scaled(50_000), "x", per_domain=2)) as subscription:
        _run(bench, subscription)


def _run(bench: Bench, subscription: Subscription) -> None:
    hosts = Hosts.publish(bench, bench.scaled(20_000), "a")
    listed = Hosts.publish(bench, 2, "l")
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
    with_policy = configured(Graftd.title, [POLICY.format(url=subscription.url)])

    def change(server: Server, cycle: int) -> None:
        if isinstance(server, with_policy):
            _change_list(server, subscription, listed.names[cycle % 2], listed.names[1 - cycle % 2])
        _change_everything(server, zone, cycle)

    for kind in bench.kinds((with_policy, Unbound), usual=(with_policy,)):
        with bench.attempt(kind):
            server = bench.start(kind, Setup(zone_file=zone.file), zone.last())
            sizes: list[int] = []
            outcome = bench.measure(server, lambda: _soak(bench, server, change, load, sizes))
            quarter = len(sizes) // 4
            early, late = sizes[quarter:][:quarter], sizes[-quarter:]
            answers.add(kind.title, outcome.answers)
            faults.add(kind.title, outcome.questions.sent - outcome.answers)
            memory.add(kind.title, statistics.median(late) / MIB)
            drift.add(kind.title, statistics.median(late) / statistics.median(early))


def _soak(
    bench: Bench, server: Server, change: Callable[[Server, int], None], load: Load, sizes: list[int]
) -> Outcome:
    seconds = bench.options.soak_seconds
    cycles = max(FEWEST_CYCLES, round(seconds / CYCLE_SECONDS))
    bench.say(f"{cycles} cycles on {server.title}")
    generator = bench.generate(server, load)
    began = time.monotonic()
    try:
        for cycle in range(1, cycles + 1):
            time.sleep(max(0, began + seconds * cycle / cycles - time.monotonic()))
            sizes.append(server.daemon.memory_bytes())
            change(server, cycle)
    finally:
        generator.stop()
    return generator.outcome()


def _change_list(server: Graftd, subscription: Subscription, blocked: str, freed: str) -> None:
    subscription.block_besides(blocked)
    server.refresh_list("subscribed")
    server.wait_for(Question(blocked, rcode=NXDOMAIN))
    server.wait_for(address_question(freed))


def _change_everything(server: Server, zone: Zone, cycle: int) -> None:
    zone.change()
    server.reload_zone()
    server.wait_for(zone.last())

    added = address_question(f"added-{cycle}.{ZONE}")
    server.add_record(added.name, socket.inet_ntoa(added.data))
    server.wait_for(added)

    server.flush_cache()
