"""Hosts whose addresses come late, whose links are narrow, and whose neighbours are link-local."""

import contextlib
import socket
import socketserver

import pytest

from support.clients import Tcp, Udp
from support.messages import addresses, error_text, question, rcode
from support.metrics import Scrape, fetch
from support.mock import always
from support.namespace import ip
from support.network import Endpoint, free_endpoint
from support.supervisor import Supervisor
from support.tls import NAME, Authority, Tls
from support.waiting import eventually
from support.zones import make_zone

pytestmark = pytest.mark.own_network

ADDRESS = "198.51.100.1"
ZONE = make_zone("site.example.", f"* A {ADDRESS}")
WWW = "www.site.example."

with_and_without_cookies = pytest.mark.parametrize(
    "resolver", [{}, dict(cookies=False)], ids=["with", "without"]
)


@pytest.fixture
def any_address(monkeypatch):
    """The namespace has no route out, so the clients need not keep to loopback addresses."""
    for module in "clients", "metrics":
        monkeypatch.setattr(f"support.{module}.require_loopback", lambda address: None)


@pytest.mark.parametrize("address", ["192.0.2.7", "2001:db8::7"])
def test_an_address_that_comes_late_is_served_once_it_is_there(lab, any_address, address):
    authority = Authority(lab.folder / "authority")
    plain, dot, doh, metrics = (free_endpoint(address) for _ in range(4))
    graftd = lab.graftd(zones=[ZONE], start=False)
    graftd.configure(
        server=dict(listen=[graftd.endpoint, plain], allow=["127.0.0.1", address]),
        tls=dict(**authority.issue()._asdict(), dot_listen=[dot], doh_listen=[doh]),
        metrics=dict(listen=metrics),
    )
    graftd.start()
    assert addresses(graftd.ask(WWW)) == [ADDRESS]
    keys = {"server.listen": plain, "tls.dot-listen": dot, "tls.doh-listen": doh, "metrics.listen": metrics}
    for key, endpoint in keys.items():
        assert f"{key}: this host lacks the address of {endpoint};" in graftd.log
    assert graftd.log.count("this host lacks") == len(keys)

    ip(f"address add {address} dev lo" + (" nodad" if ":" in address else ""))
    for client in Udp(plain), Tcp(plain), Tls(dot, authority.client_context()):
        with client:
            assert addresses(client.exchange(question(WWW))) == [ADDRESS]
    with Tls(doh, authority.client_context()) as client:
        client.socket.sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert client.read(12) == b"HTTP/1.1 404"
    health = fetch(metrics, "/health")
    assert health.status == 200 and health.getheader("Date").endswith(" GMT")


def with_a_large_answer(lab):
    zone = make_zone("site.example.", "$GENERATE 1-71 large A 198.51.100.$")
    return lab.graftd(zones=[zone]), question("large.site.example.")


def test_an_answer_larger_than_the_links_mtu_arrives(lab):
    ip("link set lo mtu 1200")
    graftd, query = with_a_large_answer(lab)
    with Udp(graftd.endpoint) as client:
        client.send(query)
        assert 1200 - 28 < len(client.receive_wire()) <= 1232


def test_a_router_may_fragment_an_ipv4_answer(lab):
    graftd, query = with_a_large_answer(lab)
    with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP) as tap, Udp(
        graftd.endpoint
    ) as client:
        client.exchange(query)
        tap.recv(2048)  # the query
        reply = tap.recv(2048)
    dont_fragment = 0x40
    assert len(reply) > 1200 and not reply[6] & dont_fragment


@with_and_without_cookies
def test_a_forwarder_on_loopback_beside_our_wildcard_is_no_loop(lab, monkeypatch, resolver):
    """Docker diverts 127.0.0.11:53 by NAT. A socket bound to just that address has the same effect."""
    monkeypatch.setattr(socketserver.UDPServer, "allow_reuse_address", True)
    supervisor = lab.server(Supervisor)
    everywhere = Endpoint("0.0.0.0", 53)
    supervisor.hold(everywhere, reusable=True)
    docker = lab.mock(always(ADDRESS), Endpoint("127.0.0.11", 53), tcp=False)
    graftd = lab.forwarding_to(docker, server=dict(listen=[everywhere]), resolver=resolver, start=False)
    graftd.endpoint = Endpoint("127.0.0.1", 53)
    supervisor.run(graftd)
    assert addresses(graftd.ask(WWW)) == [ADDRESS]


@with_and_without_cookies
@pytest.mark.parametrize("forwarder", ["127.0.0.1", "127.0.0.11"])
def test_a_real_loop_through_our_wildcard_ends_without_a_timeout(lab, forwarder, resolver):
    graftd = lab.graftd(
        forward=[dict(servers=[forwarder])], server=dict(listen=["0.0.0.0:53"]), resolver=resolver
    )
    graftd.endpoint = Endpoint("127.0.0.1", 53)
    reply = graftd.ask(WWW)
    assert rcode(reply) == "SERVFAIL" and "forwarding loop" in error_text(reply)
    assert graftd.counter("upstream.queries") <= 3


def add_link(name):
    """The far end, "NAME-router", has fe80::1."""
    ip(f"link add name {name} type veth peer name {name}-router")
    for end, address in (name, "fe80::2"), (f"{name}-router", "fe80::1"):
        ip(f"link set {end} addrgenmode none")
        ip(f"address add {address}/64 dev {end} nodad")
        ip(f"link set {end} up")
    eventually(lambda: "state UP" in ip(f"link show {name}"), "the link is up")


@pytest.fixture
def router(lab, monkeypatch):
    """Makes a link, with a server at its far end."""
    monkeypatch.setattr(socketserver.TCPServer, "address_family", socket.AF_INET6)

    def start(link, script):
        add_link(link)
        return lab.mock(script, ("fe80::1", 53, 0, socket.if_nametoindex(f"{link}-router")))

    return start


def test_one_link_local_address_on_two_links_is_two_servers(lab, router):
    def over_tcp_only(query):
        return query.reply(truncated=True) if query.transport == "udp" else query.address_reply("192.0.2.2")

    router("lan", always("192.0.2.1"))
    router("wan", over_tcp_only)
    add_link("dead")
    metrics = free_endpoint()
    graftd = lab.graftd(
        server=dict(threads=1),
        metrics=dict(listen=metrics),
        forward=[
            dict(zone="a.example", servers=["fe80::1%lan"]),
            dict(zone="b.example", servers=[f"[fe80::1%{socket.if_nametoindex('wan')}]:53"]),
            dict(zone="c.example", servers=["fe80::1%dead"]),
        ],
    )
    for host in "one", "two":  # the second time, on a socket that has been on the other link
        assert addresses(graftd.ask(f"{host}.a.example.")) == ["192.0.2.1"]
        assert addresses(graftd.ask(f"{host}.b.example.")) == ["192.0.2.2"]
    assert "ask [fe80::1%lan]:53" in graftd.explain("three.a.example.")
    assert "lacks the interface" not in graftd.log

    scrape = Scrape(metrics)
    assert scrape("upstream_server_round_trip_seconds", server="[fe80::1%lan]:53") > 0
    assert not scrape("upstream_server_round_trip_seconds", server="[fe80::1%dead]:53")


def test_a_forwarders_interface_may_come_late_and_come_back(lab, router):
    graftd = lab.graftd(forward=[dict(servers=["fe80::1%lan"])])
    assert "this host lacks the interface of [fe80::1%lan]:53" in graftd.log
    assert "unreachable" in error_text(graftd.ask("early.example."))

    for address in "192.0.2.1", "192.0.2.2":
        server = router("lan", always(address))
        assert addresses(graftd.ask(f"{address}.example.")) == [address]
        server.stop()
        ip("link delete lan")


def test_a_link_local_forwarder_over_tls(lab):
    add_link("lan")
    authority = Authority(lab.folder / "authority")
    tls = dict(**authority.issue()._asdict(), dot_listen=["[::]:853"])
    lab.graftd(zones=[ZONE], server=dict(allow=["fe80::/10"]), tls=tls)
    graftd = lab.graftd()
    graftd.reload(forward=[dict(servers=[f"tls://fe80::1%lan#{NAME}"], ca_file=authority.file)])
    assert addresses(graftd.ask(WWW)) == [ADDRESS]


def test_a_link_local_primary(lab, monkeypatch):
    monkeypatch.setattr(socketserver.TCPServer, "address_family", socket.AF_INET6)
    add_link("lan")
    primary = lab.scripted_primary(ZONE, start=False)
    primary.endpoint = ("fe80::1", 53, 0, socket.if_nametoindex("lan-router"))
    primary.start()
    graftd = lab.graftd(zone=[dict(name=ZONE.name, primaries=["fe80::1%lan"])])
    eventually(lambda: addresses(graftd.ask(WWW)) == [ADDRESS], "the zone has been transferred")


def test_a_link_local_forwarder_without_an_interface_is_warned_of(lab):
    assert 'as in "fe80::1%eth0"' in lab.graftd(forward=[dict(servers=["fe80::1"])]).log


def test_the_addresses_of_one_ipv6_subnet_share_a_quota(lab):
    sources = "2001:db8:0:1::1", "2001:db8:0:2::1", "2001:db8:0:2::2", "2001:db8:0:2:ffff::3"
    for source in sources:
        ip(f"address add {source} dev lo nodad")
    server = free_endpoint("::1")
    lab.graftd(
        zones=[ZONE],
        server=dict(listen=[server], threads=1, allow=["2001:db8::/32"]),
        limits=dict(tcp_clients_per_address=2, tcp_idle_time=600),
    )
    with contextlib.ExitStack() as stack:
        clients = []
        for source in sources:
            clients.append(stack.enter_context(Tcp(server, source)))
            clients[-1].exchange(question(WWW))
        assert clients.pop(1).receive_wire() == b"", "the idlest of that subnet has made way"
        for client in clients:
            assert addresses(client.exchange(question(WWW))) == [ADDRESS]
