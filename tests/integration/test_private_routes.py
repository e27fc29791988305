"""A forward or stub for a private name works with validation on, and with the Internet down."""

import pytest

from support.internet import leaf_zone
from support.messages import addresses, flags, rcode
from support.mock import always, route
from support.zones import sign

ADDRESS = "192.168.1.10"


@pytest.mark.parametrize("kind", ["forward", "stub"])
def test_a_private_name_needs_no_chain_of_trust(lab, kind):
    internet = lab.internet([leaf_zone("shop.example.", "")], signed=True)
    router = lab.mock(always(ADDRESS))
    zones = ["lan", "cluster.local", "home.arpa", "192.168.0.0/23", "corp.example"]
    graftd = lab.graftd(internet, **{kind: [route(zone, router) for zone in zones]})
    assert rcode(graftd.ask("www.corp.example.")) == "SERVFAIL"

    internet.stop()
    for name in ("nas.lan.", "db.cluster.local.", "tv.home.arpa.", "10.1.168.192.in-addr.arpa."):
        reply = graftd.ask(name, do=True)
        assert addresses(reply) == [ADDRESS] and "AD" not in flags(reply), name


def test_a_private_zone_with_its_own_anchor_is_validated(lab):
    graftd = lab.graftd(start=False, forward=[route("office.lan", lab.mock(always(ADDRESS)))])
    anchors = graftd.write("anchors", sign(leaf_zone("office.lan.", "")).ds)
    graftd.configure(dnssec=dict(validate=True, trust_anchors=anchors))
    graftd.start()
    assert rcode(graftd.ask("nas.office.lan.")) == "SERVFAIL"
