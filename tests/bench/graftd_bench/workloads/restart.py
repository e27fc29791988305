"""Restart to first answer, with a million records, a million blocked and a million cached names.

Time runs from exec until the zone's last record is served and the list's last name is blocked, and for
graftd until a cached name is answered too, with upstream gone. Unbound keeps no cache across a restart.
"""

import time
from dataclasses import replace

from .. import names
from ..bench import Bench
from ..load import Load
from ..records import NXDOMAIN, Question, address_question
from ..results import Row
from ..servers.base import Blocklist
from ..servers.graftd import Graftd
from ..servers.unbound import Unbound
from .caches import Hosts, room_for, start_all
from .zones import Zone, sample


def run(bench: Bench) -> None:
    count = bench.scaled(1_000_000)
    zone, hosts = Zone(bench, count), Hosts.publish(bench, count, "a")
    blocked = names.generate(count, "x", per_domain=2)
    bench.internet.start()
    setup = replace(room_for(count), zone_file=zone.file, blocklist=Blocklist(blocked, bench.folder))
    servers = start_all(bench, bench.kinds((Graftd, Unbound)), setup, zone.last())
    for server in servers:
        if isinstance(server, Graftd):
            bench.warm(server, hosts.questions)
    bench.internet.stop()
    cached = bench.questions(map(address_question, sample(hosts.names)))

    row = bench.row(Row(f"Restart to first answer, {count:,} of each", "s", peer_limit=0.1))
    for _ in bench.rounds(1):
        for server in filter(bench.is_in_play, servers):
            with bench.attempt(server):
                server.restart()
                server.wait_for(zone.last())
                server.wait_for(Question(blocked[-1], rcode=NXDOMAIN))
                if isinstance(server, Graftd):
                    server.wait_for(hosts.first())
                row.add(server.title, time.monotonic() - server.started)
                if isinstance(server, Graftd):
                    bench.ask(server, Load(cached))
