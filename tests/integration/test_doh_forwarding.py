"""Forwarding over HTTPS, to Unbound, dnsdist and another graftd."""

import pytest

from support.dnsdist import ScriptedDnsdist
from support.messages import addresses, error_text, hosts, rcode
from support.mock import always, silence
from support.network import free_endpoint
from support.tls import NAME, Authority, TlsMock, Unbound

ADDRESS = "198.51.100.2"


@pytest.fixture(scope="module")
def authority(module_lab):
    return Authority(module_lab.folder / "trusted")


def forwarding(lab, authority, url):
    return lab.graftd(forward=[dict(servers=[url], ca_file=authority.file)], server=dict(threads=1))


def doh_graftd(lab, authority, upstream, **settings):
    endpoint = free_endpoint()
    tls = dict(**authority.issue()._asdict(), doh_listen=[endpoint])
    return endpoint, lab.forwarding_to(upstream, tls=tls, **settings)


def test_unbound_answers_many_at_once(lab, authority):
    unbound = lab.server(Unbound, authority.issue(), ADDRESS, "https")
    graftd = forwarding(lab, authority, f"https://{unbound.endpoint}/dns-query#{NAME}")
    assert [addresses(reply) for reply in graftd.ask_at_once(hosts(150))] == [[ADDRESS]] * 150
    assert "over HTTPS" in graftd.explain("www.example.")
    assert f"https://{unbound.endpoint}/dns-query#{NAME}  up" in graftd.ctl("upstream", "list")


def test_dnsdist_answers_at_its_own_path(lab, authority):
    endpoint, pair = free_endpoint(), authority.issue()
    lab.server(
        ScriptedDnsdist,
        f'addDOHLocal("{endpoint}", "{pair.certificate}", "{pair.key}", "/family/1")',
        f'newServer("{lab.mock(always(ADDRESS)).endpoint}")',
        f'addAction(AllRule(), SpoofAction("{ADDRESS}"))',
    )
    graftd = forwarding(lab, authority, f"https://{endpoint}/family/1")
    assert [addresses(reply) for reply in graftd.ask_at_once(hosts(20))] == [[ADDRESS]] * 20


def test_a_server_that_restarts_or_allows_few_streams_loses_nothing(lab, authority):
    endpoint, server = doh_graftd(lab, authority, lab.mock(always(ADDRESS)), limits=dict(http2_streams=2))
    graftd = forwarding(lab, authority, f"https://{endpoint}#{NAME}")
    for label in "before", "after":
        assert [addresses(reply) for reply in graftd.ask_at_once(hosts(30, label=label))] == [[ADDRESS]] * 30
        server.restart()


@pytest.mark.parametrize(
    "rest, cause", [(f"/elsewhere#{NAME}", "HTTP status 404"), ("#other.example", "failed the TLS handshake")]
)
def test_a_wrong_path_or_name_is_told(lab, authority, rest, cause):
    upstream = lab.mock(always(ADDRESS))
    endpoint, _ = doh_graftd(lab, authority, upstream)
    reply = forwarding(lab, authority, f"https://{endpoint}{rest}").ask("www.example.")
    assert rcode(reply) == "SERVFAIL" and cause in error_text(reply)
    assert upstream.queries == []


def test_a_server_without_http2_is_told(lab, authority):
    class Http1(TlsMock):
        def _serve_connection(self, connection, _client, _server):
            with self._context.wrap_socket(connection.dup(), server_side=True) as secured:
                secured.sendall(b"HTTP/1.1 400 Bad Request\r\nContent-Length: 0\r\n\r\n")
                while secured.recv(1024):
                    pass

    server = lab.server(Http1, silence, authority.issue())
    reply = forwarding(lab, authority, f"https://{server.endpoint}#{NAME}").ask("www.example.")
    assert "does not speak HTTP/2" in error_text(reply)
