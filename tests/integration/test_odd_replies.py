"""Replies that break a rule but can be used, and empty ones that should not be believed at once."""

import dns.rcode
import pytest

from support.authority import Authority
from support.clients import to_wire
from support.dnsmasq import Dnsmasq
from support.internet import leaf_zone
from support.messages import flags, hosts, rcode, records, rrset, with_flags, without_edns, without_question
from support.mock import delayed, route
from support.shop import MISSING, RIGHT, WWW, assert_explains, assert_resolves, outcome, sound
from support.zones import make_zone, sign


def test_dnsmasq_serves_as_a_stub(lab):
    dnsmasq = lab.server(
        Dnsmasq,
        "lan.example",
        f"--host-record=nas.lan.example,printer.upstairs.lan.example,{RIGHT}",
        "--cname=files.lan.example,nas.lan.example",
        "--local=/100.51.198.in-addr.arpa/",
    )
    graftd = lab.graftd(stub=[route("lan.example", dnsmasq), route("100.51.198.in-addr.arpa", dnsmasq)])
    for _ in ("cold", "again"):
        for rrtype in ("AAAA", "HTTPS", "MX"):
            assert outcome(graftd.ask("nas.lan.example.", rrtype)) == "NOERROR"
        for name in ("missing.lan.example.", "a.b.missing.lan.example."):
            assert outcome(graftd.ask(name)) == "NXDOMAIN"
        assert outcome(graftd.ask("2.100.51.198.in-addr.arpa.", "PTR")) == "NXDOMAIN"
        assert records(graftd.ask("1.100.51.198.in-addr.arpa.", "PTR").answer)[0].endswith("nas.lan.example.")
        assert_resolves(graftd, "nas.lan.example.", "files.lan.example.", "printer.upstairs.lan.example.")


def opt_owned_by_the_name_asked(query):
    wire = to_wire(sound(query))
    if query.message.edns < 0:
        return wire
    # The OPT comes last, and is the root's one byte and ten more. 0xc00c points to the question.
    return wire[:-11] + b"\xc0\x0c" + wire[-10:]


def over_udp(script):
    return lambda query: script(query) if query.transport == "udp" else sound(query)


def cut_short(length):
    def script(query):
        wire = bytearray(to_wire(sound(query)))
        wire[2] |= 0x02  # TC
        return bytes(wire[:length])

    return over_udp(script)


def rejecting_edns(script):
    return lambda query: without_edns(script(query)) if query.message.edns >= 0 else sound(query)


def without_authority(query):
    reply = sound(query)
    reply.authority = []
    return reply


def with_its_name_servers(query):
    reply = sound(query)
    reply.authority.append(rrset("shop.example. 3600 NS ns.shop.example."))
    return reply


def with_each_record_twice(query):
    reply = sound(query)
    reply.answer, reply.authority = reply.answer * 2, reply.authority * 2
    return reply


def with_the_parents_soa(query):
    """As a load balancer that was set up with the domain above the one that is delegated to it."""
    reply = sound(query)
    if reply.authority:
        reply.authority = [rrset("example. 60 SOA ns.example. hostmaster.example. 1 7200 900 604800 60")]
    return reply


def with_a_last_record(record):
    def script(query):
        wire = bytearray(to_wire(sound(query)))
        wire[11] += 1  # ARCOUNT
        return bytes(wire) + record

    return script


USABLE = {
    "OPT owned by the name asked": opt_owned_by_the_name_asked,
    "TC without a question": over_udp(lambda query: without_question(query.reply(truncated=True))),
    "TC in a header alone": over_udp(
        lambda query: without_question(without_edns(query.reply(truncated=True)))
    ),
    "TC in a header with its counts left": cut_short(12),
    "TC within a record": cut_short(-14),
    "FORMERR to EDNS": rejecting_edns(lambda query: query.reply(rcode="FORMERR")),
    "FORMERR to EDNS in a header alone": rejecting_edns(lambda q: without_question(q.reply(rcode="FORMERR"))),
    "NOTIMP to EDNS": rejecting_edns(lambda query: query.reply(rcode="NOTIMP")),
    "no OPT": lambda query: without_edns(sound(query)),
    "bytes after the end": lambda query: to_wire(sound(query)) + bytes(7),
    "no AA": lambda query: with_flags(sound(query), ""),
    "RA for AA": lambda query: with_flags(sound(query), "RA"),
    "no SOA": without_authority,
    "RA for AA and no SOA": lambda query: with_flags(without_authority(query), "RA"),
    "NS beside the SOA": with_its_name_servers,
    "the parent's SOA": with_the_parents_soa,
    "an additional A of three bytes": with_a_last_record(
        bytes.fromhex("c00c 0001 0001 0000003c 0003 010203")
    ),
    "each record twice": with_each_record_twice,
}


@pytest.mark.parametrize(
    "role, oddity",
    [("delegated", oddity) for oddity in USABLE]
    + [("forwarder", "OPT owned by the name asked"), ("forwarder", "TC without a question")],
)
def test_a_usable_reply_is_taken(lab, role, oddity):
    graftd, _ = lab.resolving_through(role, USABLE[oddity])
    assert_resolves(graftd, WWW)
    assert outcome(graftd.ask(WWW, "AAAA")) == "NOERROR"
    assert outcome(graftd.ask(MISSING)) == "NXDOMAIN"


@pytest.mark.parametrize("oddity, keyword", [("TC without a question", "TCP"), ("FORMERR to EDNS", "EDNS")])
def test_explain_shows_the_fallback(lab, oddity, keyword):
    graftd, _ = lab.resolving_through("delegated", USABLE[oddity])
    assert_explains(graftd, keyword)


@pytest.mark.parametrize("fault", ["NXDOMAIN", "an A record"])
def test_a_wrong_reply_about_aaaa_leaves_a_alone(lab, fault):
    """RFC 4074 section 4."""

    def script(query):
        if query.type == "AAAA" and fault == "NXDOMAIN":
            return sound.denial(query, "NXDOMAIN")
        return query.address_reply(RIGHT)

    graftd, _ = lab.resolving_through("delegated", script)
    assert not graftd.ask(WWW, "AAAA").answer
    assert_resolves(graftd, WWW)


@pytest.mark.parametrize("fault", ["NXDOMAIN", "REFUSED", "SERVFAIL", "silence"])
def test_a_server_that_knows_only_whole_names_is_asked_for_them(lab, fault):
    name = "www.eu.west.shop.example."

    def script(query):
        return sound(query) if query.name == name else fault != "silence" and query.reply(rcode=fault)

    graftd, _ = lab.resolving_through("delegated", script)
    assert_resolves(graftd, name)


def test_an_alias_is_followed_though_its_server_denies_the_target(lab):
    hierarchy = lab.hierarchy()
    denying = hierarchy.server(lambda q: q.reply(f"{q.name} 60 CNAME www.bank.example.", rcode="NXDOMAIN"))
    hierarchy.delegate("shop.example.", denying)
    hierarchy.delegate("bank.example.", hierarchy.server(sound))
    assert_resolves(lab.graftd(hierarchy), WWW)


def test_a_referral_with_aa_is_followed(lab):
    hierarchy = lab.hierarchy()
    hierarchy.delegate("shop.example.", hierarchy.server(sound))
    genuine = hierarchy.root.script
    hierarchy.root.script = lambda query: with_flags(genuine(query), "AA")
    assert_resolves(lab.graftd(hierarchy), WWW)


def test_an_answer_that_a_firewall_drops_for_its_size_is_fetched_another_way(lab):
    authority = Authority(make_zone("shop.example.", "\n".join(f"@ TXT {n:0100}" for n in range(8))))

    def script(query):
        reply = authority(query)
        return (query.transport == "tcp" or len(to_wire(reply)) <= 512) and reply

    graftd, _ = lab.resolving_through("delegated", script)
    reply = graftd.ask("shop.example.", "TXT")
    assert len(records(reply.answer)) == 8, outcome(reply)


EMPTY = {
    "NOERROR": lambda query: with_flags(query.reply(), ""),
    "NOERROR with RA": lambda query: with_flags(query.reply(), "RA"),
    "NXDOMAIN": lambda query: with_flags(query.reply(rcode="NXDOMAIN"), ""),
    "NXDOMAIN with RA": lambda query: with_flags(query.reply(rcode="NXDOMAIN"), "RA"),
    "referral to the root": lambda query: with_flags(query.reply(authority=[". 3600 NS ns."]), ""),
    "referral to itself": lambda q: with_flags(
        q.reply(authority=["shop.example. 60 NS ns0.shop.example."]), ""
    ),
}


@pytest.mark.parametrize("role, empty", [("stub", "NOERROR"), *(("delegated", empty) for empty in EMPTY)])
def test_after_an_empty_reply_without_aa_the_other_server_is_asked(lab, role, empty):
    graftd, nearer, _ = lab.resolving_through(role, EMPTY[empty], delayed(sound, 0.03))
    assert_resolves(graftd, *hosts(12))
    assert nearer.queries


def test_an_empty_reply_is_believed_when_every_server_sends_it(lab):
    def script(query):
        return sound(query) if query.type == "A" else EMPTY["NOERROR"](query)

    graftd, *servers = lab.resolving_through("delegated", script, script)
    assert outcome(graftd.ask(WWW, "AAAA")) == "NOERROR"
    assert all("AAAA" in [query.type for query in server.queries] for server in servers)
    assert_resolves(graftd, WWW)


class TestEmptyNonTerminalAnsweredAsNxdomain:
    RECORDS = f"www.empty A {RIGHT}\nmail.empty A {RIGHT}"

    @pytest.fixture(scope="class")
    def internet(self, module_lab):
        leaves = [
            sign(leaf_zone(f"{kind}.example.", self.RECORDS), nsec3=kind == "nsec3")
            for kind in ("nsec", "nsec3")
        ]
        return module_lab.internet(leaves, signed=True)

    @staticmethod
    def denying(name, script):
        def denies(query):
            reply = script(query)
            if query.name == name:
                reply.set_rcode(dns.rcode.NXDOMAIN)
            return reply

        return denies

    @pytest.mark.parametrize("zone", ["nsec.example.", "nsec3.example."])
    def test_a_sound_proof_outweighs_the_rcode(self, lab, internet, zone):
        relays = lab.relays(internet)
        relays.leaf.script = self.denying(f"empty.{zone}", relays.leaf.script)
        graftd = lab.graftd(relays)
        for name, expected in [("empty", "NOERROR"), ("www.empty", RIGHT), ("empty", "NOERROR")]:
            reply = graftd.ask(f"{name}.{zone}", do=True)
            assert (outcome(reply), "AD" in flags(reply)) == (expected, True)

    @pytest.mark.parametrize("zone", ["nsec.example.", "nsec3.example."])
    def test_minimisation_passes_it(self, lab, internet, zone):
        relays = lab.relays(internet)
        relays.leaf.script = self.denying(f"empty.{zone}", relays.leaf.script)
        assert_resolves(lab.graftd(relays), f"www.empty.{zone}", f"mail.empty.{zone}")

    @pytest.mark.parametrize("zone", ["nsec.example.", "nsec3.example."])
    def test_a_changed_rcode_does_not_deny_a_name_that_has_data(self, lab, internet, zone):
        relays = lab.relays(internet)
        name, genuine = f"www.empty.{zone}", relays.leaf.script
        relays.leaf.script = lambda q: self.denying(name, genuine)(q) if q.type == "TXT" else genuine(q)
        graftd = lab.graftd(relays)
        assert rcode(graftd.ask(name, "TXT")) in ("NOERROR", "SERVFAIL")
        assert_resolves(graftd, name)

    def test_an_unsigned_one_does_not_hide_the_names_below(self, lab):
        script = self.denying("empty.shop.example.", Authority(make_zone("shop.example.", self.RECORDS)))
        graftd, _ = lab.resolving_through("delegated", script)
        assert_resolves(graftd, "www.empty.shop.example.")
        assert rcode(graftd.ask("empty.shop.example.")) == "NXDOMAIN"
        assert_resolves(graftd, "mail.empty.shop.example.")


def test_explain_shows_no_fallback_for_a_sound_server(lab):
    graftd, _ = lab.resolving_through("delegated", sound)
    story = graftd.explain(WWW).lower()
    assert RIGHT in story and not any(
        keyword in story for keyword in ("case", "cookie", "tcp", "edns")
    ), story
