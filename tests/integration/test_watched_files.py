"""Zones and lists with `watch`, and lists that are written in the configuration."""

import os

from support.messages import addresses, rcode
from support.metrics import Scrape
from support.mock import always
from support.network import free_endpoint
from support.waiting import eventually
from support.zones import make_zone


def test_a_watched_zone_follows_its_files_and_survives_a_bad_one(lab):
    page = free_endpoint()
    graftd = lab.graftd(start=False, metrics=dict(listen=page))
    hosts = graftd.write("hosts.inc", "www A 192.0.2.1\n")
    watched = graftd.write("a.zone", make_zone("a.example.", "$INCLUDE hosts.inc").text)
    other = graftd.write("b.zone", make_zone("b.example.", "www A 192.0.2.1").text)
    graftd.configure(
        zone=[dict(name="a.example", file=watched, watch=True), dict(name="b.example", file=other)]
    )
    graftd.start()

    def becomes(address):
        eventually(lambda: addresses(graftd.ask("www.a.example.")) == [address], f"it is {address}")

    other.write_text(make_zone("b.example.", "www A 192.0.2.2").text)
    hosts.write_text("www A 192.0.2.2\n")
    becomes("192.0.2.2")
    assert addresses(graftd.ask("www.b.example.")) == ["192.0.2.1"]

    graftd.write("more.inc", "www A 192.0.")
    watched.write_text(make_zone("a.example.", "$INCLUDE more.inc").text)
    eventually(lambda: Scrape(page)("file_failing", file=str(watched)) == 1, "the zone is failing")
    assert "its last good version stays" in graftd.log
    becomes("192.0.2.2")
    graftd.write("more.inc", "www A 192.0.2.3")
    becomes("192.0.2.3")

    watched.write_text(make_zone("a.example.", "$INCLUDE late.inc").text)
    graftd.wait_for_log("late.inc")
    graftd.write("late.inc", "www A 192.0.2.4")
    becomes("192.0.2.4")

    graftd.ctl("zone", "rollback", "a.example")
    graftd.restart()
    becomes("192.0.2.3")


def test_a_watched_list_follows_a_rename(lab):
    file = lab.folder / "ads.txt"
    file.write_text("old.example\n")
    graftd = lab.forwarding_to(
        lab.mock(always("192.0.2.1")), blocklist=[dict(name="ads", file=file, watch=True)]
    )
    (lab.folder / "next").write_text("new.example\n")
    os.replace(lab.folder / "next", file)
    eventually(lambda: rcode(graftd.ask("new.example.")) == "NXDOMAIN", "the new list is in force")
    assert rcode(graftd.ask("old.example.")) == "NOERROR"


def test_rules_may_stand_in_the_configuration(lab):
    rules = ["||ads.example^", "address=/track.example/"]
    graftd = lab.forwarding_to(lab.mock(always("192.0.2.1")), blocklist=[dict(name="own", rules=rules)])

    def outcomes():
        return [rcode(graftd.ask(name)) for name in ("x.ads.example.", "track.example.")]

    graftd.restart()
    assert outcomes() == ["NXDOMAIN", "NXDOMAIN"]
    graftd.reload(blocklist=[dict(name="own", rules=rules[:1])])
    assert outcomes() == ["NXDOMAIN", "NOERROR"]
