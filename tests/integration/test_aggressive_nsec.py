"""Answers made from cached proofs (RFC 8198): not from those that a load balancer invents, and not if off."""

import base64

import dns.dnssec
import pytest

from support.internet import leaf_zone
from support.messages import flags, hosts, rrset
from support.shop import RIGHT, WWW, outcome
from support.signer import Signer
from support.zones import sign

ZONE = "shop.example."


def nsec3_for_one_name(name, types):
    owner = dns.dnssec.nsec3_hash(name, None, 0, 1)
    following = (int.from_bytes(base64.b32hexdecode(owner), "big") + 1).to_bytes(20, "big")
    return rrset(f"{owner}.{ZONE} 300 NSEC3 1 0 0 - {base64.b32hexencode(following).decode()} {types}")


PROOFS = {
    "NSEC3": nsec3_for_one_name(WWW, "TXT RRSIG"),
    "NSEC3 without types": nsec3_for_one_name(WWW, ""),
    "NSEC": rrset(rf"{WWW} 300 NSEC \000.{WWW} TXT RRSIG NSEC"),
}


def load_balancer(signer, proof):
    """It has an A record, and denies every other type with a proof that leaves A out."""
    answers = {
        (ZONE, "DNSKEY"): signer.signed(signer.keys),
        (WWW, "A"): signer.signed(rrset(f"{WWW} 300 A {RIGHT}")),
    }
    denial = signer.signed(rrset(f"{ZONE} 300 SOA ns.{ZONE} hostmaster.{ZONE} 1 7200 900 604800 300"))
    denial += signer.signed(proof)

    def script(query):
        reply = query.reply()
        reply.want_dnssec()
        reply.answer = answers.get((query.name, query.type), [])
        reply.authority = [] if reply.answer else denial
        return reply

    return script


def assert_secure(graftd, name, rrtype, expected):
    reply = graftd.ask(name, rrtype, do=True)
    assert (outcome(reply), "AD" in flags(reply)) == (expected, True)


@pytest.mark.parametrize("proof", PROOFS)
@pytest.mark.parametrize("restart", [False, True], ids=["cached", "saved"])
def test_a_proof_made_for_one_question_does_not_deny_another_type(lab, proof, restart):
    signer = Signer(lab.folder, ZONE)
    hierarchy = lab.hierarchy()
    hierarchy.anchor = signer.ds
    hierarchy.delegate(ZONE, hierarchy.server(load_balancer(signer, PROOFS[proof])))
    # Minimisation could fetch the A record on its way, and so hide the fault.
    graftd = lab.graftd(hierarchy, resolver=dict(qname_minimisation=False))

    assert_secure(graftd, WWW, "AAAA", "NOERROR")
    graftd.wait_until_cached(WWW)
    if restart:
        graftd.restart()
    assert_secure(graftd, WWW, "A", RIGHT)


@pytest.fixture(scope="module", params=["NSEC", "NSEC3"])
def internet(request, module_lab):
    zone = leaf_zone(ZONE, f"*.wild A {RIGHT}")
    return module_lab.internet([sign(zone, nsec3=request.param == "NSEC3")], signed=True)


@pytest.mark.parametrize(
    "parent, expected", [(ZONE, "NXDOMAIN"), (f"wild.{ZONE}", RIGHT)], ids=["denial", "wildcard"]
)
def test_the_switch_holds_from_the_start_and_is_applied_by_a_reload(lab, internet, parent, expected):
    relays = lab.relays(internet)
    graftd = lab.graftd(relays, dnssec=dict(aggressive_nsec=False), server=dict(threads=1))

    def names_sent_upstream(label):
        names = hosts(20, parent, label)
        for name in names:
            assert_secure(graftd, name, "A", expected)
        return sum(bool(relays.leaf.queries_for(name)) for name in names)

    assert names_sent_upstream("first") == 20
    graftd.reload(dnssec=dict(aggressive_nsec=True))
    names_sent_upstream("second")  # brings the zone's few proofs into the cache
    assert names_sent_upstream("fresh") <= 10
    graftd.reload(dnssec=dict(aggressive_nsec=False))
    assert names_sent_upstream("third") == 20
