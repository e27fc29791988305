"""The keys of [[forward]] beside `servers`, and where queries leave from."""

import os

import pytest

from support.internet import leaf_zone
from support.messages import addresses, error_text, hosts, rcode
from support.metrics import Scrape
from support.mock import Mock, always, delayed, route, silence
from support.network import Endpoint, free_endpoint
from support.waiting import eventually

PUBLIC, FORWARDED, OTHER = "192.0.2.80", "198.51.100.1", "198.51.100.2"


@pytest.fixture(scope="module")
def internet(module_lab):
    leaves = [leaf_zone(name, f"* A {PUBLIC}") for name in ("shop.example.", "bank.example.")]
    return module_lab.internet(leaves, signed=True)


def unvalidated(lab, internet, *routes):
    return lab.graftd(internet, forward=list(routes), dnssec=dict(validate=False))


def test_iterate_exempts_a_zone_from_a_wider_forward(lab, internet):
    forwarder = lab.mock(always(FORWARDED))
    graftd = unvalidated(lab, internet, route("example", forwarder), dict(zone="bank.example", iterate=True))
    assert addresses(graftd.ask("www.bank.example.")) == [PUBLIC]
    assert addresses(graftd.ask("www.shop.example.")) == [FORWARDED]
    assert [query.name for query in forwarder.queries] == ["www.shop.example."]

    graftd.reload(forward=[route("example", forwarder)])
    assert addresses(graftd.ask("www.bank.example.")) == [FORWARDED]


@pytest.mark.parametrize(
    "script", [silence, lambda query: query.reply(rcode="REFUSED")], ids=["silent", "refusing"]
)
def test_fallback_iterates_and_validates_when_every_forwarder_fails(lab, internet, script):
    forwarder = lab.mock(script)
    graftd = lab.graftd(internet, forward=[route(".", forwarder) | dict(fallback=True)])
    reply = graftd.ask("www.shop.example.", do=True)
    assert addresses(reply) == [PUBLIC] and "AD" in str(reply)
    assert {query.name for query in forwarder.queries} == {"www.shop.example."}
    assert "falls back to iteration" in graftd.explain("www.bank.example.")


def test_fallback_is_not_taken_while_a_forwarder_answers_or_unless_asked_for(lab, internet):
    forwarder = lab.mock(always(FORWARDED))
    graftd = unvalidated(lab, internet, route(".", forwarder) | dict(fallback=True))
    assert addresses(graftd.ask("www.shop.example.")) == [FORWARDED]
    forwarder.script = lambda query: query.reply(rcode="REFUSED")
    graftd.reload(forward=[route(".", forwarder)])
    assert rcode(graftd.ask("www.bank.example.")) == "SERVFAIL"


@pytest.mark.parametrize("order, last", [("listed", FORWARDED), ("fastest", OTHER)])
def test_listed_order_stays_with_a_slower_first_server(lab, order, last):
    slow, quick = lab.mock(delayed(always(FORWARDED), 0.1)), lab.mock(always(OTHER))
    graftd = lab.graftd(forward=[route("quick", quick), route(".", slow, quick) | dict(order=order)])
    graftd.ask("measured.quick.")
    assert [addresses(graftd.ask(name)) for name in hosts(4)][-1] == [last]

    slow.stop()
    assert addresses(graftd.ask("other.example.")) == [OTHER]


def test_tcp_never_uses_udp(lab):
    forwarder, without_tcp = lab.mock(always(FORWARDED)), lab.mock(always(OTHER), tcp=False)
    graftd = lab.graftd(
        forward=[route(".", forwarder) | dict(tcp=True), route("b", without_tcp) | dict(tcp=True)]
    )
    assert addresses(graftd.ask("www.a.")) == [FORWARDED]
    assert {query.transport for query in forwarder.queries} == {"tcp"}
    assert "over TCP" in error_text(graftd.ask("www.b."))
    assert without_tcp.queries == []


def test_max_ttl_of_a_route_stands_in_for_that_of_the_cache(lab):
    forwarder = lab.mock(always(FORWARDED, ttl=3600))
    routes = [route(zone, forwarder) | dict(max_ttl=ttl) for zone, ttl in (("short", "30s"), ("long", "1h"))]
    graftd = lab.graftd(forward=[*routes, route(".", forwarder)], cache=dict(min_ttl=100, max_ttl=600))
    for name, ttl in ("www.short.", 30), ("www.long.", 3600), ("www.other.", 600):
        assert ttl - 10 < graftd.ask(name).answer[0].ttl <= ttl


def test_resolv_conf_is_followed(lab):
    port, page = free_endpoint().port, free_endpoint()
    lab.mock(always(FORWARDED), Endpoint("127.0.7.1", port))
    lab.mock(always(OTHER), Endpoint("127.0.7.2", port))
    file = lab.folder / "resolv.conf"
    graftd = lab.graftd(
        forward=[dict(resolv_conf=file)], resolver=dict(upstream_port=port), metrics=dict(listen=page)
    )
    graftd.configure(server=dict(listen=[graftd.endpoint, f"127.0.7.3:{port}"]))
    graftd.restart()
    assert f"{file}: cannot open" in graftd.log and ": down" in graftd.ctl("upstream", "list")
    assert "resolv-conf has named no server" in error_text(graftd.ask("www.example."))

    file.write_text("# by DHCP\r\nsearch lan\r\nnameserver what\r\nnameserver\t127.0.7.1 ; router")
    eventually(lambda: addresses(graftd.ask("www.example.")) == [FORWARDED], "the file is read")
    file.write_text("search lan\nnameserver 127.0.7.3\n")
    eventually(lambda: Scrape(page)("file_failing", file=str(file)) == 1, "the file is failing")
    graftd.reload()
    assert addresses(graftd.ask("mail.example.")) == [FORWARDED]

    (lab.folder / "next").write_text("nameserver 127.0.7.2\n", encoding="utf-16")
    os.replace(lab.folder / "next", file)
    eventually(lambda: addresses(graftd.ask("www.example.")) == [OTHER], "the old server's answer is gone")
    assert f"127.0.7.2:{port}" in graftd.ctl("upstream", "list")


class SourceRecorder(Mock):
    def __init__(self, _folder):
        super().__init__(always(FORWARDED))
        self.sources = []

    def _serve_datagram(self, request, client, server):
        self.sources.append(client)
        super()._serve_datagram(request, client, server)

    def _serve_connection(self, connection, client, server):
        self.sources.append(client)
        super()._serve_connection(connection, client, server)


def test_queries_leave_from_the_source_addresses_and_from_fresh_ports(lab):
    forwarder, sources = lab.server(SourceRecorder), ["127.0.8.1", "127.0.8.2"]
    graftd = lab.graftd(
        forward=[route(".", forwarder), route("tcp", forwarder) | dict(tcp=True)],
        resolver=dict(source_addresses=sources),
        server=dict(threads=1),
    )
    for name in ["www.tcp.", *hosts(40)]:
        assert addresses(graftd.ask(name)) == [FORWARDED]
    assert {address for address, _ in forwarder.sources} == set(sources)
    assert len({port for _, port in forwarder.sources}) > 35

    for sources, seen in (["127.0.8.3"], "127.0.8.3"), ([], "127.0.0.1"):
        graftd.reload(resolver=dict(source_addresses=sources))
        forwarder.sources.clear()
        graftd.ask(f"{seen}.tcp.")
        graftd.ask(f"{seen}.example.")
        assert len(forwarder.sources) >= 2 and {address for address, _ in forwarder.sources} == {seen}


def test_a_source_address_that_the_host_lacks_is_passed_over(lab):
    graftd = lab.forwarding_to(
        lab.mock(always(FORWARDED)), resolver=dict(source_addresses=["127.0.8.1", "192.0.2.77"])
    )
    assert [addresses(graftd.ask(name)) for name in hosts(12)] == [[FORWARDED]] * 12


def test_what_comes_by_fallback_is_filtered(lab):
    internet = lab.internet([leaf_zone("shop.example.", "* A 10.0.0.9")])
    failing = route("shop.example", lab.mock(lambda query: query.reply(rcode="SERVFAIL"))) | dict(
        fallback=True
    )
    graftd = lab.graftd(internet, forward=[failing], filter=dict(rebinding=True))
    assert "filter.rebinding" in error_text(graftd.ask("www.shop.example."))


def test_every_forwarder_is_asked_before_the_fallback(lab, internet):
    servers = [*(lab.mock(silence) for _ in range(3)), lab.mock(always(FORWARDED))]
    graftd = unvalidated(lab, internet, route(".", *servers) | dict(fallback=True, order="listed", tcp=True))
    assert addresses(graftd.ask("www.shop.example.")) == [FORWARDED]
