"""The real Unbound and dnsmasq answer as graftd does with the import of their configuration."""

import re
import tomllib

import dns.message
import pytest

from support.dnsmasq_scenarios import DNSMASQ
from support.internet import Nsd, leaf_zone
from support.migration import carried_directives, compare
from support.mock import Mock, Query
from support.namespace import ip
from support.network import Endpoint
from support.tls import Authority, TlsMock
from support.unbound_scenarios import UNBOUND
from support.zones import make_zone, sign

ADDRESSES_BY_LABEL = dict(private="192.168.7.7", own="127.0.0.7")
TTLS_BY_LABEL = dict(brief=5, lasting=90000)


class Forwarder(Mock):
    """Has every name. Its A record tells its number, and its TXT record how the question came.

    The address of `source` is the one that asked.
    """

    def __init__(self, _folder, number):
        super().__init__(answer_as(number), Endpoint(f"127.54.0.{number}", 53))

    def _serve_datagram(self, request, client, server):
        query = Query(dns.message.from_wire(request[0]), "udp", client[1])
        if query.name.startswith("source."):
            request[1].sendto(query.address_reply(client[0]).to_wire(), client)
        else:
            super()._serve_datagram(request, client, server)


class OpenPrimary(Nsd):
    def _config(self):
        return super()._config().replace("zone:\n", "zone:\n provide-xfr: 127.0.0.0/8 NOKEY\n")


def answer_as(number):
    def script(query):
        label = query.name.split(".")[0]
        if query.name.endswith("shop.example.") and number == 3:
            return query.reply(rcode="SERVFAIL")
        data = {
            "A": ADDRESSES_BY_LABEL.get(label, f"198.18.0.{number}"),
            "AAAA": f"2001:2::{number}",
            "PTR": f"forwarder{number}.example.",
            "TXT": query.transport,
            "MX": "1 mail.example.",
            "SRV": "0 0 1 host.example.",
        }
        ttl = TTLS_BY_LABEL.get(label, 1000)
        return query.reply(
            *([f"{query.name} {ttl} {query.type} {data[query.type]}"] if query.type in data else [])
        )

    return script


def lay_out_network(lab):
    """lan0 and wan0 are attached, and 198.19.0.0/24 stands for clients beyond a router."""
    ip("link add lan0 type veth peer name wan0")
    for interface, address in dict(lan0="10.1.0.1/24", wan0="10.2.0.1/24").items():
        ip(f"address add {address} dev {interface}")
        ip(f"link set {interface} up")
    ip("route add local 198.19.0.0/24 dev lo")
    for number in 1, 2, 3:
        lab.server(Forwarder, number)


def compare_all(lab, build, program, scenarios, **values):
    faults = []
    for name, scenario in scenarios.items():
        faults += compare(build, program, lab.folder / name, scenario, **values)
    assert not faults, "\n".join(faults)


@pytest.mark.own_network
def test_unbound_and_its_import_answer_alike(lab, build, monkeypatch):
    lay_out_network(lab)
    monkeypatch.setattr("support.internet.reserve_port", lambda: 53)
    forged = [
        sign(leaf_zone(name, "www A 198.18.2.1")).edited(r"198\.18\.2\.1$", "198.18.2.9")
        for name in ("forged.example.", "excused.example.")
    ]
    internet = lab.internet([sign(leaf_zone("shop.example.", "www A 198.18.2.1")), *forged], signed=True)
    transferred = [
        make_zone("copy.example.", "www A 198.18.1.3"),
        make_zone("feed.example.", "fed.example CNAME ."),
    ]
    lab.server(OpenPrimary, Endpoint("127.53.0.4", 53), transferred)
    authority = Authority(lab.folder / "authority")
    identity = authority.issue()
    encrypted = lab.server(TlsMock, answer_as(4), identity)
    values = dict(anchor=internet.anchor, authority=authority.file, tls_port=encrypted.endpoint.port)
    compare_all(lab, build, "unbound", UNBOUND, **values, **identity._asdict())


@pytest.mark.own_network
def test_dnsmasq_and_its_import_answer_alike(lab, build):
    lay_out_network(lab)
    compare_all(lab, build, "dnsmasq", DNSMASQ)
    # dnsmasq passes over what comes in by wan0, wherever it is sent. No probe can come that way.
    allowed = tomllib.loads((lab.folder / "router/graftd/graftd.toml").read_text())["server"]["allow"]
    assert allowed == ["local:lan0", "local:lo"]


def unbound_directives(text):
    clause = "server"
    for word in re.findall(r"(?<!\S)([a-z][a-z0-9-]+):(?!\S)", text):
        if word in ("server", "forward-zone", "stub-zone", "auth-zone", "rpz"):
            clause = word
        else:
            yield word if clause == "server" else f"{clause}.{word}"


def dnsmasq_directives(text):
    return re.findall(r"^\s*([\w-]+)", text, re.MULTILINE)


@pytest.mark.parametrize(
    "program, scenarios, directives_in",
    [("unbound", UNBOUND, unbound_directives), ("dnsmasq", DNSMASQ, dnsmasq_directives)],
    ids=["unbound", "dnsmasq"],
)
def test_the_comparison_uses_each_directive_that_is_carried_over(program, scenarios, directives_in):
    used = {
        name for each in scenarios.values() for text in each.files.values() for name in directives_in(text)
    }
    carried = carried_directives(program)
    assert len(carried) > 40
    assert [synonyms for synonyms in carried if not synonyms & used] == []
