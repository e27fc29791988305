"""DNS64, beside Unbound and BIND."""

import ipaddress

import pytest

from support.authority import Authority
from support.clients import ask
from support.internet import Nsd, leaf_zone
from support.messages import addresses, error_text, flags, rcode, records
from support.mock import route
from support.network import free_endpoint
from support.resolvers import BindResolver, UnboundResolver
from support.zones import make_zone, sign

RECORDS = """
    four A 192.0.2.33
    four A 192.0.2.34
    brief 20 A 192.0.2.35
    both A 192.0.2.36
    both AAAA 2001:db8:ffff::1
    mapped A 192.0.2.37
    mapped AAAA ::ffff:192.0.2.37
    private A 10.0.0.1
    text TXT "no address"
    alias CNAME four
    chain CNAME alias
    dangling CNAME missing
    to-text CNAME text
"""
ZONE = make_zone("shop.example.", RECORDS)
REVERSE = make_zone("2.0.192.in-addr.arpa.", "33 PTR four.shop.example.")
WELL_KNOWN = "64:ff9b::/96"


@pytest.fixture(scope="module")
def upstream(module_lab):
    return module_lab.server(Nsd, free_endpoint(), [ZONE, REVERSE])


def with_dns64(lab, upstream, prefix=WELL_KNOWN, **settings):
    dns64 = dict(prefix=prefix, **settings.pop("dns64", {}))
    return lab.forwarding_to(upstream, dns64=dns64, resolver=dict(special_use_zones=False), **settings)


def aaaa(server, label, **options):
    return ask(server.endpoint, f"{label}.shop.example.", "AAAA", **options)


def outcome(reply):
    return rcode(reply), sorted(records(reply.answer))


@pytest.mark.parametrize(
    "prefix",
    [
        "2001:db8::/32",
        "2001:db8:100::/40",
        "2001:db8:122::/48",
        "2001:db8:122:300::/56",
        "2001:db8:122:344::/64",
        WELL_KNOWN,
    ],
)
def test_answers_are_those_of_unbound_and_bind(lab, upstream, prefix):
    graftd = with_dns64(lab, upstream, prefix)
    unbound = lab.server(
        UnboundResolver, upstream.endpoint, 'module-config: "dns64 iterator"', f"dns64-prefix: {prefix}"
    )
    bind = lab.server(
        BindResolver,
        'zone "." { type hint; file "hints"; };',
        f"dns64 {prefix} {{ }};",
        forwarder=upstream.endpoint,
    )
    for label in "four brief both text alias chain dangling to-text missing".split():
        assert (
            outcome(aaaa(graftd, label)) == outcome(aaaa(bind, label)) == outcome(aaaa(unbound, label))
        ), label
    # Unbound passes a mapped address on, against RFC 6147 section 5.1.4.
    assert outcome(aaaa(graftd, "mapped")) == outcome(aaaa(bind, "mapped"))
    for label, ttl in ("four", 300), ("brief", 20):
        for server in graftd, bind:
            assert ttl - 15 < aaaa(server, label).answer[0].ttl <= ttl
    assert (
        outcome(aaaa(graftd, "four", do=True, cd=True))
        == outcome(aaaa(unbound, "four", do=True, cd=True))
        == ("NOERROR", [])
    )

    made_up = min(ipaddress.ip_address(each.address) for each in aaaa(graftd, "four").answer[0])
    reverse = [ask(each.endpoint, made_up.reverse_pointer, "PTR") for each in (graftd, bind, unbound)]
    assert outcome(reverse[0]) == outcome(reverse[1])
    assert {str(reply.answer[-1][0]) for reply in reverse} == {"four.shop.example."}


def made_up(server, label, **options):
    return sorted(record.split()[-1] for record in records(aaaa(server, label, **options).answer))


def test_exclusions_and_what_is_left_alone(lab, upstream):
    graftd = with_dns64(
        lab,
        upstream,
        dns64=dict(exclude=["2001:db8:ffff::/48", "192.0.2.34", "::ffff:0:0/96"]),
        local=dict(records=["nas.shop.example A 192.0.2.9"]),
        blocklist=[dict(name="ads", rules=["brief.shop.example"], action="null")],
    )
    assert made_up(graftd, "four") == ["64:ff9b::c000:221"]
    assert made_up(graftd, "both") == ["64:ff9b::c000:224"]
    assert made_up(graftd, "private") == made_up(graftd, "nas") == []
    assert made_up(graftd, "brief") == ["::"]
    assert "DNS64: four.shop.example. has no usable AAAA" in graftd.explain("four.shop.example", "AAAA")

    graftd.reload(dns64=dict(prefix=""))
    assert made_up(graftd, "four") == []


def test_a_server_that_fails_on_aaaa_is_still_reached(lab):
    authority = Authority(ZONE)
    broken = lab.mock(
        lambda query: query.reply(rcode="SERVFAIL") if query.type == "AAAA" else authority(query)
    )
    assert made_up(with_dns64(lab, broken), "brief") == ["64:ff9b::c000:223"]


def test_a_signed_name_is_mapped_without_ad_and_a_bogus_one_is_not(lab):
    internet = lab.internet([sign(leaf_zone("shop.example.", RECORDS))], signed=True)
    graftd = lab.graftd(internet, dns64=dict(prefix=WELL_KNOWN))
    reply = aaaa(graftd, "brief", do=True)
    assert records(reply.answer) == ["brief.shop.example. AAAA 64:ff9b::c000:223"] and "AD" not in flags(
        reply
    )
    assert "AD" in flags(aaaa(graftd, "both", do=True)) & flags(aaaa(graftd, "text", do=True))

    graftd.reload(stub=[route("shop.example", lab.mock(Authority(ZONE)))])
    assert rcode(aaaa(graftd, "four")) == "SERVFAIL"


def test_ipv4only_arpa_is_answered_with_the_internet_down(lab):
    graftd = lab.graftd(dns64=dict(prefix=WELL_KNOWN))
    assert sorted(addresses(graftd.ask("ipv4only.arpa."))) == ["192.0.0.170", "192.0.0.171"]
    assert outcome(graftd.ask("ipv4only.arpa.", "AAAA"))[1] == [
        f"ipv4only.arpa. AAAA 64:ff9b::c000:{end}" for end in ("aa", "ab")
    ]
    assert outcome(graftd.ask("ipv4only.arpa.", "TXT")) == ("NOERROR", [])
    assert rcode(graftd.ask("a.ipv4only.arpa.")) == "NXDOMAIN"
    assert (
        str(graftd.ask(ipaddress.ip_address("64:ff9b::c000:aa").reverse_pointer, "PTR").answer[0][0])
        == "ipv4only.arpa."
    )


def test_an_address_behind_the_translator_is_filtered_and_blocked_as_itself(lab):
    zone = make_zone(
        "shop.example.",
        "home AAAA 2001:db8:64::c0a8:101\nbad AAAA 2001:db8:64::c633:6401\nok AAAA 2001:db8:64::808:808",
    )
    graftd = with_dns64(
        lab,
        lab.mock(Authority(zone)),
        "2001:db8:64::/96",
        filter=dict(rebinding=True),
        blocklist=[dict(name="ads", rules=["||198.51.100."])],
    )
    assert [made_up(graftd, label) for label in ("home", "bad", "ok")] == [[], [], ["2001:db8:64::808:808"]]
    assert "rule ||198.51.100." in error_text(aaaa(graftd, "bad"))
