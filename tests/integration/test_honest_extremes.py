"""The default limits lie above what real zones and real clients bring."""

import pytest

from support.authority import Authority
from support.clients import Crowd, Tcp
from support.internet import leaf_zone
from support.messages import flags, hosts
from support.mock import delayed, route
from support.shop import RIGHT, WWW, assert_all_right, assert_resolves, outcome, sound
from support.zones import make_zone, sign

ZONE = "shop.example."


def address_records(count):
    return [f"pods A 10.0.{number // 256}.{number % 256}" for number in range(count)]


def service_records(count):
    return [
        f"_sip._tcp SRV 0 0 5060 pod{n}\npod{n} A 10.0.0.{n}\npod{n} AAAA 2001:db8::{n}" for n in range(count)
    ]


# The name, the type, and the zone's text for each record of the answer.
LARGE = {
    "270 TXT": (ZONE, "TXT", [f"@ TXT site-verification={number:064}" for number in range(270)]),
    "300 A": (f"pods.{ZONE}", "A", address_records(300)),
    "130 SRV with 260 additional": (f"_sip._tcp.{ZONE}", "SRV", service_records(130)),
    "62 KB of TXT": (ZONE, "TXT", [f"@ TXT {number:0250}" for number in range(236)]),
    "2,000 A": (f"pods.{ZONE}", "A", address_records(2000)),
}


def whole_answer(graftd, name, rrtype, count, **options):
    reply = graftd.ask(name, rrtype, over=Tcp, **options)
    assert reply.answer, outcome(reply)
    assert len(reply.answer[0]) == count
    return reply


@pytest.mark.parametrize("role", ["delegated", "forwarder"])
@pytest.mark.parametrize("answer", LARGE)
def test_a_large_answer_is_served_whole_cold_and_cached(lab, role, answer):
    name, rrtype, records = LARGE[answer]
    graftd, server = lab.resolving_through(role, Authority(make_zone(ZONE, "\n".join(records))))
    whole_answer(graftd, name, rrtype, len(records))
    graftd.wait_until_cached(name)
    server.stop()
    whole_answer(graftd, name, rrtype, len(records))
    assert "TC" in flags(graftd.ask(name, rrtype))


def test_large_answers_are_validated_and_saved(lab):
    answers = [LARGE[answer] for answer in ("270 TXT", "300 A", "130 SRV with 260 additional")]
    zone = leaf_zone(ZONE, "\n".join(record for *_, records in answers for record in records))
    internet = lab.internet([sign(zone)], signed=True)
    graftd = lab.graftd(internet)

    def assert_secure():
        for name, rrtype, records in answers:
            assert "AD" in flags(whole_answer(graftd, name, rrtype, len(records), do=True))
            graftd.wait_until_cached(name)

    assert_secure()
    internet.stop()
    graftd.restart()
    assert_secure()


@pytest.mark.parametrize(
    "kind, names",
    [
        pytest.param("stub", [WWW] * 400, id="400 for one name"),
        pytest.param("stub", hosts(30) * 50, id="1,500 for 30 names"),
        pytest.param("stub", hosts(1500), id="1,500 names of one zone"),
        pytest.param("forward", hosts(1500), id="1,500 names through a forwarder"),
    ],
)
def test_queries_from_loopback_that_wait_for_a_slow_server_are_all_answered(lab, kind, names):
    server = lab.sink()
    graftd = lab.graftd(server=dict(threads=1), **{kind: [route(ZONE, server)]})
    with Crowd(graftd.endpoint, names) as crowd:
        server.release(RIGHT)
        assert_all_right(crowd.replies())


@pytest.mark.parametrize("role", ["delegated", "forwarder"])
def test_a_server_that_always_takes_over_three_seconds_is_waited_for(lab, role):
    graftd, _ = lab.resolving_through(role, delayed(sound, 3.3))
    assert_resolves(graftd, WWW)
    assert_all_right(graftd.ask_at_once(hosts(5)))


def test_such_a_server_leaves_time_for_a_name_of_many_labels(lab):
    graftd, _ = lab.resolving_through("delegated", delayed(sound, 3.3))
    assert_resolves(graftd, f"a.b.c.d.{ZONE}")
