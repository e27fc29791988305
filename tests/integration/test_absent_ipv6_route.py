"""A host with no route to the IPv6 addresses that delegations name."""

import time

import pytest

from support import namespace
from support.messages import hosts
from support.shop import assert_resolves, sound

pytestmark = pytest.mark.own_network


def with_dual_stack_servers(lab, **settings):
    assert namespace.is_inside(), "elsewhere these addresses may have a route"
    hierarchy = lab.hierarchy()
    hierarchy.delegate("shop.example.", *(hierarchy.server(sound) for _ in range(13)))
    hierarchy.publish(
        "\n".join(f"ns{number}.shop.example. AAAA 2001:db8::{number}:53" for number in range(13))
    )
    return lab.graftd(hierarchy, **settings)


def test_deep_names_resolve_at_first_and_after_an_idle_minute(lab):
    graftd = with_dual_stack_servers(lab)
    assert_resolves(graftd, "a.b.first.shop.example.")
    assert_resolves(graftd, *hosts(40))  # until every IPv4 address has been measured
    time.sleep(62)  # the condition under test is that nothing happens, not even a look at the daemon
    assert_resolves(graftd, "a.b.second.shop.example.", "a.b.c.d.e.f.third.shop.example.")


def test_a_send_that_never_left_the_host_is_not_charged(lab):
    # Enough for the root and for three labels, twice over, but not for 13 sends that fail.
    graftd = with_dual_stack_servers(lab, limits=dict(upstream_queries=12))
    assert_resolves(graftd, *(f"a.b.host{number}.shop.example." for number in range(8)))
