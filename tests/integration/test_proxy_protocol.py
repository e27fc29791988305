"""Behind a proxy, graftd judges the client that the PROXY header names."""

import contextlib
import ipaddress
import socket

import dns.message
import pytest

from support.clients import Tcp, Udp, framed
from support.messages import addresses, question, rcode
from support.mock import always
from support.waiting import eventually
from support.zones import make_zone

ZONE = make_zone("lan.example.", "www A 198.51.100.1")
WWW = "www.lan.example."
PROXY = "127.0.0.2"
SIGNATURE = b"\r\n\r\n\0\r\nQUIT\n"
LOCAL = SIGNATURE + b"\x20\0\0\0"

both_transports = pytest.mark.parametrize("over", [Udp, Tcp])


def header(client, tlvs=b""):
    source = ipaddress.ip_address(client)
    body = source.packed + bytes(len(source.packed)) + (4321).to_bytes(2, "big") + b"\0\x35" + tlvs
    return (
        SIGNATURE + bytes([0x21, 0x11 if source.version == 4 else 0x21]) + len(body).to_bytes(2, "big") + body
    )


def send(client, prefix, query):
    client.socket.sendall(prefix + (framed(query) if isinstance(client, Tcp) else query.to_wire()))


def ask(graftd, over, prefix, name=WWW):
    with over(graftd.endpoint, PROXY) as client:
        send(client, prefix, question(name))
        return client.receive()


@pytest.fixture
def graftd(lab):
    server = dict(threads=1, proxy_protocol_from=[PROXY], allow=["192.0.2.0/24", "2001:db8::/32", PROXY])
    return lab.forwarding_to(lab.mock(always("198.51.100.2")), zones=[ZONE], server=server)


@both_transports
def test_the_access_list_sees_the_real_client(graftd, over):
    assert addresses(ask(graftd, over, header("192.0.2.7"))) == ["198.51.100.1"]
    assert addresses(ask(graftd, over, header("2001:db8::7", b"\x04\0\3abc"))) == ["198.51.100.1"]
    assert addresses(ask(graftd, over, header("192.0.2.7"), "miss.example.")) == ["198.51.100.2"]
    assert rcode(ask(graftd, over, header("203.0.113.7"))) == "REFUSED"
    assert addresses(ask(graftd, over, LOCAL)) == ["198.51.100.1"]


@both_transports
def test_the_rate_limit_and_the_log_see_the_real_client(graftd, over):
    graftd.configure(server=dict(rate_limit=1), log=dict(queries=True))
    graftd.ctl("reload")
    for host in range(1, 21):
        assert addresses(ask(graftd, over, header(f"192.0.2.{host}"))) == ["198.51.100.1"]
    eventually(lambda: "192.0.2.20" in graftd.log, "the client is logged")
    eventually(lambda: rcode(ask(graftd, Tcp, header("192.0.2.99"))) == "REFUSED", "one client is limited")


def test_a_header_from_anyone_else_is_not_believed(graftd):
    with Udp(graftd.endpoint) as client:
        send(client, header("192.0.2.7"), question(WWW))
        client.send(query := question(WWW))
        while (reply := client.receive_wire())[:2] != query.to_wire()[:2]:
            assert reply[6:8] == b"\0\0", "it has an answer"
        assert rcode(dns.message.from_wire(reply)) == "REFUSED"

    with Tcp(graftd.endpoint) as client:
        send(client, header("192.0.2.7"), question(WWW))
        client.socket.shutdown(socket.SHUT_WR)
        assert client.receive_wire() == b""


def test_a_proxy_without_a_valid_header_gets_nothing(graftd):
    good = header("192.0.2.7")
    for prefix in (
        b"",
        b"PROXY TCP4 192.0.2.7 192.0.2.1 4321 53\r\n",
        good[:12] + b"\x11" + good[13:],  # version 1
        good[:13] + b"\x00" + good[14:],  # no family
        good[:13] + b"\x21" + good[14:],  # too short for IPv6
        header("192.0.2.7", bytes(2048)),
    ):
        with Udp(graftd.endpoint, PROXY) as client:
            send(client, prefix, question(WWW, "AAAA"))
            send(client, good, question(WWW))
            assert addresses(client.receive()) == ["198.51.100.1"]
        with contextlib.suppress(ConnectionResetError), Tcp(graftd.endpoint, PROXY) as client:
            send(client, prefix, question(WWW))
            assert client.receive_wire() == b""
    eventually(lambda: "sent no PROXY header" in graftd.log, "the cause is logged")
    assert graftd.log.count("proxy-protocol-from") == 1


def test_one_header_serves_a_connection_however_it_is_split(graftd):
    with Tcp(graftd.endpoint, PROXY) as client:
        for byte in header("192.0.2.7"):
            client.socket.send(bytes([byte]))
        for _ in range(2):
            assert addresses(client.exchange(question(WWW))) == ["198.51.100.1"]


def test_connections_count_against_the_clients_and_not_their_proxy(graftd):
    share = 256
    graftd.reload(limits=dict(tcp_clients_per_address=share))

    def connect(address):
        client = connections.enter_context(Tcp(graftd.endpoint, PROXY))
        send(client, header(address), question(WWW))
        return client

    with contextlib.ExitStack() as connections:
        held = [connect("192.0.2.7") for _ in range(share)]
        assert all(client.receive_wire() for client in held)
        assert connect("192.0.2.8").receive_wire()
        assert connect("192.0.2.7").receive_wire() == b""


def test_a_reload_changes_the_proxies(graftd):
    graftd.configure(server=dict(proxy_protocol_from=[]))
    graftd.ctl("reload")
    assert addresses(graftd.ask(WWW, source=PROXY)) == ["198.51.100.1"]
