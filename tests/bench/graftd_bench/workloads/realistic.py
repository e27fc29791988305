"""Cache hits as a real network asks them, with validation on and a million names blocked.

The 30,000 most popular names of --names (or made-up ones) are asked by Zipf's law, for A, AAAA
and HTTPS, always with DO. Half of the names below a domain lead through one to three CNAMEs to
a content network. Half have no AAAA and three quarters no HTTPS; one in ten has a neighbour that
does not exist, and one in twenty a neighbour that is blocked. One domain in twenty is signed.
"""

import random
import socket
from dataclasses import replace

from .. import names
from ..bench import Bench
from ..internet import Internet
from ..load import Load
from ..records import NXDOMAIN, Question, Security, address_of, address_record
from ..servers import RESOLVERS
from ..servers.base import Blocklist
from ..servers.floor import Floor
from .caches import record_cost, room_for, start_all, timed_turns

CONTENT_NETWORKS = [f"bench-cdn{number}.net" for number in range(20)]
SIGNED_EVERY = 20
CHAIN_LENGTHS = [0, 0, 0, 0, 1, 1, 2, 3]
AAAA_SHARE, HTTPS_SHARE, ABSENT_SHARE, BLOCKED_SHARE = 0.5, 0.25, 0.1, 0.05
DOCUMENTATION_PREFIX = bytes.fromhex("20010db8").ljust(12, b"\0")
HTTPS_DATA = bytes.fromhex("0001 00 0001 0003 026832")  # 1 . alpn=h2


class Web:
    """Publishes names, and gathers their questions in order of popularity."""

    def __init__(self, internet: Internet, popular: list[str]) -> None:
        self.questions: list[Question] = []
        self.blocked: list[str] = []
        self._internet = internet
        self._chance = random.Random(0)
        domains = list(dict.fromkeys(map(names.domain_of, popular)))
        internet.signed.update(domains[::SIGNED_EVERY])
        for rank, name in enumerate(popular):
            self._add_site(name, rank)
            if self._chance.random() < ABSENT_SHARE:
                self._add_absent(f"bench-absent{rank}.{names.domain_of(name)}")
            if self._chance.random() < BLOCKED_SHARE or not self.blocked:
                self._add_blocked(f"bench-ads{rank}.{names.domain_of(name)}")

    def _security(self, name: str) -> Security:
        return "secure" if names.domain_of(name) in self._internet.signed else "do"

    def _add_site(self, name: str, rank: int) -> None:
        host = self._add_chain(name, rank)
        answers = {"A": address_of(host), "AAAA": b"", "HTTPS": b""}
        self._internet.add(host, address_record(host))
        if self._chance.random() < AAAA_SHARE:
            answers["AAAA"] = DOCUMENTATION_PREFIX + address_of(host)
            text = socket.inet_ntop(socket.AF_INET6, answers["AAAA"])
            self._internet.add(host, f"{host}. AAAA {text}")
        if self._chance.random() < HTTPS_SHARE:
            answers["HTTPS"] = HTTPS_DATA
            self._internet.add(host, f"{host}. HTTPS 1 . alpn=h2")
        for rr_type, data in answers.items():
            self.questions.append(Question(name, rr_type, data, security=self._security(host)))

    def _add_chain(self, name: str, rank: int) -> str:
        """Returns the name at its end. An apex cannot be an alias."""
        is_apex = name == names.domain_of(name)
        for link in range(0 if is_apex else self._chance.choice(CHAIN_LENGTHS)):
            target = f"e{rank}-{link}.{self._chance.choice(CONTENT_NETWORKS)}"
            self._internet.add(name, f"{name}. CNAME {target}.")
            name = target
        return name

    def _add_absent(self, name: str) -> None:
        self.questions.append(Question(name, rcode=NXDOMAIN, security=self._security(name)))

    def _add_blocked(self, name: str) -> None:
        """The name exists, so that NXDOMAIN shows the list at work."""
        self._internet.add(name, address_record(name))
        self.blocked.append(name)
        self.questions.append(Question(name, rcode=NXDOMAIN, security="do"))


def run(bench: Bench) -> None:
    count = bench.scaled(30_000)
    source = bench.options.names
    popular = names.read(source, count) if source else names.generate(count, "a", per_domain=5)
    web = Web(bench.internet, popular)
    bench.internet.start()

    unasked = names.generate(bench.scaled(1_000_000), "x", per_domain=2)
    setup = replace(
        room_for(2 * len(web.questions)),
        trust_anchor=bench.internet.trust_anchor,
        blocklist=Blocklist(unasked + web.blocked, bench.folder),
    )
    questions = bench.questions(web.questions)
    awaited = Question(web.blocked[-1], rcode=NXDOMAIN)
    servers = start_all(bench, bench.kinds((*RESOLVERS, Floor)), setup, awaited, warm_with=questions)
    turns = timed_turns(bench, servers, Load(questions, "zipf"))
    record_cost(bench, "Realistic hits", turns, peer_limit=0.45, floor_limit=1.4)
