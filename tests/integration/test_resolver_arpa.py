"""Clients that look for a resolver's encrypted endpoints (RFC 9462)."""

import pytest

from support.messages import rcode, types
from support.mock import always
from support.zones import make_zone

NAME = "_dns.resolver.arpa."
DESIGNATIONS = """
    _dns SVCB 1 dns.example. alpn=dot ipv4hint=192.0.2.53
    _dns SVCB 2 dns.example. alpn=h2 ipv4hint=192.0.2.53 dohpath=/dns-query{?dns}
"""


def assert_nodata(graftd, name=NAME, rrtype="SVCB"):
    reply = graftd.ask(name, rrtype, do=True)
    assert (rcode(reply), reply.answer, types(reply.authority)) == ("NOERROR", [], ["SOA"])


@pytest.mark.parametrize("special_use_zones", [True, False])
def test_it_has_no_data_until_a_zone_is_loaded_and_is_never_forwarded(lab, special_use_zones):
    upstream = lab.mock(always("198.51.100.1"))
    graftd = lab.forwarding_to(upstream, resolver=dict(special_use_zones=special_use_zones))
    for name in (NAME, f"a.{NAME}", "other.resolver.arpa."):
        for rrtype in ("SVCB", "A", "TXT", "DS", "ANY"):
            assert_nodata(graftd, name, rrtype)
    assert "built-in zone resolver.arpa" in graftd.explain(NAME, "SVCB")

    graftd.load(make_zone("resolver.arpa.", DESIGNATIONS))
    assert sorted(each.priority for each in graftd.ask(NAME, "SVCB").answer[0]) == [1, 2]
    graftd.ctl("zone", "remove", "resolver.arpa")
    assert_nodata(graftd)
    assert not upstream.queries
