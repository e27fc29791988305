"""A forward or stub for a private name works with validation on, and with the Internet down."""

import pytest

from support.internet import leaf_zone
from support.messages import addresses, flags, rcode
from support.mock import always, route
from support.zones import make_zone, sign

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


def test_a_route_below_a_domain_that_the_root_lacks_works_on_without_the_root(lab):
    internet = lab.internet([leaf_zone("shop.example.", "")], signed=True)
    routes = [route(zone, lab.mock(always(ADDRESS))) for zone in ("service.consul", "docker")]
    graftd = lab.graftd(internet, forward=routes, cache=dict(persist=False))
    for name in "web.service.consul.", "docker.":
        reply = graftd.ask(name, do=True)
        assert addresses(reply) == [ADDRESS] and "AD" not in flags(reply), name
    assert rcode(graftd.ask("node.consul.")) == "NXDOMAIN"
    assert "the root has no consul." in graftd.explain("web.service.consul.")

    internet.stop()
    graftd.restart()
    for name in "db.service.consul.", "db.docker.":
        assert addresses(graftd.ask(name)) == [ADDRESS], name


def test_a_route_is_validated_once_the_root_has_its_domain(lab):
    router = lab.mock(always(ADDRESS))
    root = sign(make_zone(".", "other. NS ns.other.\nns.other. A 127.0.0.1"))
    graftd = lab.graftd(start=False, zones=[root], forward=[route("corp.example", router)])
    graftd.configure(dnssec=dict(validate=True, trust_anchors=graftd.write("anchors", root.ds)))
    graftd.start()
    assert addresses(graftd.ask("www.corp.example.")) == [ADDRESS]
    graftd.stop()

    later = lab.graftd(
        lab.internet([leaf_zone("shop.example.", "")], signed=True),
        start=False,
        forward=[route("corp.example", router)],
    )
    later.configure(server=dict(state_dir=graftd.state))
    later.start()
    later.ask("www.corp.example.")
    later.wait_for_log("the root now has example.")
    assert rcode(later.ask("www.corp.example.")) == "SERVFAIL"
