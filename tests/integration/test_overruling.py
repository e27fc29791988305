"""graftctl block, allow, unlist and pause, and how blocking shows."""

import threading

import pytest

from support.messages import error_text, rcode
from support.metrics import Scrape
from support.mock import always
from support.network import free_endpoint
from support.waiting import eventually

KID = "127.0.1.1"


@pytest.fixture
def graftd(lab):
    page = free_endpoint()
    graftd = lab.forwarding_to(
        lab.mock(always("192.0.2.1")),
        blocklist=[dict(name="ads", rules=["||ads.example^$important", "@@||wanted.example^"])],
        view=[dict(name="kids", clients=[KID])],
        metrics=dict(listen=page),
        log=dict(queries=True),
    )
    graftd.page = page
    return graftd


def is_blocked(graftd, name, client=None):
    return rcode(graftd.ask(f"{name}.example.", source=client)) == "NXDOMAIN"


def test_own_rules_win_over_every_list_and_are_stored(graftd):
    assert graftd.ctl("block", "Wanted.example") == "blocked wanted.example. and all names below it\n"
    graftd.request("allow", name="*.good.ads.example")
    graftd.request("block", name="bad.good.ads.example")
    graftd.ctl("block", "games.example", "--view", "kids")
    graftd.request("allow", name="wanted.example", view="kids")
    graftd.restart()

    names = ["a.wanted", "ads", "x.good.ads", "bad.good.ads", "games"]
    assert [name for name in names if is_blocked(graftd, name)] == ["a.wanted", "ads", "bad.good.ads"]
    assert [name for name in names if is_blocked(graftd, name, KID)] == ["ads", "bad.good.ads", "games"]
    assert error_text(graftd.ask("a.wanted.example.")) == "blocked by list graftctl, rule wanted.example"
    assert "block games.example. in view kids\n" in graftd.ctl("blocklist", "rules")

    graftd.ctl("unlist", "wanted.example")
    assert not is_blocked(graftd, "a.wanted")
    for arguments, cause in [
        (["unlist", "ads.example"], "'graftctl allow' overrules a list"),
        (["block", "192.0.2.1"], "not addresses"),
        (["block", "."], "root"),
        (["block", "a.example", "--view", "pets"], "no view 'pets'"),
        (["blocklist", "pause", "soon"], "expected seconds"),
    ]:
        result = graftd.try_ctl(*arguments)
        assert result.returncode != 0 and cause in result.stderr


def test_a_damaged_file_of_rules_is_never_written_over(graftd):
    graftd.request("block", name="games.example")
    graftd.stop()
    sound = (graftd.state / "rules").read_bytes()
    (graftd.state / "rules").write_bytes(sound[:-9])
    graftd.start()
    assert "remove that file" in graftd.try_ctl("block", "other.example").stderr
    (graftd.state / "rules").write_bytes(sound)
    graftd.request("block", name="other.example")
    assert is_blocked(graftd, "games")


def test_a_pause_ends_by_itself_and_outlasts_a_reload(graftd):
    assert graftd.ctl("blocklist", "pause", "5m").startswith("blocking is paused for 5m")
    graftd.reload()
    assert not is_blocked(graftd, "ads") and not is_blocked(graftd, "ads", KID)
    assert "paused" in graftd.ctl("blocklist", "list") and "paused" in graftd.explain("ads.example")
    assert Scrape(graftd.page)("blocking_paused_seconds") > 200
    graftd.ctl("blocklist", "resume")
    assert is_blocked(graftd, "ads", KID)

    graftd.request("blocklist pause", duration="1h", view="kids")
    assert is_blocked(graftd, "ads") and not is_blocked(graftd, "ads", KID)
    graftd.request("blocklist pause", duration="1s", view="kids")
    eventually(lambda: is_blocked(graftd, "ads", KID), "the pause has ended")


def test_the_log_and_top_name_the_rule_and_the_view(graftd):
    is_blocked(graftd, "x.ads", KID)
    graftd.wait_for_log("x.ads.example. A NXDOMAIN ede=15 view=kids list=ads rule=||ads.example^$important\n")
    assert Scrape(graftd.page)("view_blocked_total", view="kids") == 1

    done = threading.Event()

    def keep_asking():
        while not done.wait(0.01):
            is_blocked(graftd, "x.ads", KID), is_blocked(graftd, "www")

    asker = threading.Thread(target=keep_asking)
    asker.start()
    try:
        everyone, kids = graftd.ctl("top", "--once"), graftd.request("top", view="kids")[0]
    finally:
        done.set()
        asker.join()
    second_table = everyone.partition("BLOCKED")[2]
    assert "x.ads.example." in second_table and "kids" in second_table and "www" not in second_table
    assert [each["name"] for each in kids["names"]] == ["x.ads.example."]
