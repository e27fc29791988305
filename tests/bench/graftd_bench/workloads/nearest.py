"""Misses in a zone without glue that has one server 5 ms away and three at 150 ms.

Each round starts every resolver anew, asks it 10 names one after another, and times the next 30.
The resolvers mostly wait, so they run side by side.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from statistics import mean

from .. import probe
from ..bench import Bench
from ..distant_internet import DistantInternet
from ..records import address_question, address_record
from ..results import Row
from ..servers import RESOLVERS
from ..servers.base import Server

DOMAIN, PROVIDER = "spread.com", "provider.net"
ROUND_TRIPS = [0.005, 0.150, 0.150, 0.150]
UNTIMED, TIMED = 10, 30
NAMES = [f"host{number}.{DOMAIN}" for number in range(UNTIMED + TIMED)]


def run(bench: Bench) -> None:
    internet = DistantInternet(bench)
    addresses = {f"ns{number}.{PROVIDER}": f"127.0.2.{number}" for number in range(1, len(ROUND_TRIPS) + 1)}
    for address, round_trip in zip(addresses.values(), ROUND_TRIPS):
        internet.add_leaf_address(address, round_trip)
    internet.add_domain(PROVIDER, (f"{server}. A {address}" for server, address in addresses.items()))
    internet.add_domain(DOMAIN, map(address_record, NAMES), servers=addresses)

    row = bench.row(Row("Miss with one server at 5 ms and three at 150 ms", "ms", limit=15))

    def take_turn(server: Server) -> None:
        with bench.attempt(server):
            times = [probe.time_answer(("127.0.0.1", server.port), address_question(name)) for name in NAMES]
            row.add(server.title, 1000 * mean(times[UNTIMED:]))

    with internet.running():
        for number in bench.rounds(5):
            bench.say(f"round {number + 1}")
            with ExitStack() as cleanup, ThreadPoolExecutor(len(RESOLVERS) + 1) as pool:
                servers = []
                for kind in filter(bench.is_in_play, bench.kinds(RESOLVERS)):
                    with bench.attempt(kind):
                        servers.append(cleanup.enter_context(internet.resolver(kind)))
                list(pool.map(take_turn, servers))
