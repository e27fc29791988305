"""dnsdist as graftd's client and as its forwarder, and as docker/fleet sets it up."""

import re
import threading
from collections import Counter
from pathlib import Path

import dns.edns
import pytest

from support.clients import Tcp, Udp, ask
from support.dnsdist import SOURCE, Dnsdist, ScriptedDnsdist
from support.messages import addresses, question
from support.network import free_endpoint
from support.tls import NAME, Authority
from support.waiting import PATIENCE, eventually
from support.zones import make_zone

ADDRESS = "198.51.100.1"
ZONE = make_zone("site.example.", f"* A {ADDRESS}")
BURST = 20


@pytest.fixture(scope="module")
def authority(module_lab):
    return Authority(module_lab.folder / "authority")


def is_connected_to(endpoint):
    established = "01"
    return f":{endpoint.port:04X} {established} " in Path("/proc/net/tcp").read_text()


@pytest.mark.parametrize("listener, option", [("dot_listen", ""), ("doh_listen", 'dohPath="/dns-query"')])
def test_as_a_client_it_gets_every_reply_of_a_batch(lab, authority, listener, option):
    release = threading.Event()
    upstream = lab.mock(lambda query: release.wait(PATIENCE) and query.address_reply(ADDRESS))
    encrypted = free_endpoint()
    graftd = lab.forwarding_to(
        upstream, server=dict(threads=1), tls={**authority.issue()._asdict(), listener: [encrypted]}
    )
    front = lab.server(
        ScriptedDnsdist,
        "setMaxTCPClientThreads(1)",
        f'newServer({{address="{encrypted}", tls="openssl", subjectName="{NAME}", caStore="{authority.file}",'
        f' checkName="localhost.", checkInterval=3600, checkTimeout=10000, maxInFlight=100, {option}}})',
    )
    misses = graftd.counter("cache.misses")
    with Udp(front.endpoint) as client:
        for _ in range(BURST):
            client.send(question("www.example."))
        # They wait for one resolution, so their replies leave together.
        eventually(lambda: graftd.counter("cache.misses") == misses + BURST, "all have reached graftd")
        release.set()
        assert [addresses(client.receive()) for _ in range(BURST)] == [[ADDRESS]] * BURST
    assert is_connected_to(encrypted), "it found the others only when the idle connection was closed"


def test_as_a_forwarder_it_gets_every_query_of_a_batch(lab, authority):
    backend, encrypted, identity = lab.graftd(zones=[ZONE]), free_endpoint(), authority.issue()
    lab.server(
        ScriptedDnsdist,
        f'addTLSLocal("{encrypted}", "{identity.certificate}", "{identity.key}")',
        f'newServer({{address="{backend.endpoint}", checkName="localhost.", checkTimeout=10000}})',
    )
    route = dict(zone=".", servers=[f"tls://{encrypted}#{NAME}"], ca_file=authority.file)
    graftd = lab.graftd(forward=[route], server=dict(threads=1))
    with Tcp(graftd.endpoint) as client:
        client.send(*(question(f"host{number}.site.example.") for number in range(BURST)))
        assert [addresses(client.receive()) for _ in range(BURST)] == [[ADDRESS]] * BURST
    assert graftd.counter("upstream.queries") == BURST, "some had to be sent again"


def node(lab, identity):
    return lab.graftd(zones=[ZONE], server=dict(threads=2, identity=identity, proxy_protocol_from=[SOURCE]))


def node_for_each_name(front, count):
    nsid = dns.edns.GenericOption(dns.edns.NSID, b"")
    replies = (ask(front.endpoint, f"host{number}.site.example.", options=[nsid]) for number in range(count))
    return [
        next(option.to_wire() for option in reply.options if option.otype == dns.edns.NSID)
        for reply in replies
    ]


def test_the_fleets_nodes_get_even_shares_that_outlast_a_restart(lab):
    nodes = node(lab, "a"), node(lab, "b")
    first = node_for_each_name(lab.server(Dnsdist, *nodes), 400)
    shares = Counter(first)
    assert min(shares[b"a"], shares[b"b"]) >= 140, shares
    assert node_for_each_name(lab.server(Dnsdist, *reversed(nodes)), 400) == first


def wakings_of_readers(graftd):
    statuses = [path.read_text() for path in Path(f"/proc/{graftd.pid}/task").glob("*/status")]
    return [
        int(re.search(r"^voluntary_ctxt_switches:\s*(\d+)", status, re.MULTILINE)[1])
        for status in statuses
        if re.match(r"Name:\s*reader-", status)
    ]


def test_the_fleets_udp_reaches_every_reader(lab):
    graftd = node(lab, "a")
    node_for_each_name(lab.server(Dnsdist, graftd), 1000)
    wakings = wakings_of_readers(graftd)
    assert len(wakings) == 2 and min(wakings) > sum(wakings) / 8, wakings
