"""Pipelining, and clients that hold connections or descriptors."""

import contextlib
import os
import resource
import socket
import threading

import pytest

from support.clients import Tcp, framed
from support.graftd import sanitizers
from support.messages import addresses, error_codes, question, rcode, types
from support.mock import always
from support.waiting import PATIENCE, eventually
from support.zones import make_zone

ZONE = make_zone(
    "lan.example.",
    """
    www A 198.51.100.1
    www AAAA 2001:db8::1
    $GENERATE 1-250 large TXT record-$-is-one-of-the-many-that-together-make-this-a-large-answer
    """,
)
WWW = "www.lan.example."
CONNECTION_LIMIT = 1024


@pytest.fixture
def upstream(lab):
    return lab.mock(always("198.51.100.2"))


@pytest.fixture
def graftd(lab, upstream):
    """With one thread, a client that held it up would hold up everybody."""
    limits = dict(tcp_clients=CONNECTION_LIMIT, tcp_clients_per_address=256, queries_per_connection=32)
    return lab.forwarding_to(upstream, zones=[ZONE], server=dict(threads=1), limits=limits)


def is_served(graftd, **options):
    return addresses(graftd.ask(WWW, **options)) == ["198.51.100.1"]


def is_served_over_tcp(graftd):
    with contextlib.suppress(ConnectionError), Tcp(graftd.endpoint) as client:
        client.send(question(WWW))
        return bool(client.receive_wire())


def open_descriptors(graftd):
    return len(os.listdir(f"/proc/{graftd.pid}/fd"))


def test_queries_in_one_write_and_a_query_in_many_are_all_answered(graftd):
    with Tcp(graftd.endpoint) as client:
        client.send(question(WWW, "A"), question(WWW, "AAAA"))
        assert sorted(types(client.receive().answer + client.receive().answer)) == ["A", "AAAA"]

        for byte in framed(question(WWW)):
            client.socket.send(bytes([byte]))
            assert is_served(graftd)  # which also gives graftd time to read the byte alone
        assert addresses(client.receive()) == ["198.51.100.1"]


def test_a_pipeline_deeper_than_the_limit_of_queries_in_flight_is_answered_in_full(graftd):
    names = [f"host{number}.example." for number in range(200)]
    with Tcp(graftd.endpoint) as client:
        client.send(*map(question, names))
        replies = [client.receive() for _ in names]
    assert sorted(str(reply.question[0].name) for reply in replies if reply.answer) == sorted(names)


def test_a_hit_overtakes_a_miss_on_the_same_connection(graftd, upstream):
    hit_arrived = threading.Event()
    upstream.script = lambda query: hit_arrived.wait(PATIENCE) and query.address_reply("198.51.100.2")
    with Tcp(graftd.endpoint) as client:
        client.send(question("slow.example."), question(WWW))
        first = client.receive()
        hit_arrived.set()
        assert addresses(first) == ["198.51.100.1"]
        assert addresses(client.receive()) == ["198.51.100.2"]


def test_a_client_that_has_finished_sending_still_gets_its_answer(graftd):
    with Tcp(graftd.endpoint) as client:
        client.send(question("miss.example."))
        client.socket.shutdown(socket.SHUT_WR)
        assert addresses(client.receive()) == ["198.51.100.2"]


def test_a_client_may_leave_before_its_answer(graftd, upstream):
    client_left = threading.Event()
    upstream.script = lambda query: client_left.wait(PATIENCE) and query.address_reply("198.51.100.2")
    with Tcp(graftd.endpoint) as client:
        client.send(question("slow.example."))
        eventually(lambda: upstream.queries, "the question goes upstream")
    client_left.set()
    assert addresses(graftd.ask("slow.example.", over=Tcp)) == ["198.51.100.2"]


def test_idle_and_stalled_clients_delay_nobody_and_are_closed(graftd):
    with Tcp(graftd.endpoint) as idle, Tcp(graftd.endpoint) as stalled:
        stalled.socket.send(framed(question(WWW))[:5])
        assert is_served(graftd) and is_served(graftd, over=Tcp)
        assert idle.receive_wire() == b""
        assert stalled.receive_wire() == b""


def test_a_client_that_never_reads_delays_nobody(graftd):
    # Some 100 MB of answers, far more than the kernel holds.
    queries = framed(question("large.lan.example.", "TXT")) * 5000
    with Tcp(graftd.endpoint) as deaf:
        deaf.socket.setblocking(False)
        deaf.socket.send(queries)
        for _ in range(20):
            assert is_served(graftd) and is_served(graftd, over=Tcp)


@pytest.fixture
def connect(graftd):
    """Opens connections that stay until the test ends, or until close_all()."""
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2 * CONNECTION_LIMIT), limits[1]))
    with contextlib.ExitStack() as connections:

        def connect(source):
            return connections.enter_context(Tcp(graftd.endpoint, source))

        connect.close_all = connections.close
        yield connect


def try_query(client):
    with contextlib.suppress(ConnectionError):
        client.send(question(WWW))
        client.receive_wire()


def test_one_address_cannot_take_every_connection(graftd, connect):
    before = open_descriptors(graftd)
    for _ in range(CONNECTION_LIMIT + 50):
        try_query(connect("127.1.0.1"))
    assert open_descriptors(graftd) - before < CONNECTION_LIMIT
    assert is_served(graftd, over=Tcp, source="127.2.0.1")


def test_connections_are_bounded_and_given_back(graftd, connect):
    before = open_descriptors(graftd)
    for number in range(CONNECTION_LIMIT + 50):
        try_query(connect(f"127.1.{number % 200}.1"))
    eventually(lambda: open_descriptors(graftd) - before <= CONNECTION_LIMIT, "the surplus is closed")
    assert is_served(graftd)

    connect.close_all()
    eventually(lambda: open_descriptors(graftd) <= before, "the descriptors are given back")
    assert is_served(graftd, over=Tcp)


def test_running_out_of_descriptors_is_survived(graftd, connect, build):
    if "ubsan" in sanitizers(build):
        pytest.skip("the sanitizer needs a pipe of its own to check an object's type")
    limit = open_descriptors(graftd) + 10
    resource.prlimit(graftd.pid, resource.RLIMIT_NOFILE, (limit, limit))
    for number in range(40):
        connect(f"127.1.{number}.1")
    eventually(lambda: open_descriptors(graftd) >= limit, "graftd has no descriptor left")

    assert is_served(graftd)
    reply = graftd.ask("during.example.")
    assert reply.answer or (rcode(reply) == "SERVFAIL" and error_codes(reply))

    connect.close_all()
    eventually(lambda: is_served_over_tcp(graftd), "TCP is served again")
    eventually(lambda: graftd.ask("after.example.").answer, "misses are resolved again")
    graftd.ctl("status")
