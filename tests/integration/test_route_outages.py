"""What the log, graftctl and the metrics tell when the servers of a route stop replying."""

import itertools
import json
import re

import pytest

from support.clients import Udp
from support.messages import addresses, question
from support.metrics import Scrape
from support.mock import always, route, silence
from support.network import free_endpoint
from support.tls import NAME, Authority, TlsMock
from support.waiting import eventually

ADDRESS = "198.51.100.1"
NUMBERS = itertools.count()


def routes(graftd):
    return json.loads(graftd.ctl("--json", "upstream", "list"))["routes"]


def outages(graftd):
    return [outage["route"] for outage in json.loads(graftd.ctl("--json", "status"))["outages"]]


def ask_until(graftd, zone, condition, what):
    """Keeps asking for new names, and waits for no answer."""

    def is_met():
        client.send(question(f"n{next(NUMBERS)}.{zone}"))
        return condition()

    with Udp(graftd.endpoint) as client:
        eventually(is_met, what)


def ask_until_logged(graftd, zone, text):
    ask_until(graftd, zone, lambda: text in graftd.log, f"the log says {text}")


def probes(server):
    return [query for query in server.queries if query.type == "SOA"]


def test_the_list_has_each_route_with_its_servers_and_follows_a_reload(lab):
    forwarder, stub = lab.mock(always(ADDRESS)), lab.mock(always(ADDRESS))
    graftd = lab.graftd(
        forward=[route("a.example", forwarder), route("b.example", forwarder)], stub=[route("lan", stub)]
    )
    graftd.ask("www.a.example.")
    listed = {each["kind"]: each for each in routes(graftd)}
    assert {kind: each["zones"] for kind, each in listed.items()} == dict(
        forward=["a.example.", "b.example."], stub=["lan."], iterate=["."]
    )
    assert listed["stub"]["servers"] == [dict(address=str(stub.endpoint), state="unknown")]
    shown = graftd.ctl("upstream", "list")
    assert re.search(rf"forward a.example., b.example.: up\n  {forwarder.endpoint}  up, [\d.]+ ms", shown)
    assert "no route is down" in graftd.ctl("status")

    graftd.reload(forward=[route(".", forwarder)], stub=[])
    assert [(each["kind"], each["zones"]) for each in routes(graftd)] == [("forward", ["."])]


@pytest.mark.parametrize("fault", ["silent", "unreachable"])
def test_an_outage_of_all_forwarders_is_told_once_and_so_is_its_end(lab, fault):
    servers, page = [lab.mock(always(ADDRESS)) for _ in range(2)], free_endpoint()
    graftd = lab.forwarding_to(*servers, metrics=dict(listen=page), log=dict(level="warning"))
    graftd.ask("www.example.")
    for server in servers:
        server.script = silence
        if fault == "unreachable":
            server.stop()

    ask_until_logged(graftd, "example.", 'the [[forward]] for "." is down')
    graftd.reload()
    assert 'the [[forward]] for "." has been down for' in graftd.ctl("status")
    assert "forward .: down for" in graftd.ctl("upstream", "list")
    assert [server["state"] for server in routes(graftd)[0]["servers"]] == [fault] * 2
    assert Scrape(page)("route_up", zone=".", kind="forward") == 0

    servers[1].script = always(ADDRESS)
    if fault == "unreachable":
        servers[1].start()
    graftd.wait_for_log("is up again after")  # though no client asks
    assert outages(graftd) == [] and routes(graftd)[0]["servers"][1]["state"] == "up"
    assert Scrape(page)("route_up", zone=".", kind="forward") == 1
    assert (graftd.log.count("is down"), graftd.log.count("is up again")) == (1, 1)


@pytest.mark.parametrize("role", ["delegated", "forwarder", "tls"])
def test_one_dead_domain_is_no_outage_though_nothing_else_is_asked(lab, role):
    def script(query):
        return None if query.name.endswith("shop.example.") else query.reply()

    if role == "tls":
        authority = Authority(lab.folder / "authority")
        probed = lab.server(TlsMock, script, authority.issue())
        graftd = lab.graftd(
            forward=[dict(servers=[f"tls://{probed.endpoint}#{NAME}"], ca_file=authority.file)]
        )
    elif role == "forwarder":
        probed = lab.mock(script)
        graftd = lab.forwarding_to(probed)
    else:
        hierarchy = lab.hierarchy()
        hierarchy.delegate("shop.example.", hierarchy.server(script))
        graftd, probed = lab.graftd(hierarchy), hierarchy.root

    ask_until(graftd, "shop.example.", lambda: probes(probed), "the route is probed")
    timeouts = graftd.counter("upstream.timeouts")
    ask_until(
        graftd, "shop.example.", lambda: graftd.counter("upstream.timeouts") > timeouts + 3, "more fail"
    )
    assert outages(graftd) == [] and "is down" not in graftd.log


def test_iteration_is_down_though_the_delegations_are_cached_and_a_local_stub_works(lab):
    hierarchy, stub = lab.hierarchy(), lab.mock(always(ADDRESS))
    shop = hierarchy.server(always(ADDRESS))
    hierarchy.delegate("shop.example.", shop)
    graftd = lab.graftd(hierarchy, stub=[route("lan", stub)])
    assert addresses(graftd.ask("www.shop.example.")) == [ADDRESS]
    graftd.wait_until_cached("www.shop.example.")

    def is_noticed():
        assert addresses(graftd.ask(f"n{next(NUMBERS)}.lan.")) == [ADDRESS]
        return "iteration from the root is down" in graftd.log

    root_script, hierarchy.root.script, shop.script = hierarchy.root.script, silence, silence
    ask_until(graftd, "shop.example.", is_noticed, "the outage is logged")
    assert outages(graftd) == ["iteration from the root"]

    hierarchy.root.script = root_script
    graftd.wait_for_log("iteration from the root is up again")


def test_a_forwarder_with_the_wrong_certificate_is_down_and_gets_nothing_in_the_clear(lab):
    authority = Authority(lab.folder / "authority")
    server = lab.server(TlsMock, always(ADDRESS), authority.issue("other.example"))
    graftd = lab.graftd(forward=[dict(servers=[f"tls://{server.endpoint}#{NAME}"], ca_file=authority.file)])
    ask_until_logged(graftd, "example.", "is down")
    assert "failed the TLS handshake" in graftd.ctl("status")
    assert f"tls://{server.endpoint}#{NAME}" in graftd.ctl("upstream", "list")
    assert server.queries == []
