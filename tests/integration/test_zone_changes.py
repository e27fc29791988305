"""zone update, zone diff and zone rollback."""

import contextlib
import json
import os
import pty
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.messages import addresses, rcode, records
from support.mock import always
from support.zones import make_zone, sign

NAME = "lan.example."
WWW = f"www.{NAME}"
ZONE = make_zone(
    NAME,
    """
    www A 198.51.100.1
    www A 198.51.100.2
    www TXT "hello"
    alias CNAME www
    """,
)


@pytest.fixture
def graftd(lab):
    graftd = lab.graftd()
    graftd.load(ZONE)
    return graftd


def dump(graftd):
    return graftd.ctl("zone", "dump", NAME)


def brief(graftd):
    """The records but for the SOA, with names relative to the zone."""
    lines = dump(graftd).replace(f".{NAME}", "").replace(NAME, "@").replace("\tIN", "").splitlines()
    return {" ".join(line.split()) for line in lines[1:]}


def serial(graftd):
    return graftd.ask(NAME, "SOA").answer[0][0].serial


def try_update(graftd, script):
    return graftd.try_ctl("zone", "update", NAME, "-", input=script)


def update(graftd, script):
    return graftd.ctl("zone", "update", NAME, "-", input=script)


WWW_A = {"www 3600 A 198.51.100.1", "www 3600 A 198.51.100.2"}
WWW_TXT = {'www 3600 TXT "hello"'}
NEW = {"new 60 A 198.51.100.9"}

# A script, the records that come, and those that go.
UPDATES = {
    "add": ("update add new.lan.example. 60 IN A 198.51.100.9", NEW, set()),
    "no final dot": ("update add new.lan.example 60 A 198.51.100.9", NEW, set()),
    "short forms": ("ttl 1m\nADD new a 198.51.100.9\ndel WWW txt", NEW, WWW_TXT),
    "delete a record": (f"update delete {WWW} 5 IN A 198.51.100.2", set(), {"www 3600 A 198.51.100.2"}),
    "delete an RRset": (f"update delete {WWW} IN A", set(), WWW_A),
    "delete a name": (f"update delete {WWW}", set(), WWW_A | WWW_TXT),
    "delete ANY": (f"update delete {WWW} 0 ANY ANY", set(), WWW_A | WWW_TXT),
    "the apex keeps SOA and NS": ("add @ 60 TXT x\ndelete @\nadd new 60 A 198.51.100.9", NEW, set()),
    "a TTL is for the RRset": (
        "add www 60 A 198.51.100.1",
        {record.replace("3600", "60") for record in WWW_A},
        WWW_A,
    ),
    "a CNAME replaces one": (
        "add alias 60 CNAME far.example",
        {"alias 60 CNAME far.example."},
        {"alias 3600 CNAME www"},
    ),
    "only the end must be sound": (
        "add alias 60 MX 10 mail\ndelete alias CNAME",
        {"alias 60 MX 10 mail"},
        {"alias 3600 CNAME www"},
    ),
    "origin": (f"origin {NAME}\nadd _x._tcp 60 SRV 0 0 1 a.b", {"_x._tcp 60 SRV 0 0 1 a.b"}, set()),
    "a whole session": (
        "\ufeffserver 192.0.2.53\r\nzone lan.example\r\nclass IN\r\n; a remark\r\n# another (\r\n"
        f"prereq nxdomain new.{NAME}\r\nprereq yxrrset {WWW} A 198.51.100.2\r\n"
        f"prereq yxrrset {WWW} A 198.51.100.1\r\nupdate add new.{NAME} 60 A (\r\n198.51.100.9 )\r\nshow\r\n"
        "send\r\n\r\nprereq yxdomain new\r\nupdate delete www TXT\r\nsend\r\nquit\r\nnonsense",
        NEW,
        WWW_TXT,
    ),
}


@pytest.mark.parametrize("case", UPDATES)
def test_an_update_is_one_change_that_raises_the_serial_and_lasts(graftd, case):
    script, added, deleted = UPDATES[case]
    before = brief(graftd)
    result = json.loads(graftd.ctl("--json", "zone", "update", NAME, "-", input=script))
    assert (result["added"], result["deleted"]) == (len(added), len(deleted))
    assert (brief(graftd), serial(graftd)) == (before - deleted | added, 2)
    assert result["records"] == len(brief(graftd)) + 1

    updated = dump(graftd)
    graftd.restart()
    assert dump(graftd) == updated
    graftd.ctl("zone", "rollback", NAME)
    assert (brief(graftd), serial(graftd)) == (before, 1)


# What follows a sound first line, and what the refusal says.
REFUSED = {
    "add www 60 CNAME ns": ":2: www.lan.example. has a CNAME and other data",
    "add alias 60 A 198.51.100.1": ":2: alias.lan.example. has a CNAME and other data",
    "add www.other.example 60 A 198.51.100.1": ":2: www.other.example. is outside the zone",
    "add www 60 A 198.51.100.256": "198.51.100.256",
    "add www A 198.51.100.3": ":2: the record has no TTL",
    "add www 60 SOA a b 1 1 1 1 1": ":2: the SOA record is at www",
    "add www 60 TXT (": ":2: ",
    "delete @ SOA": "without its SOA",
    "delete @ NS": "without NS",
    "update remove www": ":2: expected 'add' or 'delete'",
    "www 60 A 198.51.100.3": ":2: unknown command 'www'",
    "zone other.example": ":2: this is for the zone other.example.",
    "prereq nxdomain www": ":2: a prerequisite is not met",
    "prereq yxdomain gone": ":2: a prerequisite is not met",
    "prereq nxrrset www A": ":2: a prerequisite is not met",
    "prereq yxrrset www MX": ":2: a prerequisite is not met",
    "prereq yxrrset www A 198.51.100.1": "has other records too",
    "".join(f"add big 60 TXT {number}{'x' * 240}\n" for number in range(300)): "too big for a message",
}


def test_a_faulty_update_is_refused_whole_with_its_line(graftd):
    before = dump(graftd)
    for line, complaint in REFUSED.items():
        result = try_update(graftd, f"add new 60 A 198.51.100.9\n{line}\n")
        assert result.returncode == 1 and complaint in result.stderr, line
    assert "no 'update add'" in try_update(graftd, "send\n").stderr
    assert dump(graftd) == before
    assert "no earlier version" in graftd.try_ctl("zone", "rollback", NAME).stderr


def test_an_update_may_set_the_soa_and_the_serial_wraps_past_zero(graftd):
    update(graftd, f"add @ 60 SOA ns hostmaster {2**32 - 1} 1 1 1 1")
    assert serial(graftd) == 2**32 - 1
    update(graftd, "delete www")
    assert serial(graftd) == 1


def test_an_update_that_changes_nothing_says_so_and_leaves_the_serial(graftd):
    result = try_update(graftd, "add www 3600 A 198.51.100.1\ndelete www A 198.51.100.7")
    assert "unchanged" in result.stdout and ":2: there is no such" in result.stderr
    assert serial(graftd) == 1


def test_a_name_and_its_empty_ancestors_go_with_its_last_record(graftd):
    update(graftd, f"add a.b.{NAME} 60 A 198.51.100.9")
    assert rcode(graftd.ask(f"b.{NAME}")) == "NOERROR"
    update(graftd, f"delete a.b.{NAME} A")
    assert rcode(graftd.ask(f"b.{NAME}")) == "NXDOMAIN"


def test_a_signed_zone_is_stored_whole_and_an_update_to_it_draws_a_warning(graftd):
    graftd.load(sign(ZONE, nsec3=True))
    assert "does not sign" in try_update(graftd, "delete www TXT").stderr
    updated, denial = dump(graftd), records(graftd.ask(f"gone.{NAME}", do=True).authority)
    graftd.restart()
    assert (dump(graftd), records(graftd.ask(f"gone.{NAME}", do=True).authority)) == (updated, denial)
    assert any("NSEC3" in record for record in denial)


def test_readers_see_all_of_an_update_or_none(graftd):
    done = threading.Event()

    def read():
        while not done.is_set():
            assert len(addresses(graftd.ask(f"alias.{NAME}"))) == 1

    def move(old, new):
        update(graftd, f"delete {old}\nadd {new} 60 A 198.51.100.9\nadd alias 60 CNAME {new}")

    move("www", "host0")
    with ThreadPoolExecutor() as pool:
        reader = pool.submit(read)
        try:
            for number in range(50):
                move(f"host{number}", f"host{number + 1}")
        finally:
            done.set()
        reader.result()


def test_an_update_drops_what_was_cached_below_a_delegation_that_it_changes(lab):
    upstream = lab.mock(always("203.0.113.1"))
    graftd = lab.graftd(zones=[ZONE], forward=[dict(zone=f"far.{NAME}", servers=[upstream.endpoint])])
    update(graftd, "add far 60 NS ns.far")
    graftd.ask(f"x.far.{NAME}")
    graftd.wait_until_cached(f"x.far.{NAME}")
    update(graftd, "delete www")
    assert graftd.has_cached(f"x.far.{NAME}")
    update(graftd, "delete far")
    assert not graftd.has_cached(f"x.far.{NAME}")


def test_the_saved_cache_does_not_outlive_an_edit_that_leaves_the_serial_alone(lab):
    upstream = lab.mock(always("203.0.113.1"))
    graftd = lab.graftd(zones=[ZONE], forward=[dict(zone=f"far.{NAME}", servers=[upstream.endpoint])])
    graftd.ask(f"x.far.{NAME}")
    graftd.wait_until_cached(f"x.far.{NAME}")
    graftd.restart()
    assert graftd.has_cached(f"x.far.{NAME}")
    graftd.write(ZONE.file_name, ZONE.edited("100.2", "100.3").text)
    graftd.restart()
    assert not graftd.has_cached(f"x.far.{NAME}")


def test_a_diff_shows_what_a_load_would_change_and_changes_nothing(graftd):
    before = dump(graftd)
    assert graftd.ctl("zone", "diff", NAME, "-", input=before) == ""
    shuffled = ZONE.without("198.51.100.1").text + "www A 198.51.100.1\n"
    assert graftd.ctl("zone", "diff", NAME, "-", input=shuffled) == ""

    changed = (
        ZONE.edited("100.2", "100.3").edited("www TXT", "www 60 TXT").without("alias").text + "z A 1.1.1.1"
    )
    assert graftd.ctl("zone", "diff", NAME, "-", input=changed).replace("\t", " ").splitlines() == [
        f"-alias.{NAME} 3600 IN CNAME {WWW}",
        f"-{WWW} 3600 IN A 198.51.100.2",
        f'-{WWW} 3600 IN TXT "hello"',
        f"+{WWW} 3600 IN A 198.51.100.3",
        f'+{WWW} 60 IN TXT "hello"',
        f"+z.{NAME} 3600 IN A 1.1.1.1",
    ]
    assert dump(graftd) == before
    assert (
        graftd.ctl("zone", "diff", "new.example", "-", input=make_zone("new.example.").text).count("+") == 3
    )


def test_a_rollback_undoes_a_load_a_removal_and_itself(graftd):
    first = dump(graftd)
    graftd.load(make_zone(NAME, serial=2))
    second = dump(graftd)
    for expected in (first, second):
        graftd.restart()
        graftd.ctl("zone", "rollback", NAME)
        assert dump(graftd) == expected

    graftd.ctl("zone", "remove", NAME)
    graftd.restart()
    assert NAME not in graftd.ctl("zone", "list")
    graftd.ctl("zone", "rollback", NAME)
    assert dump(graftd) == second


@pytest.mark.parametrize("name, cause", [("absent.example", "there is no zone"), ("localhost", "built in")])
def test_only_a_loaded_zone_can_be_changed(graftd, name, cause):
    for command in (["rollback", name], ["update", name, "-"]):
        result = graftd.try_ctl("zone", *command, input="delete www")
        assert result.returncode == 1 and cause in result.stderr


def load_on_a_terminal(graftd, file):
    """Returns what the terminal was sent."""
    ours, theirs = pty.openpty()
    with subprocess.Popen(graftd.ctl_command("zone", "load", NAME, file), stderr=theirs) as client:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):  # which is how a terminal says that the other side has gone
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    assert client.returncode == 0
    return shown


def test_a_long_load_shows_progress_on_a_terminal_and_nowhere_else(graftd):
    # What makes a load long depends on the machine.
    for lines in (100_000 << doublings for doublings in range(7)):
        file = graftd.write("big.zone", make_zone(NAME, "x A 198.51.100.1\n" * lines).text)
        if shown := load_on_a_terminal(graftd, file):
            break
    assert f"% of {file.stat().st_size / 2**20:.1f} MiB".encode() in shown and shown.endswith(b" \r")
    assert graftd.try_ctl("zone", "load", NAME, file).stderr == ""
