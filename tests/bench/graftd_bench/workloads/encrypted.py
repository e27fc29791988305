"""Cache hits over TLS and over HTTP/2, from dnsperf on 16 connections.

PowerDNS Recursor serves neither.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

from .. import process
from ..bench import Bench
from ..load import Outcome, dnsperf
from ..servers import TLS_RESOLVERS
from ..servers.base import Certificate, Server
from .caches import Hosts, record_cost, room_for, start_all, take_turns


def run(bench: Bench) -> None:
    hosts = Hosts.publish(bench, bench.scaled(10_000), "a")
    bench.internet.start()
    setup = replace(room_for(len(hosts)), certificate=_self_signed(bench.folder))
    servers = start_all(bench, bench.kinds(TLS_RESOLVERS), setup, hosts.first(), hosts.questions)
    names = bench.file(f"{name} A" for name in hosts.names)

    def turn(mode: str, server: Server, _: int) -> Outcome:
        port = server.dot_port if mode == "dot" else server.doh_port
        return bench.measure(server, lambda: dnsperf(port, mode, names, bench.options.seconds))

    for protocol in "DoT", "DoH":
        turns = take_turns(bench, servers, bench.rounds(3), partial(turn, protocol.lower()))
        record_cost(bench, f"{protocol} hit", turns, peer_limit=1)


def _self_signed(folder: Path) -> Certificate:
    certificate = Certificate(folder / "certificate.pem", folder / "key.pem")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench"
    process.run([*request.split(), "-out", certificate.chain, "-keyout", certificate.key])
    return certificate
