"""Under a trust anchor, an NXDOMAIN that cannot be verified is bogus (RFC 4035 section 4.3)."""

import base64

import pytest

from support.internet import leaf_zone
from support.messages import error_codes, flags, rcode, rrset
from support.shop import RIGHT, outcome
from support.zones import sign

ZONE = "shop.example."
WWW = f"www.{ZONE}"
JUNK = base64.b64encode(bytes(range(64))).decode()


@pytest.fixture(scope="module")
def shop():
    return sign(leaf_zone(ZONE, f"www A {RIGHT}"))


@pytest.fixture(scope="module")
def internet(module_lab, shop):
    return module_lab.internet([shop], signed=True)


def junk_signature(owner, rrtype, signer):
    labels = len(rrset(f"{owner} 0 A {RIGHT}").name) - 1
    return f"{owner} 300 RRSIG {rrtype} 13 {labels} 300 20600101000000 20200101000000 1 {signer} {JUNK}"


def forged_denial(parent, signatures):
    soa = [f"{parent} 300 SOA ns.example. hostmaster.example. 1 7200 900 604800 300"]
    if signatures:
        soa.append(junk_signature(parent, "SOA", parent))
    proof = ["a.example. 300 NSEC z.example. NS RRSIG NSEC", junk_signature("a.example.", "NSEC", parent)]
    return soa + proof if signatures == "SOA and NSEC" else soa


@pytest.mark.parametrize("root_anchor", [False, True], ids=["only anchor", "below the root's"])
@pytest.mark.parametrize(
    "sender, signatures",
    [
        ("tld", None),
        ("tld", "SOA"),
        ("tld", "SOA and NSEC"),
        ("root", "SOA and NSEC"),
        ("leaf", "SOA and NSEC"),
    ],
)
def test_a_forged_nxdomain_is_not_passed_on(lab, internet, shop, root_anchor, sender, signatures):
    relays = lab.relays(internet)
    relays.anchor = shop.ds + (internet.anchor if root_anchor else "")
    server = getattr(relays, sender)
    genuine, denial = server.script, forged_denial("." if sender == "root" else "example.", signatures)
    server.script = lambda q: q.reply(rcode="NXDOMAIN", authority=denial) if ZONE in q.name else genuine(q)
    # The root is asked about the zone only without minimisation.
    graftd = lab.graftd(relays, resolver=dict(qname_minimisation=sender != "root"))

    for _ in ("cold", "cached"):
        assert rcode(graftd.ask(WWW)) == "SERVFAIL"


def test_nor_is_one_from_a_forwarder_unless_checking_is_disabled(lab, shop):
    denial = forged_denial("example.", "SOA and NSEC")
    graftd = lab.forwarding_to(lab.mock(lambda q: q.reply(rcode="NXDOMAIN", authority=denial)), start=False)
    graftd.configure(dnssec=dict(validate=True, trust_anchors=graftd.write("anchors", shop.ds)))
    graftd.start()
    reply = graftd.ask(WWW)
    assert rcode(reply) == "SERVFAIL" and error_codes(reply)
    reply = graftd.ask(WWW, cd=True, do=True)
    assert rcode(reply) == "NXDOMAIN" and "AD" not in flags(reply)


def test_a_genuine_denial_that_no_anchor_vouches_for_fares_no_better(lab, internet):
    relays = lab.relays(internet)
    relays.anchor = sign(leaf_zone("withdrawn.example.")).ds
    assert rcode(lab.graftd(relays).ask("www.withdrawn.example.")) == "SERVFAIL"


def test_the_anchored_zones_own_answers_and_denials_are_secure(lab, internet, shop):
    relays = lab.relays(internet)
    relays.anchor = shop.ds
    graftd = lab.graftd(relays)
    for name, expected in [(WWW, RIGHT), (f"missing.{ZONE}", "NXDOMAIN")]:
        reply = graftd.ask(name, do=True)
        assert (outcome(reply), "AD" in flags(reply)) == (expected, True)
