"""Interfaces in `listen` and "local" in `allow`, while addresses come and go."""

import socket

import pytest

from support.clients import Tcp, Udp, ask
from support.graftd import run_program
from support.messages import addresses, error_text, question, rcode
from support.mock import always, delayed
from support.namespace import ip
from support.network import Endpoint, is_free
from support.waiting import eventually

pytestmark = pytest.mark.own_network

ADDRESS = "198.51.100.1"


@pytest.fixture(autouse=True)
def any_address(monkeypatch):
    """The namespace has no route out, so the clients need not keep to loopback addresses."""
    monkeypatch.setattr("support.clients.require_loopback", lambda address: None)


def add_link(name):
    ip(f"link add {name} type veth peer name {name}-peer")
    ip(f"link set {name}-peer up")
    ip(f"link set {name} up")


def await_listening(graftd, wanted):
    def listening():
        return {each for each in graftd.request("status")[0]["listen"] if "fe80" not in each}

    eventually(lambda: listening() == set(map(str, wanted)), f"it listens on {wanted}")


def test_an_interface_is_served_on_whatever_addresses_it_has(lab):
    upstream = lab.mock(always(ADDRESS))
    graftd = lab.forwarding_to(upstream, server=dict(listen=["br0", "eth1:5353"], allow=["local"]))
    assert "this host has no address on br0" in graftd.log

    v4, v6, other = Endpoint("192.0.2.1", 53), Endpoint("2001:db8::1", 53), Endpoint("203.0.113.1", 5353)
    for link, address in ("br0", "192.0.2.1/24"), ("eth1", "203.0.113.1/24"), ("wan", "198.18.0.1/24"):
        add_link(link)
        ip(f"address add {address} dev {link}")
    ip("address add 2001:db8::1/64 dev br0 nodad")
    await_listening(graftd, [v4, v6, other])
    for endpoint in v4, v6, other:
        for over in Udp, Tcp:
            assert addresses(ask(endpoint, "www.example.", over=over)) == [ADDRESS]
    assert is_free(Endpoint("198.18.0.1", 53))

    # An address moves to another interface while a reply is owed.
    upstream.script = delayed(always(ADDRESS), 0.3)
    with Udp(v4) as client:
        client.send(question("slow.example."))
        eventually(lambda: upstream.queries_for("slow.example."), "it is asked")
    ip("address del 192.0.2.1/24 dev br0")
    ip("address add 192.0.2.1/24 dev wan")
    await_listening(graftd, [v6, other])
    assert is_free(v4)
    graftd.wait_until_cached("slow.example.")

    assert graftd.reload(server=dict(listen=["wan"]))["need-restart"] == []
    await_listening(graftd, [v4, Endpoint("198.18.0.1", 53)])
    assert graftd.reload(server=dict(listen=["0.0.0.0"]))["need-restart"] == ["server.listen"]
    await_listening(graftd, [v4, Endpoint("198.18.0.1", 53)])


def test_a_link_local_address_is_served_again_when_its_interface_comes_back(lab):
    lab.forwarding_to(lab.mock(always(ADDRESS)), server=dict(listen=["br0"], allow=["local"]))

    def is_answered():
        with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as client:
            client.settimeout(0.2)
            try:
                client.sendto(
                    question("www.example.").to_wire(), ("fe80::1", 53, 0, socket.if_nametoindex("br0"))
                )
                return socket.inet_aton(ADDRESS) in client.recv(512)
            except OSError:
                return False

    for _ in range(2):
        add_link("br0")
        ip("address add fe80::1/64 dev br0 nodad")
        eventually(is_answered, "the link-local address answers")
        ip("link del br0")


def test_local_is_the_networks_that_the_host_is_attached_to(lab):
    graftd = lab.forwarding_to(lab.mock(always(ADDRESS)), server=dict(allow=["local"]))
    for client in "192.0.2.9", "192.0.2.200":
        ip(f"route add local {client} dev lo")  # it can send, though no interface has its address

    def outcome(source):
        return rcode(graftd.ask("www.example.", source=source))

    assert [outcome("127.0.0.9"), outcome("192.0.2.9")] == ["NOERROR", "REFUSED"]
    add_link("br0")
    ip("address add 192.0.2.1/25 dev br0")
    eventually(lambda: outcome("192.0.2.9") == "NOERROR", "the network is let in")
    assert outcome("192.0.2.200") == "REFUSED"
    graftd.reload(server=dict(allow=["local:br0"]))
    assert [outcome("127.0.0.9"), outcome("192.0.2.9")] == ["REFUSED", "NOERROR"]
    ip("link set br0 down")
    eventually(lambda: outcome("192.0.2.9") == "REFUSED", "the network is shut out")


def test_a_taken_port_stops_a_start_but_is_waited_for_later(lab, build):
    add_link("br0")
    ip("address add 192.0.2.1/24 dev br0")
    endpoint = Endpoint("192.0.2.1", 53)
    holder = lab.mock(always(ADDRESS), endpoint)
    refused = lab.graftd(start=False, server=dict(listen=["br0"]))
    result = run_program(build / "graftd", "--config", refused.config_file)
    assert result.returncode != 0 and f"cannot listen on {endpoint}" in result.stderr

    graftd = lab.graftd(forward=[dict(servers=[endpoint])], server=dict(listen=["lo"], allow=["local"]))
    assert f"cannot listen on {endpoint}" in graftd.reload(server=dict(listen=["br0"]))["warnings"][0]
    holder.stop()
    await_listening(graftd, [endpoint])
    assert "forwarding loop" in error_text(ask(endpoint, "www.example."))


def test_a_family_without_a_source_address_is_not_used(lab):
    ip("address add 2001:db8::1/64 dev lo nodad")
    graftd = lab.graftd(forward=[dict(servers=["2001:db8::1"])])
    assert "is unreachable" in error_text(graftd.ask("a.example."))
    graftd.reload(resolver=dict(source_addresses=["127.0.0.1"]))
    assert "cannot be reached from this host" in error_text(graftd.ask("b.example."))
