"""The time of a first lookup at 20 ms a hop, validating: with the TLDs cached, and with nothing.

A round's figure is the mean over five names, in domains that the server has not seen: one with glue,
one signed, one without glue, a chain of three aliases through two CDN domains, and one four labels
below its domain. For an empty cache, each name has a newly started server, whose queries are counted
from its start.
"""

from statistics import mean

from .. import probe
from ..bench import Bench
from ..distant_internet import DistantInternet
from ..internet import LEAF
from ..records import Question, address_of, address_question, address_record
from ..results import Row
from ..servers import RESOLVERS
from ..servers.base import Server
from ..servers.unbound import Unbound

PEER_LIMIT = 0.85


def run(bench: Bench) -> None:
    internet = DistantInternet(bench)
    warming = [_publish_host(internet, "www", f"warm.{tld}", is_signed=True) for tld in ("com", "net")]
    rounds = [_publish_round(internet, number) for number in bench.rounds(3)]
    cached = bench.row(Row("Lookup at 20 ms a hop, TLDs cached", "ms", peer_limit=PEER_LIMIT))
    empty = bench.row(Row("Lookup at 20 ms a hop, empty cache", "ms", peer_limit=PEER_LIMIT))
    sent = bench.row(Row("Lookup with an empty cache: sent upstream", "queries"))

    with internet.running():
        for kind in bench.kinds(RESOLVERS):
            bench.say(kind.title)
            with bench.attempt(kind):
                with internet.resolver(kind) as server:
                    for question in warming:
                        _milliseconds(server, question)
                    internet.relay.settle()
                    for questions in rounds:
                        cached.add(kind.title, mean(_milliseconds(server, each) for each in questions))
                for questions in rounds:
                    times, counts = zip(*(_from_empty_cache(internet, kind, each) for each in questions))
                    empty.add(kind.title, mean(times))
                    sent.add(kind.title, mean(counts))
    sent.limit = sent.medians().get(Unbound.title)


def _milliseconds(server: Server, question: Question) -> float:
    return 1000 * probe.time_answer(("127.0.0.1", server.port), question)


def _from_empty_cache(internet: DistantInternet, kind: type[Server], question: Question) -> tuple[float, int]:
    before = internet.relay.queries
    with internet.resolver(kind) as server:
        took = _milliseconds(server, question)
        internet.relay.settle()
    return took, internet.relay.queries - before


def _publish_round(internet: DistantInternet, number: int) -> list[Question]:
    return [
        _publish_host(internet, "www", f"glued{number}.com"),
        _publish_host(internet, "www", f"signed{number}.com", is_signed=True),
        _publish_glueless(internet, number),
        _publish_chain(internet, number),
        _publish_host(internet, "api.eu.prod.cloud", f"deep{number}.com"),
    ]


def _publish_host(internet: DistantInternet, host: str, domain: str, is_signed: bool = False) -> Question:
    name = f"{host}.{domain}"
    internet.add_domain(domain, [address_record(name)], is_signed=is_signed)
    return Question(name, data=address_of(name), security="secure" if is_signed else "plain")


def _publish_glueless(internet: DistantInternet, number: int) -> Question:
    domain, provider = f"glueless{number}.com", f"provider{number}.net"
    servers = [f"ns1.{provider}", f"ns2.{provider}"]
    internet.add_domain(provider, (f"{server}. A {LEAF}" for server in servers))
    internet.add_domain(domain, [address_record(f"www.{domain}")], servers)
    return address_question(f"www.{domain}")


def _publish_chain(internet: DistantInternet, number: int) -> Question:
    shop, edge, cdn = f"shop{number}.com", f"edge{number}.net", f"cdn{number}.net"
    name, at_edge, at_cdn, host = f"www.{shop}", f"www.{shop}.{edge}", f"e1.a.{cdn}", f"e1.eu.{cdn}"
    internet.add_domain(shop, [f"{name}. CNAME {at_edge}."])
    internet.add_domain(edge, [f"{at_edge}. CNAME {at_cdn}."])
    internet.add_domain(cdn, [f"{at_cdn}. CNAME {host}.", address_record(host)])
    return Question(name, data=address_of(host))
