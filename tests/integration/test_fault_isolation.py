"""The trouble of one type, zone or server, or of this host, does not fail other names."""

import contextlib
import time

import pytest

from support.clients import Crowd
from support.hierarchy import delegation
from support.messages import hosts, rcode
from support.mock import delayed
from support.shop import RIGHT, WWW, assert_all_right, assert_resolves, sound
from support.zones import make_zone

ONE_THREAD = dict(threads=1)


def serving_two_zones(lab, role, script):
    if role == "forwarder":
        return lab.forwarding_to(lab.mock(script))
    hierarchy = lab.hierarchy()
    server = hierarchy.server(script)
    for zone in ("shop.example.", "bank.example.", "lame.example."):
        hierarchy.delegate(zone, server)
    return lab.graftd(hierarchy)


def assert_both_zones_resolve(graftd):
    # At once, since a server that is held to be down still gets a probe now and then.
    assert_all_right(graftd.ask_at_once(hosts(10, "shop.example.") + hosts(10, "bank.example.")))


def assert_unharmed_by_silence(graftd, zone, rrtypes):
    """Questions that the server ignores keep coming for longer than any one of them waits."""
    with contextlib.ExitStack() as cleanup:
        crowds = []
        for name in hosts(14, zone, "ignored"):
            crowds += [cleanup.enter_context(Crowd(graftd.endpoint, [name], rrtype)) for rrtype in rrtypes]
            time.sleep(0.5)
        assert_both_zones_resolve(graftd)
        assert rcode(*crowds[0].replies()) == "SERVFAIL"


@pytest.mark.parametrize("role", ["delegated", "forwarder"])
def test_a_server_that_ignores_aaaa_and_https_is_still_asked_for_a(lab, role):
    graftd = serving_two_zones(lab, role, lambda query: query.type == "A" and sound(query))
    assert_resolves(graftd, WWW)
    assert_unharmed_by_silence(graftd, "shop.example.", ["AAAA", "HTTPS"])


@pytest.mark.parametrize("role", ["delegated", "forwarder"])
def test_a_server_that_ignores_one_zone_is_still_asked_for_the_others(lab, role):
    graftd = serving_two_zones(lab, role, lambda query: "lame" not in query.name and sound(query))
    assert_unharmed_by_silence(graftd, "lame.example.", ["A", "AAAA"])


@pytest.mark.parametrize("error", ["SERVFAIL", "REFUSED", "NOTIMP", "FORMERR"])
def test_a_server_that_fails_one_type_and_one_zone_is_still_asked_for_the_rest(lab, error):
    def script(query):
        return query.reply(rcode=error) if query.type != "A" or "lame" in query.name else sound(query)

    graftd = serving_two_zones(lab, "delegated", script)
    replies = graftd.ask_at_once(hosts(20), "AAAA") + graftd.ask_at_once(hosts(20, "lame.example."))
    assert {rcode(reply) for reply in replies} == {"SERVFAIL"}
    assert_both_zones_resolve(graftd)


def test_a_flood_for_a_silent_zone_leaves_sockets_for_the_others(lab):
    hierarchy = lab.hierarchy()
    hierarchy.delegate("dead.example.", *(hierarchy.sink() for _ in range(8)))
    hierarchy.delegate("shop.example.", hierarchy.server(sound))
    graftd = lab.graftd(hierarchy, server=ONE_THREAD)
    assert_resolves(graftd, WWW)

    replies, descriptors = [], []
    with Crowd(graftd.endpoint, hosts(900, "dead.example.")):
        for name in hosts(60):
            time.sleep(0.07)  # spreads them over the seconds in which the flood's retries pile up
            replies.append(graftd.ask(name))
            descriptors.append(graftd.descriptors())
    assert_all_right(replies)
    assert max(descriptors) < 2048


@pytest.mark.parametrize("role", ["delegated", "forwarder"])
@pytest.mark.parametrize("warm", [False, True], ids=["cold", "warm"])
def test_a_shortage_of_descriptors_is_neither_cached_nor_held_against_a_server(lab, role, warm):
    graftd, _ = lab.resolving_through(role, delayed(sound, 0.05), server=ONE_THREAD)
    if warm:
        assert_resolves(graftd, WWW)
    with graftd.no_more_descriptors():
        assert "SERVFAIL" in map(rcode, graftd.ask_at_once(hosts(40)))
    assert_all_right(graftd.ask_at_once(hosts(50)))


def test_a_shortage_of_descriptors_is_not_cached_as_a_failed_look_up_of_a_name_server(lab):
    def script(query):
        return query.address_reply(server.endpoint.address) if "bank" in query.name else sound(query)

    hierarchy = lab.hierarchy()
    server = hierarchy.server(script)
    # With a local parent, the first socket that graftd needs is for the name server's address.
    parent = make_zone("example.", "shop NS dns.bank\n" + delegation("bank.example.", server))
    graftd = lab.graftd(hierarchy, zones=[parent], server=ONE_THREAD)
    with graftd.no_more_descriptors():
        assert "SERVFAIL" in map(rcode, graftd.ask_at_once(hosts(10)))
    assert_resolves(graftd, *hosts(12))


def test_a_silent_server_is_not_asked_again_at_each_step_of_minimisation(lab):
    hierarchy = lab.hierarchy()
    silent, working = hierarchy.sink(), hierarchy.server(lambda query: query.address_reply(RIGHT))
    hierarchy.delegate("shop.arpa.", silent, working)  # where names are minimised to their last label
    assert_resolves(lab.graftd(hierarchy), "a.b.c.d.e.f.g.shop.arpa.")
    assert len({query.name for query in working.queries}) >= 5
    assert len(silent.datagrams) <= 2
