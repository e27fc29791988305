"""What a load balancer, a NAT or a busy local service brings, and the keys for the limits on sockets."""

import contextlib
import itertools
import os
import re
import resource
import signal
import socket
import threading
from pathlib import Path

import dns.message
import pytest

from support import http2
from support.clients import Tcp, Udp, run_tool
from support.graftd import sanitizers
from support.http2 import Http2
from support.messages import addresses, error_text, question, rcode
from support.mock import always, route
from support.network import free_endpoint
from support.tls import Authority, Tls
from support.waiting import PATIENCE, eventually
from support.zones import make_zone

BURST = 1500
ADDRESS = "198.51.100.2"
ZONE = make_zone("lan.example.", f"* A {ADDRESS}")
WWW = "www.lan.example."
ROOM_FOR_BURSTS = 4 << 20

needs_large_buffers = pytest.mark.skipif(
    int(Path("/proc/sys/net/core/rmem_max").read_text()) < ROOM_FOR_BURSTS,
    reason="net.core.rmem_max leaves the test's own sockets no room for a burst",
)


@pytest.fixture(autouse=True)
def many_open_files():
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if hard < 16384:
        pytest.skip("the limit on open files would shrink the limits under test")
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


@pytest.fixture
def burst(build):
    """All must be under way before graftd gives up on the first, and a sanitizer slows it manyfold."""
    return BURST // 4 if sanitizers(build) else BURST


class HoldingServer:
    """Answers nothing until `count` different names have been asked, which shows that all were in flight."""

    def __init__(self, _folder, count):
        self.endpoint = free_endpoint()
        self.count = count
        self.names = set()
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._thread = threading.Thread(target=self._serve)

    def start(self):
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, ROOM_FOR_BURSTS)
        self._socket.bind(self.endpoint)
        self._thread.start()

    def stop(self):
        self._socket.sendto(b"", self.endpoint)
        self._thread.join()
        self._socket.close()

    # dnspython would take seconds over a burst.
    def _serve(self):
        record = bytes.fromhex("c00c 0001 0001 00000e10 0004") + socket.inet_aton(ADDRESS)
        header = bytes.fromhex("8180 0001 0001 0000 0000")
        held = []
        while (received := self._socket.recvfrom(4096))[0]:
            wire, client = received
            asked = wire[12 : wire.index(0, 12) + 5]
            self.names.add(asked.lower())
            held.append((wire[:2] + header + asked + record, client))
            while held and len(self.names) >= self.count:
                self._socket.sendto(*held.pop())


def queries(count, zone="example."):
    return [question(f"host{number}.{zone}").to_wire() for number in range(count)]


def answered(wires):
    replies = map(dns.message.from_wire, wires)
    return len({reply.question[0].name for reply in replies if addresses(reply) == [ADDRESS]})


def encrypted(lab):
    authority = Authority(lab.folder / "authority")
    tls = dict(**authority.issue()._asdict(), dot_listen=[free_endpoint()], doh_listen=[free_endpoint()])
    return authority, tls


def holding(lab, count, **settings):
    return lab.forwarding_to(lab.server(HoldingServer, count), server=dict(threads=1), **settings)


def is_served(client):
    with contextlib.suppress(ConnectionError):
        client.send(question(WWW))
        return bool(client.receive_wire())
    return False


@needs_large_buffers
def test_a_burst_over_udp_waits_while_graftd_is_not_scheduled(lab):
    graftd = lab.graftd(zones=[ZONE])
    with Udp(graftd.endpoint) as client:
        client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, ROOM_FOR_BURSTS)
        os.kill(graftd.pid, signal.SIGSTOP)
        try:
            for query in queries(BURST, ZONE.name):
                client.send(query)
        finally:
            os.kill(graftd.pid, signal.SIGCONT)
        assert answered([client.receive_wire() for _ in range(BURST)]) == BURST


@needs_large_buffers
@pytest.mark.parametrize("transport", ["tcp", "tls"])
def test_a_burst_on_one_connection_is_resolved_all_at_once(lab, burst, transport):
    authority, tls = encrypted(lab)
    graftd = holding(lab, burst, tls=tls)
    is_plain = transport == "tcp"
    with Tcp(graftd.endpoint) if is_plain else Tls(*tls["dot_listen"], authority.client_context()) as client:
        client.send(*queries(burst))
        assert answered([client.receive_wire() for _ in range(burst)]) == burst


@needs_large_buffers
def test_a_burst_of_connections_from_one_address_is_served(lab, burst):
    graftd = holding(lab, burst)
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(Tcp(graftd.endpoint)) for _ in range(burst)]
        for client, query in zip(clients, queries(burst)):
            client.send(query)
        assert answered([client.receive_wire() for client in clients]) == burst


@needs_large_buffers
def test_pipelines_deeper_than_the_resolver_wait_and_do_not_fail(lab):
    graftd = holding(lab, 150, limits=dict(resolutions=256))
    with Tcp(graftd.endpoint) as first, Tcp(graftd.endpoint) as second:
        first.send(*queries(BURST, "first.example."))
        second.send(*queries(BURST, "second.example."))
        for client in (first, second):
            assert answered([client.receive_wire() for _ in range(BURST)]) == BURST


@needs_large_buffers
def test_a_reload_gives_more_resolutions_their_sockets(lab, burst):
    graftd = holding(lab, burst, limits=dict(resolutions=16))
    graftd.reload(limits=dict(resolutions=2048))
    with Tcp(graftd.endpoint) as client:
        client.send(*queries(burst))
        assert answered([client.receive_wire() for _ in range(burst)]) == burst


def test_a_reload_deepens_the_pipeline_of_an_open_connection(lab):
    graftd = holding(lab, 50, zones=[ZONE], limits=dict(queries_per_connection=1))
    with Tcp(graftd.endpoint) as client:
        assert is_served(client)
        graftd.reload(limits=dict(queries_per_connection=50))
        client.send(*queries(50))
        assert answered([client.receive_wire() for _ in range(50)]) == 50


@needs_large_buffers
def test_a_reload_allows_more_http2_streams(lab, burst):
    authority, tls = encrypted(lab)
    graftd = holding(lab, burst, tls=tls)
    graftd.reload(limits=dict(http2_streams=burst))
    with Http2(*tls["doh_listen"], authority.client_context("h2"), window=1 << 20) as client:
        client.send(http2.Frame(http2.WINDOW_UPDATE, 0, 0, (1 << 20).to_bytes(4, "big")))
        asked = (http2.post(2 * number + 1, question(f"h{number}.example.")) for number in range(burst))
        client.send(*(frame for frames in asked for frame in frames))
        assert answered([client.next_frame(http2.DATA).payload for _ in range(burst)]) == burst


@pytest.mark.parametrize("key", ["tcp_clients", "tcp_clients_per_address"])
def test_a_reload_moves_the_limit_on_connections(lab, key):
    graftd = lab.graftd(zones=[ZONE], server=dict(threads=1))
    for limit in (8, 2, 20):
        graftd.reload(limits={key: limit})
        with contextlib.ExitStack() as stack:
            for _ in range(limit + 3):
                assert is_served(stack.enter_context(Tcp(graftd.endpoint)))
            assert graftd.counter("tcp.clients") == limit


def test_a_reload_moves_the_idle_time(lab):
    graftd = lab.graftd(zones=[ZONE], limits=dict(tcp_idle_time="1h"))
    with Tcp(graftd.endpoint) as client:
        assert is_served(client)
        graftd.reload(limits=dict(tcp_idle_time="1s"))
        assert is_served(client)
        assert client.receive_wire() == b""


def test_a_reload_makes_room_for_large_replies_that_come_all_at_once(lab):
    count = 80
    is_released = threading.Event()

    def script(query):
        if query.transport == "udp":
            return query.reply(truncated=True)
        is_released.wait(PATIENCE)
        return query.reply(f"{query.name} 60 TXT " + f"{'x' * 250} " * 120)

    def replies_to_a_pipeline(name):
        is_released.clear()
        with Tcp(graftd.endpoint) as client:
            client.send(*[question(name, "TXT")] * count)
            assert is_served(client)  # so all before it have been read
            is_released.set()
            return sum(len(client.receive_wire()) > 30_000 for _ in range(count))

    graftd = lab.forwarding_to(lab.mock(script), zones=[ZONE], limits=dict(unsent_replies="1MiB"))
    assert replies_to_a_pipeline("first.example.") < count
    graftd.reload(limits=dict(unsent_replies="8MiB"))
    assert replies_to_a_pipeline("second.example.") == count


def test_a_reload_sizes_the_udp_buffer(lab):
    def buffers():
        listing = run_tool("ss", "-Hlunm", "src", str(graftd.endpoint))
        return [int(size) // 2 for size in re.findall(r"\brb(\d+)", listing)]

    graftd = lab.graftd(limits=dict(udp_buffer="128KiB"))
    assert buffers() == [128 << 10] * 2
    assert not graftd.reload(limits=dict(udp_buffer="192KiB"))["warnings"]
    assert buffers() == [192 << 10] * 2

    # Only a privileged graftd gets this much.
    warnings = graftd.reload(limits=dict(udp_buffer="512MiB"))["warnings"]
    assert any("net.core.rmem_max" in warning for warning in warnings) == (buffers()[0] < 512 << 20)


def test_a_reload_that_asks_for_more_sockets_than_files_are_allowed_says_so(lab):
    graftd = lab.graftd()
    resource.prlimit(graftd.pid, resource.RLIMIT_NOFILE, (16384, 16384))
    assert "16384 open files" in graftd.reload(limits=dict(resolutions=16384))["warnings"][0]


def test_a_zones_stalled_tcp_servers_leave_connections_for_another_zone(lab):
    connections = 4
    is_over = threading.Event()

    def over_tcp_only(script):
        return lab.mock(
            lambda query: script(query) if query.transport == "tcp" else query.reply(truncated=True)
        )

    stalled = over_tcp_only(lambda query: is_over.wait(PATIENCE) and None)
    healthy = over_tcp_only(always(ADDRESS))
    stubs = [route("stalled.example.", stalled), route("healthy.example.", healthy)]
    graftd = lab.graftd(stub=stubs, server=dict(threads=1), resolver=dict(qname_minimisation=False))
    graftd.reload(limits=dict(upstream_connections=connections))

    def open_connections():
        return len(run_tool("ss", "-Htn", "state", "established", "dst", str(stalled.endpoint)).splitlines())

    def is_full():
        client.send(question(f"host{next(numbers)}.stalled.example."))
        return open_connections() >= connections

    numbers = itertools.count()
    with Udp(graftd.endpoint) as client, contextlib.ExitStack() as stack:
        stack.callback(is_over.set)
        eventually(is_full, "the stalled server has every connection")
        reply = graftd.ask("www.healthy.example.")
        assert addresses(reply) == [ADDRESS], f"{rcode(reply)}: {error_text(reply)}"
        assert open_connections() < connections
