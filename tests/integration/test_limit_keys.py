"""Each key of [limits] holds from the start, and is raised and lowered by a reload."""

import threading

import pytest

from support.authority import Authority
from support.clients import Crowd, Tcp, Udp
from support.graftd import run_program
from support.internet import leaf_zone
from support.messages import hosts, question
from support.mock import delayed, route
from support.namespace import ip
from support.shop import RIGHT, WWW, open_zone, outcome, sound
from support.waiting import PATIENCE, eventually
from support.zones import sign

ONE_THREAD = dict(threads=1)


def under_each(graftd, key, values, measure):
    """What measure() gives under each value, from an empty cache. graftd was started with the first."""
    results = [measure()]
    for value in values[1:]:
        graftd.reload(limits={key: value})
        graftd.ctl("cache", "flush")
        results.append(measure())
    return results


def assert_stopped_by_the_low_values(outcomes, keyword):
    low, high, low_again = outcomes
    assert high == RIGHT
    assert all(found.startswith("SERVFAIL") and keyword in found for found in (low, low_again)), outcomes


def test_resolution_time(lab):
    graftd, _ = lab.resolving_through("forwarder", delayed(sound, 2), limits=dict(resolution_time="1s"))
    outcomes = under_each(graftd, "resolution_time", ["1s", "30s", "1s"], lambda: outcome(graftd.ask(WWW)))
    assert_stopped_by_the_low_values(outcomes, "1 s")


def chain_of_aliases(length):
    return Authority(
        open_zone("shop.example.", "\n".join(f"link{n} CNAME link{n + 1}" for n in range(length)))
    )


def test_resolution_time_may_exceed_its_default(lab):
    script = delayed(chain_of_aliases(10), 1)
    graftd, _ = lab.resolving_through("stub", script, limits=dict(resolution_time="50s"))
    assert outcome(graftd.ask("link0.shop.example.")) == RIGHT


def test_upstream_queries(lab):
    graftd, server = lab.resolving_through("stub", chain_of_aliases(10), limits=dict(upstream_queries=5))
    counts = []

    def measure():
        server.queries.clear()
        found = outcome(graftd.ask("link0.shop.example."))
        counts.append(len(server.queries))
        return found

    assert_stopped_by_the_low_values(under_each(graftd, "upstream_queries", [5, 50, 5], measure), "5 ")
    assert counts[0] <= 5 < counts[1]


def test_signature_checks(lab):
    internet = lab.internet([sign(leaf_zone("shop.example.", f"* A {RIGHT}"))], signed=True)
    graftd = lab.graftd(internet, limits=dict(signature_checks=3))
    outcomes = under_each(graftd, "signature_checks", [3, 30, 3], lambda: outcome(graftd.ask(WWW)))
    assert_stopped_by_the_low_values(outcomes, "signature")


class HeldForwarder:
    """A graftd whose forwarder answers only when all the queries of a test are waiting."""

    def __init__(self, lab, server=None, **limits):
        self._gate = threading.Event()
        forwarder = lab.mock(lambda query: self._gate.wait(PATIENCE) and query.address_reply(RIGHT, ttl=0))
        self.graftd = lab.forwarding_to(forwarder, server=ONE_THREAD | (server or {}), limits=limits)

    def answered(self, names, over=Udp, source=None):
        self._gate.clear()
        with over(self.graftd.endpoint, source) as client:
            for name in names:
                client.send(question(name))
            # This is answered at once, and so marks the point where graftd has read the others.
            client.send(question("last.example.", rd=False))
            replies = [client.receive()]
            while str(replies[-1].question[0].name) != "last.example.":
                replies.append(client.receive())
            self._gate.set()
            replies += [client.receive() for _ in range(len(names) + 1 - len(replies))]
        return list(map(outcome, replies)).count(RIGHT)


def test_resolutions(lab):
    held = HeldForwarder(lab, resolutions=4)
    assert under_each(held.graftd, "resolutions", [4, 20, 7], lambda: held.answered(hosts(20))) == [4, 20, 7]


def test_waiting(lab):
    held = HeldForwarder(lab, waiting=4)
    assert under_each(held.graftd, "waiting", [4, 20, 7], lambda: held.answered([WWW] * 20)) == [4, 20, 7]


@pytest.mark.own_network
def test_waiting_per_client(lab):
    client = "192.0.2.1"
    ip(f"address add {client}/32 dev lo")
    held = HeldForwarder(lab, dict(allow=["127.0.0.0/8", f"{client}/32"]), waiting_per_client=2)
    assert held.answered(hosts(25, label="tcp"), Tcp, client) == 20
    assert held.answered(hosts(25, label="loopback")) == 25
    counts = under_each(
        held.graftd, "waiting_per_client", [2, 20, 7], lambda: held.answered(hosts(20), Udp, client)
    )
    assert counts == [2, 20, 7]


def test_overdue_per_zone(lab):
    questions = 60
    zones = {f"dead{number}.example.": [lab.sink() for _ in range(4)] for number in range(3)}
    stubs = [route(zone, *servers) for zone, servers in zones.items()]
    graftd = lab.graftd(server=ONE_THREAD, stub=stubs, limits=dict(overdue_per_zone=4))

    def late_queries_listened_for():
        zone, servers = zones.popitem()

        def have_all_been_asked():
            return sum(len(server.datagrams) for server in servers) >= len(servers) * questions

        with Crowd(graftd.endpoint, hosts(questions, zone)):
            eventually(have_all_been_asked, "each question has gone to each server")
            return sum(server.listeners() for server in servers) - questions

    low, high, low_again = under_each(graftd, "overdue_per_zone", [4, 1000, 4], late_queries_listened_for)
    # The count is not taken in one instant, so a question that moves on meanwhile is in it twice.
    assert max(low, low_again) < questions <= high


@pytest.mark.parametrize(
    "key, value",
    [
        ("resolution_time", "61s"),
        ("resolution_time", "0s"),
        ("upstream_queries", 10001),
        ("upstream_queries", 0),
        ("signature_checks", 10001),
        ("resolutions", 16385),
        ("resolutions", 0),
        ("waiting", 1000001),
        ("waiting_per_client", -1),
        ("overdue_per_zone", 3),
        ("overdue_per_zone", 16385),
    ],
)
def test_a_value_out_of_range_is_refused_by_name(lab, key, value):
    graftd = lab.graftd(start=False, limits={key: value})
    result = run_program(graftd.build / "graftd", "--check", "--config", graftd.config_file)
    assert result.returncode != 0 and key.replace("_", "-") in result.stderr, result.stderr
