"""Forwarding over TLS."""

import itertools
import ssl
from types import SimpleNamespace

import pytest

from support.clients import Tcp
from support.messages import addresses, error_text, question, rcode
from support.mock import Mock, always
from support.network import free_endpoint
from support.tls import NAME, Authority, TlsMock, Unbound
from support.waiting import eventually

ADDRESS = "198.51.100.2"
TLS_HANDSHAKE = b"\x16"


class Rebuffer(Mock):
    """Answers over UDP, but closes each connection after its first byte."""

    def __init__(self, _folder):
        super().__init__(always(ADDRESS))
        self.openings = []

    def _serve_connection(self, connection, _client, _server):
        self.openings.append(connection.recv(1))


@pytest.fixture(scope="module")
def authority(module_lab):
    return Authority(module_lab.folder / "trusted")


@pytest.fixture(scope="module")
def stranger(module_lab):
    return Authority(module_lab.folder / "stranger")


def route(server, authority, name=NAME, zone="."):
    trust = dict(ca_file=authority.file) if authority else {}
    return dict(**trust, zone=zone, servers=[f"tls://{server.endpoint}#{name}"])


def forwarding(lab, *routes):
    return lab.graftd(forward=list(routes), server=dict(threads=1))


def assert_fails(reply, cause):
    assert rcode(reply) == "SERVFAIL"
    assert cause in error_text(reply)


@pytest.mark.parametrize("name", [NAME, NAME.upper() + ".", "127.0.0.1"])
def test_unbound_answers_over_tls(lab, authority, name):
    unbound = lab.server(Unbound, authority.issue(), ADDRESS)
    graftd = forwarding(lab, route(unbound, authority, name))
    assert addresses(graftd.ask("www.example.")) == [ADDRESS]
    assert "www.example." in unbound.log


def test_forwarding_to_our_own_listener_is_named_as_a_loop(lab, authority):
    itself, pair = SimpleNamespace(endpoint=free_endpoint()), authority.issue()
    graftd = lab.graftd(
        forward=[route(itself, authority)],
        tls=dict(certificate=pair.certificate, key=pair.key, dot_listen=[itself.endpoint]),
    )
    assert_fails(graftd.ask("www.example."), "is this graftd itself")
    graftd.reload()
    assert_fails(graftd.ask("mail.example."), "is this graftd itself")


@pytest.mark.parametrize(
    "fault, cause",
    [
        ("name", "hostname mismatch"),
        ("address", "IP address mismatch"),
        ("authority", "unable to get local issuer certificate"),
        ("system store", "unable to get local issuer certificate"),
        ("expired", "certificate has expired"),
    ],
)
def test_a_server_that_fails_verification_is_told_nothing(lab, authority, stranger, fault, cause):
    unbound = lab.server(Unbound, authority.issue(expired=fault == "expired"), ADDRESS)
    trusted = {"authority": stranger, "system store": None}.get(fault, authority)
    name = {"name": "other.example", "address": "127.0.0.2"}.get(fault, NAME)
    graftd = forwarding(lab, route(unbound, trusted, name))
    assert_fails(graftd.ask("secret.example."), cause)
    assert "secret" not in unbound.log


def test_a_common_name_proves_nothing(lab, authority):
    upstream = lab.server(TlsMock, always(ADDRESS), authority.issue_by_common_name())
    assert_fails(forwarding(lab, route(upstream, authority)).ask("www.example."), "hostname mismatch")


def test_resuming_does_not_outlast_the_certificate(lab, authority):
    upstream = lab.server(TlsMock, always(ADDRESS), authority.issue())
    graftd = forwarding(lab, route(upstream, authority))
    numbers = itertools.count()

    def ask_on_a_new_connection():
        upstream.hang_up()
        return graftd.ask(f"host{next(numbers)}.example.")

    def is_answered_in_time():
        upstream.present(authority.issue_briefly(seconds=3))
        return addresses(ask_on_a_new_connection())

    eventually(is_answered_in_time, "there is a session")
    eventually(lambda: "has expired" in error_text(ask_on_a_new_connection()), "the server is refused")


def test_the_systems_store_is_the_default(lab, authority, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(authority.file))
    upstream = lab.server(TlsMock, always(ADDRESS), authority.issue())
    assert addresses(forwarding(lab, route(upstream, None)).ask("www.example.")) == [ADDRESS]


def test_a_server_without_tls_is_not_asked_in_the_clear(lab, authority):
    upstream = lab.server(Rebuffer)
    assert rcode(forwarding(lab, route(upstream, authority)).ask("www.example.")) == "SERVFAIL"
    assert upstream.queries == []
    assert set(upstream.openings) == {TLS_HANDSHAKE}


def test_queries_are_padded_and_share_connections(lab, authority):
    upstream = lab.server(TlsMock, always(ADDRESS), authority.issue())
    with Tcp(forwarding(lab, route(upstream, authority)).endpoint) as client:
        client.send(*(question(f"host{number}.example.") for number in range(30)))
        assert [addresses(client.receive()) for _ in range(30)] == [[ADDRESS]] * 30
    # Two queries with one ID cannot share, and a slow reply is asked for again.
    assert len(upstream.resumed) < 10
    assert {len(query.message.to_wire()) for query in upstream.queries} == {128}


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_a_connection_that_the_server_closed_is_resumed_unseen(lab, authority, version):
    upstream = lab.server(TlsMock, always(ADDRESS), authority.issue(), version)
    graftd = forwarding(lab, route(upstream, authority))
    for number in range(4):
        assert addresses(graftd.ask(f"host{number}.example.")) == [ADDRESS]
        upstream.hang_up()
    assert not upstream.resumed[0] and upstream.resumed[-1]


def test_a_connection_that_dies_unseen_costs_no_answer(lab, authority):
    upstream = lab.server(TlsMock, always(ADDRESS), authority.issue())
    graftd = forwarding(lab, route(upstream, authority))
    assert addresses(graftd.ask("before.example.")) == [ADDRESS]
    forgotten = {query.port for query in upstream.queries}  # as by a firewall on the way
    upstream.script = lambda query: None if query.port in forgotten else query.address_reply(ADDRESS)
    assert addresses(graftd.ask("after.example.")) == [ADDRESS]


def test_a_query_that_is_asked_again_does_not_cost_the_connection(lab, authority):
    def answer_the_second_try(query):
        is_first = query.name == "slow.example." and len(upstream.queries_for(query.name)) == 1
        return None if is_first else query.address_reply(ADDRESS)

    upstream = lab.server(TlsMock, answer_the_second_try, authority.issue())
    graftd = forwarding(lab, route(upstream, authority))
    for name in "slow.example.", "next.example.":
        assert addresses(graftd.ask(name)) == [ADDRESS]
    ports = {query.port for query in upstream.queries_for("slow.example.")}
    assert upstream.queries_for("next.example.")[0].port in ports


def test_a_connection_serves_only_the_name_that_it_was_verified_for(lab, authority):
    upstream = lab.server(TlsMock, always(ADDRESS), authority.issue())
    graftd = forwarding(lab, route(upstream, authority), route(upstream, authority, "other.example", "corp."))
    assert addresses(graftd.ask("www.example.")) == [ADDRESS]
    assert_fails(graftd.ask("www.corp."), "hostname mismatch")


def test_a_reload_that_withdraws_trust_ends_connections_and_sessions(lab, authority, stranger):
    upstream = lab.server(TlsMock, always(ADDRESS), authority.issue())
    ca_file = lab.folder / "ca.pem"
    ca_file.write_text(authority.file.read_text())
    graftd = forwarding(lab, route(upstream, None) | dict(ca_file=ca_file))
    assert addresses(graftd.ask("before.example.")) == [ADDRESS]

    ca_file.write_text("")
    assert "forward.ca-file" in graftd.try_ctl("reload").stderr
    ca_file.write_text(stranger.file.read_text())
    graftd.ctl("reload")
    assert_fails(graftd.ask("after.example."), "unable to get local issuer certificate")
