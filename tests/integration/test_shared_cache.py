"""Nodes that share a second-level cache in a real Redis."""

import itertools
import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.internet import leaf_zone
from support.messages import addresses, flags, rcode
from support.mock import always, route
from support.network import free_endpoint
from support.redis import Redis
from support.waiting import PATIENCE, eventually
from support.zones import sign

ADDRESS = "198.51.100.1"
OTHER = "198.51.100.2"
RECORDS = f"www A {ADDRESS}\nalias CNAME www"


@pytest.fixture
def redis(lab):
    return lab.server(Redis)


def node(lab, redis, internet=None, place=None, **settings):
    """The timeout is long, since a busy machine is no reason for a test to fail."""
    pings = redis.pings()
    graftd = lab.graftd(
        internet,
        cache=dict(redis=place or redis.endpoint, redis_timeout_ms=1000),
        server=dict(threads=1),
        **settings,
    )
    eventually(lambda: redis.pings() > pings, "graftd has reached Redis")
    return graftd


def wait_until_shared(redis, name, rrtype="A"):
    eventually(lambda: redis.run("keys", f"graftd:1:*:{name}:{rrtype}"), f"{name} is in Redis")
    return redis.run("keys", f"graftd:1:*:{name}:{rrtype}")


def test_one_node_answers_and_validates_what_another_has_resolved(lab, redis):
    internet = lab.internet(
        [sign(leaf_zone("signed.example.", RECORDS)), leaf_zone("plain.example.", RECORDS)], signed=True
    )
    first, second = node(lab, redis, internet), node(lab, redis, internet, place=redis.socket)
    names = [
        "alias.signed.example.",
        "missing.signed.example.",
        "alias.plain.example.",
        "missing.plain.example.",
    ]
    expected = [first.ask(name, do=True) for name in names]
    key = wait_until_shared(redis, names[-1])
    assert 0 < int(redis.run("ttl", key)) <= 300

    for name, theirs in zip(names, expected):
        ours = second.ask(name, do=True)
        assert (rcode(ours), flags(ours), ours.answer) == (rcode(theirs), flags(theirs), theirs.answer)
        assert ("AD" in flags(ours)) == ("signed" in name)
    assert second.counter("upstream.queries") == 0


@pytest.mark.parametrize("damage", ["forged", "cut", "version", "huge"])
def test_what_comes_back_is_not_trusted(lab, redis, damage):
    internet = lab.internet([sign(leaf_zone("signed.example.", RECORDS))], signed=True)
    node(lab, redis, internet).ask("www.signed.example.")
    key = wait_until_shared(redis, "www.signed.example.")
    value = redis.run("get", key)
    assert socket.inet_aton(ADDRESS) in value
    damaged = {
        "forged": value.replace(socket.inet_aton(ADDRESS), socket.inet_aton(OTHER)),
        "cut": value[:-9],
        "version": b"\x02" + value[1:],
        "huge": b"\x01" * 5_000_000,
    }
    redis.run("set", key, value=damaged[damage])

    second = node(lab, redis, internet)
    reply = second.ask("www.signed.example.", do=True)
    assert addresses(reply) == [ADDRESS] and "AD" in flags(reply)
    assert second.counter("upstream.queries") > 0


@pytest.mark.parametrize("flush", [["www.example"], ["example", "--tree"], []])
def test_a_flush_is_not_undone_by_the_shared_copy_even_after_a_crash(lab, redis, flush):
    upstream = lab.mock(always(ADDRESS))
    graftd = node(lab, redis, forward=[route(".", upstream)])
    graftd.ask("www.example.")
    wait_until_shared(redis, "www.example.")

    upstream.script = always(OTHER)
    graftd.ctl("cache", "flush", *flush)
    graftd.stop(signal.SIGKILL)
    graftd.start()
    assert addresses(graftd.ask("www.example.")) == [OTHER]


@pytest.mark.parametrize("fault", ["stalled", "dead"])
def test_a_failing_redis_is_passed_over_until_it_recovers(lab, redis, fault):
    graftd = node(lab, redis, forward=[route(".", lab.mock(always(ADDRESS)))])
    names = (f"host{number}.example." for number in itertools.count())
    if fault == "dead":
        redis.end(signal.SIGKILL)
    else:
        os.kill(redis.pid, signal.SIGSTOP)
    try:
        for _ in range(50):
            assert addresses(graftd.ask(next(names))) == [ADDRESS]
        eventually(lambda: graftd.log.count("is passed over") == 1, "graftd says so, once")
    finally:
        redis.start() if fault == "dead" else os.kill(redis.pid, signal.SIGCONT)

    eventually(lambda: "is back in use" in graftd.log, "Redis is back in use")
    graftd.ask("later.example.")
    wait_until_shared(redis, "later.example.")


def test_a_reply_that_claims_a_vast_array_is_refused(lab):
    place = free_endpoint()

    def answer_the_ping(server):
        with server.accept()[0] as connection:
            connection.recv(100)
            connection.sendall(b"*100000000\r\n")

    with socket.create_server((place.address, place.port)) as server, ThreadPoolExecutor() as pool:
        server.settimeout(PATIENCE)
        pool.submit(answer_the_ping, server)
        graftd = lab.graftd(cache=dict(redis=place, redis_timeout_ms=1000), server=dict(threads=1))
        graftd.wait_for_log("is passed over")
    assert "its reply is malformed" in graftd.log
