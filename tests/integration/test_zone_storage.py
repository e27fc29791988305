"""Zones on disk: crashes, full disks, damage, and what wins over a configured file."""

import json
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.graftd import run_program, sanitizers
from support.messages import addresses, error_codes, rcode
from support.waiting import eventually
from support.zones import make_zone

NAME = "lan.example."


def version(number, hosts=0, name=NAME):
    padding = "".join(f"host{host} TXT v{number}\n" for host in range(hosts))
    return make_zone(name, f"www A 198.51.100.{number % 256}\n{padding}", serial=number)


def served(graftd):
    """The number of the version that answers, or else the rcode."""
    reply = graftd.ask(f"www.{NAME}", rd=False)
    return int(addresses(reply)[0].split(".")[-1]) if reply.answer else rcode(reply)


def set_www(graftd, number):
    return graftd.try_ctl("zone", "update", NAME, "-", input=f"del www\nadd www 60 A 198.51.100.{number}")


def crash(graftd):
    graftd.stop(signal.SIGKILL)
    graftd.start()


def stored_files(graftd):
    return sorted(graftd.state.glob("zones/lan.example-*/*"))


def listing(graftd):
    return json.loads(graftd.ctl("--json", "zone", "list"))["zones"]


class Churn:
    """Changes a zone without pause, and knows what it must hold: a set of marks, now and one change ago."""

    def __init__(self, graftd):
        self.graftd = graftd
        self.random = random.Random(1)
        self.acknowledged = 0
        graftd.load(self.zone(0))
        graftd.load(self.zone(1))
        self.current, self.previous = {1}, {0}
        self.count = 1

    def zone(self, mark):
        return make_zone(NAME, "\n".join([f"a{mark} TXT x\nz{mark} TXT x", version(1, 2000).text]))

    def next_change(self):
        self.count += 1
        mark, roll = self.count, self.random.random()
        if roll < 0.1:
            return ["rollback", NAME], "", self.previous
        if roll < 0.3:
            return ["load", NAME, "-"], self.zone(mark).text, {mark}
        return ["update", NAME, "-"], f"add a{mark} 1 TXT x\nadd z{mark} 1 TXT x", self.current | {mark}

    def change(self):
        """If the change is cut off, returns what it would have made."""
        command, text, marks = self.next_change()
        result = self.graftd.try_ctl("zone", *command, input=text)
        if result.returncode != 0:
            assert "cannot reach" in result.stderr or "incomplete" in result.stderr, result.stderr
            return marks
        self.current, self.previous = marks, self.current
        self.acknowledged += 1
        return None

    def run(self):
        while not (cut_off := self.change()):
            pass
        return cut_off

    def check(self, cut_off):
        owners = [line.partition(".")[0] for line in self.graftd.ctl("zone", "dump", NAME).splitlines()]
        firsts, lasts = ({int(owner[1:]) for owner in owners if owner[0] == end} for end in "az")
        assert firsts == lasts and sum(owner.startswith("host") for owner in owners) == 2000
        if firsts != self.current:
            assert firsts == cut_off
            self.current, self.previous = firsts, self.current


def test_nothing_acknowledged_is_lost_however_the_daemon_is_killed(lab, build):
    graftd = lab.graftd()
    churn = Churn(graftd)
    moments = random.Random(2)
    with ThreadPoolExecutor() as pool:
        while churn.acknowledged < (30 if sanitizers(build) else 120):
            # The moment is drawn from the span of a few changes, so a slow machine needs no more rounds.
            began = time.monotonic()
            assert churn.change() is None
            span = 3 * (time.monotonic() - began)
            cut_off = pool.submit(churn.run)
            time.sleep(moments.uniform(0, span))
            graftd.stop(signal.SIGKILL)
            marks = cut_off.result()
            graftd.start()
            churn.check(marks)
    assert "damaged" not in graftd.log
    assert not list(graftd.state.glob("zones/*/*.new"))


def test_many_updates_are_folded_into_one_copy_and_the_last_can_still_be_undone(lab):
    graftd = lab.graftd()
    graftd.load(version(1))
    for number in range(2, 80):
        assert set_www(graftd, number).returncode == 0
        if number in (33, 34):
            graftd.ctl("zone", "rollback", NAME)
            assert served(graftd) == number - 1
            graftd.ctl("zone", "rollback", NAME)
    assert len(stored_files(graftd)) < 40
    crash(graftd)
    assert served(graftd) == 79


def test_an_update_writes_by_its_own_size(lab):
    graftd = lab.graftd()
    graftd.load(version(1, hosts=20000))
    before = stored_files(graftd)
    set_www(graftd, 2)
    assert [file.stat().st_size < 500 for file in stored_files(graftd) if file not in before] == [True]


def test_a_change_that_cannot_be_stored_is_refused_and_leaves_nothing_behind(lab):
    graftd = lab.graftd()
    graftd.load(version(1))
    graftd.load(version(2))
    before = stored_files(graftd)
    with graftd.no_room_past(50_000):
        results = [graftd.try_ctl("zone", "load", NAME, "-", input=version(3, hosts=5000).text)]
    with graftd.no_room_past(40):
        results += [
            set_www(graftd, 4),
            *(graftd.try_ctl("zone", verb, NAME) for verb in ("rollback", "remove")),
        ]
    for result in results:
        assert result.returncode == 1 and "is unchanged: cannot write" in result.stderr
    assert (served(graftd), stored_files(graftd)) == (2, before)

    assert set_www(graftd, 5).returncode == 0
    crash(graftd)
    assert served(graftd) == 5


def flip(position):
    return lambda data: data[:position] + bytes([data[position] ^ 0x40]) + data[position:][1:]


DAMAGE = {
    "a flipped bit": flip(40),
    "a flipped version": flip(19),
    "cut short": lambda data: data[:-8],
    "emptied": lambda data: b"",
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("file_name", ["1", "2", "manifest"])
def test_a_damaged_file_is_named_and_kept_and_never_served(lab, file_name, damage):
    graftd = lab.graftd()
    graftd.load(version(1))
    graftd.load(version(1, name="other.example."))
    set_www(graftd, 2)
    graftd.stop()
    file = stored_files(graftd)[0].with_name(file_name)
    damaged = DAMAGE[damage](file.read_bytes())
    file.write_bytes(damaged)

    graftd.start()
    eventually(lambda: f"{file} is damaged" in graftd.log, "the file is named")
    assert served(graftd) == ("REFUSED" if file_name == "manifest" else "SERVFAIL")
    assert addresses(graftd.ask("www.other.example.")) == ["198.51.100.1"]

    graftd.load(version(3))
    graftd.load(version(4))
    crash(graftd)
    assert served(graftd) == 4
    assert [kept.read_bytes() for kept in graftd.state.glob(f"zones/damaged/*/{file_name}")] == [damaged]


def test_a_zone_with_a_lost_file_fails_with_a_reason_until_it_is_rolled_back(lab):
    graftd = lab.graftd()
    graftd.load(version(1))
    graftd.load(version(2))
    graftd.stop()
    stored_files(graftd)[1].unlink()
    graftd.start()
    reply = graftd.ask(f"www.{NAME}")
    assert rcode(reply) == "SERVFAIL" and error_codes(reply)
    assert "damaged" in graftd.ctl("zone", "list") and "damaged" in set_www(graftd, 3).stderr
    graftd.ctl("zone", "rollback", NAME)
    assert served(graftd) == 1


def test_any_name_is_stored_inside_the_state_folder(lab):
    graftd = lab.graftd()
    longest = ".".join(["\\255" * 63] * 3)
    names = [
        ".",
        "\\.\\./\\.\\./x.",
        "a/b.",
        "a_b.",
        "\\000.",
        "damaged.",
        *(f"{longest}.{'x' * 60}{n}." for n in "12"),
    ]
    for name in names:
        graftd.ctl("zone", "load", name, "-", input="@ 60 SOA . . 1 1 1 1 1\n")
    before = listing(graftd)
    crash(graftd)
    assert listing(graftd) == before and len(before) == len(names)
    assert len(list(graftd.state.glob("zones/*/manifest"))) == len(names)


def test_two_daemons_cannot_share_a_state_folder(lab):
    first = lab.graftd()
    second = lab.graftd(start=False, server=dict(state_dir=first.state))
    result = run_program(second.build / "graftd", "--config", second.config_file)
    assert result.returncode == 1 and str(first.state) in result.stderr


class TestConfiguredFile:
    @pytest.fixture
    def graftd(self, lab):
        return lab.graftd(zones=[version(1)])

    @staticmethod
    def edit(graftd, zone):
        graftd.write(zone.file_name, zone.text)

    @staticmethod
    def expect_in_log(graftd, text):
        eventually(lambda: text in graftd.log, f"the log says {text}")

    def test_a_change_by_graftctl_stands_while_the_file_holds_the_same(self, graftd):
        set_www(graftd, 2)
        self.edit(graftd, version(1))
        crash(graftd)
        assert served(graftd) == 2 and listing(graftd)[0]["overrides-file"]
        self.expect_in_log(graftd, "stays as graftctl left it")

    def test_an_edited_file_wins_and_a_rollback_undoes_that(self, graftd):
        graftd.load(version(2))
        self.edit(graftd, version(3))
        for _ in range(2):
            crash(graftd)
            assert served(graftd) == 3 and listing(graftd)[0]["source"] == "file"
            self.expect_in_log(graftd, "replaces the version that graftctl made")
        graftd.ctl("zone", "rollback", NAME)
        crash(graftd)
        assert served(graftd) == 2

    def test_moving_the_file_leaves_the_version_to_go_back_to(self, graftd):
        graftd.load(version(2))
        self.edit(graftd, version(3))
        graftd.ctl("reload")
        graftd.reload(zone=[dict(name=NAME, file=graftd.write("moved.zone", version(3).text))])
        graftd.ctl("zone", "rollback", NAME)
        assert served(graftd) == 2

    def test_an_include_that_came_with_a_load_of_the_file_is_watched(self, graftd):
        for include in ("first", "second"):
            graftd.write(include, "www A 198.51.100.2\n")
            self.edit(graftd, make_zone(NAME, f"$INCLUDE {include}"))
            graftd.ctl(
                *(
                    ["reload"]
                    if include == "first"
                    else ["zone", "load", NAME, graftd.folder / version(1).file_name]
                )
            )
        graftd.write("second", "www A 198.51.100.3\n")
        graftd.ctl("reload")
        assert served(graftd) == 3

    def test_an_edit_to_an_included_file_counts(self, graftd):
        self.edit(graftd, make_zone(NAME, "$INCLUDE hosts"))
        for number in (2, 3):
            graftd.write("hosts", f"www A 198.51.100.{number}\n")
            graftd.restart()
            assert served(graftd) == number
            set_www(graftd, 9)
            graftd.restart()
            assert served(graftd) == 9

    def test_a_removal_stands_until_the_file_changes(self, graftd):
        graftd.ctl("zone", "remove", NAME)
        crash(graftd)
        assert served(graftd) == "REFUSED"
        self.edit(graftd, version(2))
        graftd.restart()
        assert served(graftd) == 2

    def test_a_zone_that_leaves_the_configuration_leaves_the_disk(self, graftd):
        graftd.ctl("zone", "dump", NAME)
        graftd.configure(zone=[])
        graftd.restart()
        assert served(graftd) == "REFUSED"
        eventually(lambda: not stored_files(graftd), "its files are gone")

    def test_but_what_graftctl_made_of_it_can_be_had_back(self, graftd):
        set_www(graftd, 2)
        graftd.configure(zone=[])
        graftd.restart()
        assert served(graftd) == "REFUSED"
        self.expect_in_log(graftd, "no longer configured")
        graftd.ctl("zone", "rollback", NAME)
        crash(graftd)
        assert served(graftd) == 2

    def test_the_file_stands_in_for_a_damaged_copy(self, graftd):
        set_www(graftd, 2)
        graftd.stop()
        stored_files(graftd)[1].write_bytes(b"")
        graftd.start()
        assert served(graftd) == 1
        self.expect_in_log(graftd, "going back to")
