"""Iteration through real NSD servers, the cache in front of them, and outages."""

import json
import signal

import dns.message
import pytest

from support.clients import Tcp, Udp
from support.internet import LEAF_ADDRESS, ROOT_ADDRESS, TLD_ADDRESS, leaf_zone
from support.messages import addresses, error_codes, error_text, flags, question, rcode, records, types
from support.mock import route
from support.waiting import eventually
from support.zones import make_zone

SHOP = leaf_zone(
    "shop.example.",
    """
    @ A 198.51.100.10
    www A 198.51.100.1
    mail A 198.51.100.2
    images CNAME edge.cdn.example.
    odd TYPE65280 \\# 3 abcdef
    *.wild A 198.51.100.3
    """
    + "".join(f"large A 198.51.100.{number}\n" for number in range(190)),
)
CDN = leaf_zone("cdn.example.", "edge CNAME node\nnode A 203.0.113.1")
GLUELESS = leaf_zone("glueless.example.", "www A 203.0.113.2")
WWW = "www.shop.example."
MAIL = "mail.shop.example."
IMAGES = "images.shop.example."
IMAGES_ANSWER = [
    f"{IMAGES} CNAME edge.cdn.example.",
    "edge.cdn.example. CNAME node.cdn.example.",
    "node.cdn.example. A 203.0.113.1",
]


@pytest.fixture(scope="module")
def internet(module_lab):
    return module_lab.internet([SHOP, CDN], glueless=[GLUELESS])


@pytest.fixture
def own_internet(lab):
    """For a test that stops servers."""
    return lab.internet([SHOP, CDN])


def warm_up(graftd):
    for name in (WWW, IMAGES, "missing.shop.example."):
        graftd.ask(name)
    graftd.ask(WWW, "AAAA")
    graftd.ask(MAIL)
    graftd.wait_until_cached(WWW, IMAGES, "node.cdn.example.", "missing.shop.example.", MAIL)


def assert_warm(graftd):
    assert graftd.dig(WWW).answer == [f"{WWW} A 198.51.100.1"]
    assert graftd.dig(IMAGES).answer == IMAGES_ANSWER
    for name, rrtype, status in [("missing.shop.example.", "A", "NXDOMAIN"), (WWW, "AAAA", "NOERROR")]:
        reply = graftd.ask(name, rrtype)
        assert (rcode(reply), reply.answer, types(reply.authority)) == (status, [], ["SOA"])
        assert reply.authority[0].ttl <= 300 and not error_codes(reply)


@pytest.mark.parametrize("minimise", [True, False])
def test_dig_resolves_through_root_tld_and_leaf(lab, internet, minimise):
    graftd = lab.graftd(internet, resolver=dict(qname_minimisation=minimise))
    result = graftd.dig(WWW)
    assert result.answer == [f"{WWW} A 198.51.100.1"]
    assert result.flags == {"qr", "rd", "ra"}
    assert graftd.dig(IMAGES).answer == IMAGES_ANSWER
    assert graftd.dig("www.glueless.example.").answer == ["www.glueless.example. A 203.0.113.2"]
    assert graftd.dig("odd.shop.example.", "TYPE65280").answer[0].endswith("3 ABCDEF")
    assert graftd.dig("www.missing.example.").status == "NXDOMAIN"


def test_answers_come_from_the_cache_once_the_servers_have_stopped(lab, own_internet):
    graftd = lab.graftd(own_internet)
    warm_up(graftd)
    own_internet.stop()
    assert_warm(graftd)

    reply = graftd.ask("WwW.sHoP.exAMPLE.")
    assert (str(reply.question[0].name), addresses(reply)) == ("WwW.sHoP.exAMPLE.", ["198.51.100.1"])


def test_iteration_starts_at_the_deepest_cached_cut(lab, own_internet):
    graftd = lab.graftd(own_internet)
    graftd.ask(WWW)
    graftd.wait_until_cached(WWW)
    own_internet.root.stop()
    own_internet.tld.stop()
    assert addresses(graftd.ask(MAIL)) == ["198.51.100.2"]


def test_a_large_answer_is_fetched_over_tcp_and_truncated_alike_cold_and_cached(lab, internet):
    graftd = lab.graftd(internet)
    name = "large.shop.example."

    def assert_truncated():
        with Udp(graftd.endpoint) as client:
            client.send(question(name, edns=None))
            wire = client.receive_wire()
        assert len(wire) <= 512 and "TC" in flags(dns.message.from_wire(wire))

    assert_truncated()
    assert len(addresses(graftd.ask(name, over=Tcp))) == 190
    graftd.wait_until_cached(name)
    assert_truncated()


def test_a_stub_zone_is_asked_of_its_own_servers(lab, internet):
    graftd = lab.graftd(stub=[route("shop.example", internet.leaf)])
    assert addresses(graftd.ask(WWW)) == ["198.51.100.1"]


def test_a_delegation_out_of_a_local_zone_is_followed(lab, internet):
    local = make_zone("example.", f"shop NS ns.shop\nns.shop A {LEAF_ADDRESS}")
    graftd = lab.graftd(zones=[local], resolver=dict(upstream_port=internet.leaf.endpoint.port))
    assert addresses(graftd.ask(WWW)) == ["198.51.100.1"]


def test_learned_loopback_addresses_are_not_asked_unless_allowed(lab, internet):
    reply = lab.graftd(internet, resolver=dict(query_loopback=False)).ask(WWW)
    assert rcode(reply) == "SERVFAIL" and error_codes(reply)


@pytest.mark.parametrize(
    "arguments, kept",
    [
        (["shop.example"], {WWW, "node.cdn.example."}),
        (["shop.example", "--tree"], {"node.cdn.example."}),
        ([], set()),
    ],
    ids=["name", "tree", "all"],
)
def test_a_flush_drops_a_name_a_subtree_or_everything(lab, own_internet, arguments, kept):
    graftd = lab.graftd(own_internet)
    names = ["shop.example.", WWW, "node.cdn.example."]
    for name in names:
        eventually(lambda: addresses(graftd.ask(name))[0] in graftd.ctl("cache", "dump"), "it is dumped")
    own_internet.stop()

    graftd.ctl("cache", "flush", *arguments)
    assert {name for name in names if graftd.ask(name).answer} == kept


def test_service_returns_after_an_outage_that_was_given_a_reason(lab, own_internet):
    graftd = lab.graftd(own_internet)
    graftd.ask(WWW)
    graftd.wait_until_cached(WWW)

    own_internet.stop()
    reply = graftd.ask(MAIL)
    assert rcode(reply) == "SERVFAIL"
    assert "shop.example" in error_text(reply)

    own_internet.start()
    eventually(lambda: addresses(graftd.ask(MAIL)) == ["198.51.100.2"], "the name resolves again")
    assert records(graftd.ask(IMAGES).answer) == IMAGES_ANSWER


def test_service_begins_when_the_network_comes_up_after_graftd(lab, own_internet):
    own_internet.stop()
    graftd = lab.graftd(own_internet)
    assert rcode(graftd.ask(WWW)) == "SERVFAIL"
    own_internet.start()
    eventually(lambda: addresses(graftd.ask(WWW)) == ["198.51.100.1"], "the name resolves")


def test_explain_names_each_server_in_turn(lab, internet):
    story = lab.graftd(internet).ctl("explain", WWW, "A")
    positions = [story.index(address) for address in (ROOT_ADDRESS, TLD_ADDRESS, LEAF_ADDRESS)]
    assert positions == sorted(positions)
    assert "198.51.100.1" in story and "ms" in story


def test_explain_names_the_local_zone_or_the_cache(lab, internet):
    graftd = lab.graftd(internet, zones=[make_zone("lan.example.")])
    assert "zone" in graftd.ctl("explain", "ns.lan.example.")
    graftd.ask(WWW)
    graftd.wait_until_cached(WWW)
    assert "cache" in graftd.ctl("explain", WWW)
    assert "198.51.100.1" in json.dumps(json.loads(graftd.ctl("--json", "explain", WWW)))


def test_explain_names_the_server_that_failed(lab, own_internet):
    own_internet.leaf.stop()
    story = lab.graftd(own_internet).try_ctl("explain", WWW).stdout
    assert "SERVFAIL" in story and LEAF_ADDRESS in story


class TestRestart:
    @pytest.fixture
    def graftd(self, lab, own_internet):
        graftd = lab.graftd(own_internet)
        warm_up(graftd)
        return graftd

    @pytest.mark.parametrize("stop_signal", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "SIGINT"])
    def test_cached_names_are_answered_with_every_server_down(self, graftd, own_internet, stop_signal):
        own_internet.stop()
        graftd.stop(stop_signal)
        graftd.start()
        assert_warm(graftd)

    def test_ttls_go_on_counting_down(self, graftd, own_internet):
        own_internet.stop()
        eventually(lambda: graftd.ask(WWW).answer[0].ttl < 3600, "the TTL counts down")
        graftd.restart()
        assert graftd.ask(WWW).answer[0].ttl < 3600

    def test_nothing_is_kept_when_persistence_is_off(self, lab, own_internet):
        graftd = lab.graftd(own_internet, cache=dict(persist=False))
        warm_up(graftd)
        graftd.restart()
        assert not graftd.has_cached(WWW)

    @pytest.mark.parametrize(
        "damage",
        [
            lambda data: data[: len(data) // 2],
            lambda data: data[:-20] + bytes([data[-20] ^ 1]) + data[-19:],
            lambda data: b"not a cache\n",
        ],
        ids=["cut short", "one bit flipped", "another file"],
    )
    def test_a_damaged_cache_file_costs_a_warning_and_a_cold_start(self, graftd, damage):
        graftd.stop()
        (file,) = graftd.state.glob("cache*")
        file.write_bytes(damage(file.read_bytes()))
        earlier = len(graftd.log)

        graftd.start()
        assert any("warn" in line and str(file) in line for line in graftd.log[earlier:].splitlines())
        assert not graftd.has_cached(WWW)
        assert addresses(graftd.ask(WWW)) == ["198.51.100.1"]

    def test_graftd_starts_again_after_being_killed(self, graftd):
        graftd.stop(signal.SIGKILL)
        graftd.start()
        assert addresses(graftd.ask(WWW)) == ["198.51.100.1"]
