"""A host that sleeps, a virtual machine that is paused, and a wall clock that is wrong and then set."""

import os
import signal
import time

import pytest
from dns.edns import EDECode

from support.host_clock import HostClock
from support.internet import leaf_zone
from support.messages import addresses, error_codes, flags, rcode
from support.mock import always
from support.supervisor import Supervisor
from support.waiting import eventually
from support.zones import make_zone, sign

HOUR = 3600
DAY = 86400
ADDRESS = "198.51.100.1"
WWW = "www.signed.example."
CORP = "corp.example."

either_absence = pytest.mark.parametrize("go_away", [HostClock.sleep, HostClock.step], ids=["sleep", "pause"])


@pytest.fixture
def clock(lab):
    return HostClock(lab.folder)


@pytest.fixture
def supervisor(lab):
    return lab.server(Supervisor)


@pytest.fixture
def run(supervisor, clock):
    def start(graftd, **variables):
        supervisor.run(graftd, **clock.environment, **variables)
        return graftd

    return start


def signed_internet(lab, *options):
    zone = sign(leaf_zone("signed.example.", f"www A {ADDRESS}"), options=options)
    return lab.internet([zone], signed=True)


def follow(lab, run):
    primary = lab.scripted_primary(make_zone(CORP, "www A 192.0.2.1"))
    graftd = run(lab.graftd(zone=[dict(name=CORP, primaries=[primary.endpoint])], start=False))
    graftd.wait_for_log("transferred serial 1")
    return primary, graftd


@either_absence
def test_a_record_ages_while_the_host_is_away(lab, run, clock, go_away):
    upstream = lab.mock(always(ADDRESS, ttl=HOUR))
    graftd = run(lab.forwarding_to(upstream, start=False))
    graftd.ask(WWW)
    graftd.wait_until_cached(WWW)
    upstream.script = always("198.51.100.2")

    go_away(clock, 1000)
    reply = graftd.ask(WWW)
    assert addresses(reply) == [ADDRESS]
    assert reply.answer[0].ttl <= HOUR - 999
    go_away(clock, 8 * HOUR)
    assert addresses(graftd.ask(WWW)) == ["198.51.100.2"]


@either_absence
def test_a_signature_that_expired_meanwhile_gets_no_ad(lab, run, clock, go_away):
    internet = signed_internet(lab, "-e", str(int(time.time()) + 2 * HOUR))
    graftd = run(lab.graftd(internet, start=False))
    assert "AD" in flags(graftd.ask(WWW, do=True))
    graftd.wait_until_cached(WWW)

    go_away(clock, 8 * HOUR)
    reply = graftd.ask(WWW, do=True)
    assert (rcode(reply), error_codes(reply)) == ("SERVFAIL", [EDECode.SIGNATURE_EXPIRED])


@pytest.mark.parametrize("error", [-400 * DAY, 400 * DAY], ids=["behind", "ahead"])
def test_setting_a_wrong_clock_mends_validation(lab, run, clock, error):
    clock.step(error)
    graftd = run(lab.graftd(signed_internet(lab), start=False))
    assert rcode(graftd.ask(WWW, do=True)) == "SERVFAIL"
    graftd.wait_until_cached(WWW)
    assert "bogus" in graftd.ctl("cache", "dump")

    clock.step(-error)
    # An entry that merely ran out would still be listed.
    eventually(lambda: "bogus" not in graftd.ctl("cache", "dump"), "nothing is bogus")
    reply = graftd.ask(WWW, do=True)
    assert addresses(reply) == [ADDRESS]
    assert "AD" in flags(reply)


@either_absence
def test_a_secondary_zone_is_refreshed_on_waking(lab, run, clock, go_away):
    primary, graftd = follow(lab, run)
    primary.zone = make_zone(CORP, "www A 192.0.2.2", serial=2)
    go_away(clock, 8 * HOUR)
    eventually(lambda: addresses(graftd.ask(f"www.{CORP}")) == ["192.0.2.2"], "the new version is served")


@either_absence
def test_a_secondary_zone_expires_while_the_host_is_away(lab, run, clock, go_away):
    primary, graftd = follow(lab, run)
    primary.stop()
    go_away(clock, 8 * DAY)
    eventually(lambda: rcode(graftd.ask(f"www.{CORP}")) == "SERVFAIL", "the zone has expired")


def test_a_clock_that_is_set_back_does_not_put_off_expiry(lab, run, clock):
    primary, graftd = follow(lab, run)
    primary.stop()
    clock.sleep(6 * DAY)
    clock.step(-30 * DAY)
    graftd.wait_for_log("failed")
    clock.sleep(2 * DAY)
    eventually(lambda: rcode(graftd.ask(f"www.{CORP}")) == "SERVFAIL", "the zone has expired")


def test_the_service_manager_is_told_its_own_time_after_a_sleep(lab, run, clock, supervisor):
    graftd = run(lab.graftd(start=False), WATCHDOG_USEC="400000")
    with supervisor.expecting("WATCHDOG=1", times=3):
        clock.sleep(8 * HOUR)

    before = time.monotonic_ns() // 1000
    with supervisor.expecting("READY=1"):
        os.kill(graftd.pid, signal.SIGHUP)
    (stamp,) = [line for line in supervisor.lines if line.startswith("MONOTONIC_USEC=")]
    assert before <= int(stamp.removeprefix("MONOTONIC_USEC=")) <= time.monotonic_ns() // 1000
    assert "stuck" not in graftd.log
