"""Local zones: their answers, and the graftctl commands that change them."""

import codecs
import subprocess

import dns.zone
import pytest

from support.graftd import run_program
from support.messages import addresses, error_codes, flags, rcode, records, types
from support.mock import always
from support.zones import make_zone

NAME = "lan.example."
ZONE = make_zone(
    NAME,
    """
    www A 198.51.100.1
    alias CNAME www
    outside CNAME www.elsewhere.example.
    *.wild A 198.51.100.2
    taken.wild TXT "here"
    a.b.c A 198.51.100.3
    old DNAME wild
    sub NS ns.sub
    sub DS 1 13 2 0000000000000000000000000000000000000000000000000000000000000001
    ns.sub A 127.0.0.1
    hidden.sub A 198.51.100.4
    """,
)
WWW = "www.lan.example."
CHANGED = make_zone(NAME, "www A 198.51.100.99", serial=2)


class TestAnswers:
    @pytest.fixture(scope="class")
    def graftd(self, module_lab):
        return module_lab.forwarding_to(module_lab.mock(always("203.0.113.1")), zones=[ZONE])

    @pytest.mark.parametrize(
        "name, answer",
        [
            ("www", [f"{WWW} A 198.51.100.1"]),
            ("alias", [f"alias.{NAME} CNAME {WWW}", f"{WWW} A 198.51.100.1"]),
            ("x.y.wild", [f"x.y.wild.{NAME} A 198.51.100.2"]),
            ("outside", [f"outside.{NAME} CNAME www.elsewhere.example."]),
            (
                "x.old",
                [
                    f"old.{NAME} DNAME wild.{NAME}",
                    f"x.old.{NAME} CNAME x.wild.{NAME}",
                    f"x.wild.{NAME} A 198.51.100.2",
                ],
            ),
        ],
    )
    def test_data_is_authoritative(self, graftd, name, answer):
        reply = graftd.ask(f"{name}.{NAME}", rd=False)
        assert (rcode(reply), records(reply.answer)) == ("NOERROR", answer)
        assert "AA" in flags(reply)

    @pytest.mark.parametrize("rd", [False, True])
    @pytest.mark.parametrize(
        "name, rrtype, status",
        [
            ("www", "AAAA", "NOERROR"),
            ("b.c", "A", "NOERROR"),
            ("taken.wild", "A", "NOERROR"),
            ("missing", "A", "NXDOMAIN"),
            ("below.taken.wild", "A", "NXDOMAIN"),
        ],
    )
    def test_a_negative_answer_has_the_soa_with_its_minimum_ttl(self, graftd, name, rrtype, status, rd):
        reply = graftd.ask(f"{name}.{NAME}", rrtype, rd=rd)
        assert (rcode(reply), reply.answer, types(reply.authority)) == (status, [], ["SOA"])
        assert reply.authority[0].ttl == 300

    def test_a_name_below_a_cut_gets_a_referral_with_glue(self, graftd):
        reply = graftd.ask(f"hidden.sub.{NAME}", rd=False)
        assert "AA" not in flags(reply) and not reply.answer
        assert records(reply.authority) == [f"sub.{NAME} NS ns.sub.{NAME}"]
        assert records(reply.additional) == [f"ns.sub.{NAME} A 127.0.0.1"]

    def test_with_recursion_an_alias_is_followed_out_of_the_zone(self, graftd):
        expected = [f"outside.{NAME} CNAME www.elsewhere.example.", "www.elsewhere.example. A 203.0.113.1"]
        assert records(graftd.ask(f"outside.{NAME}").answer) == expected
        graftd.wait_until_cached("www.elsewhere.example.")
        assert records(graftd.ask(f"outside.{NAME}").answer) == expected

    def test_without_recursion_other_names_are_refused_with_a_reason(self, graftd):
        reply = graftd.ask("never-asked.example.", rd=False)
        assert rcode(reply) == "REFUSED" and error_codes(reply)


@pytest.fixture
def graftd(lab):
    graftd = lab.graftd()
    graftd.load(ZONE)
    return graftd


def content(text):
    return dns.zone.from_text(text, NAME, relativize=False)


def dump(graftd):
    return content(graftd.ctl("zone", "dump", NAME))


def test_dig_sees_a_zone_loaded_swapped_and_removed(lab):
    graftd = lab.graftd()
    graftd.ctl("zone", "load", "lan.example", graftd.write("first.zone", ZONE.text))
    assert graftd.dig(WWW).answer == [f"{WWW} A 198.51.100.1"]
    assert "lan.example" in graftd.ctl("zone", "list")

    graftd.ctl("zone", "load", "LAN.example.", graftd.write("second.zone", CHANGED.text))
    assert graftd.dig(WWW).answer == [f"{WWW} A 198.51.100.99"]
    assert graftd.dig(f"alias.{NAME}").status == "NXDOMAIN"

    graftd.ctl("zone", "remove", NAME)
    assert graftd.dig(WWW, "+norecurse").status == "REFUSED"
    assert "lan.example" not in graftd.ctl("zone", "list")


def test_a_dump_has_every_record_in_canonical_order(graftd):
    dumped = dump(graftd)
    assert dumped == content(ZONE.text)
    assert list(dumped.nodes) == sorted(dumped.nodes)


def test_a_large_zone_is_streamed_in_and_out(graftd):
    hosts = "\n".join(f"host{number} A 198.51.100.{number % 256}" for number in range(20000))
    graftd.load(make_zone(NAME, hosts))
    assert addresses(graftd.ask(f"host19999.{NAME}")) == ["198.51.100.31"]
    assert graftd.ctl("zone", "dump", NAME).count("198.51.100.") == 20000


def test_ds_comes_from_the_parent_when_the_child_is_loaded_too(graftd):
    graftd.load(make_zone(f"sub.{NAME}", "hidden A 198.51.100.5"))
    assert types(graftd.ask(f"sub.{NAME}", "DS", rd=False).answer) == ["DS"]
    assert addresses(graftd.ask(f"hidden.sub.{NAME}", rd=False)) == ["198.51.100.5"]


def test_a_zone_hides_what_was_cached_and_is_seen_through_a_cached_alias(lab):
    def script(query):
        alias = [f"{query.name} 3600 CNAME {WWW}"] if query.name != WWW else []
        return query.reply(*alias, f"{WWW} 3600 A 203.0.113.1")

    graftd = lab.forwarding_to(lab.mock(script))
    assert addresses(graftd.ask("alias.example.")) == ["203.0.113.1"]
    graftd.wait_until_cached("alias.example.", WWW)

    graftd.load(ZONE)
    assert addresses(graftd.ask(WWW)) == ["198.51.100.1"]
    assert addresses(graftd.ask("alias.example.")) == ["198.51.100.1"]


SAVED_FORMS = {
    "byte-order mark": codecs.BOM_UTF8 + CHANGED.text.encode(),
    "UTF-16 with CRLF": CHANGED.text.replace("\n", "\r\n").encode("utf-16"),
    "no final newline": CHANGED.text.rstrip().encode(),
    "Windows age stamps": CHANGED.text.replace("www A", "www [AGE:3636304] 3600 A").encode(),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_file_is_read_as_people_save_it(graftd, form):
    file = graftd.folder / "saved.zone"
    file.write_bytes(SAVED_FORMS[form])
    graftd.ctl("zone", "load", NAME, file)
    assert dump(graftd) == content(CHANGED.text)


def test_an_included_file_is_read_too(graftd):
    hosts = graftd.write("hosts.inc", "www A 198.51.100.99\n")
    zone = make_zone(NAME, f"$INCLUDE {hosts}", serial=2)
    graftd.ctl("zone", "load", NAME, graftd.write("main.zone", zone.text))
    assert dump(graftd) == content(CHANGED.text)


def test_records_outside_the_zone_are_skipped_with_a_warning(graftd):
    file = graftd.write("stray.zone", CHANGED.text + "stray.example. A 198.51.100.6\n")
    result = graftd.try_ctl("zone", "load", NAME, file)
    assert result.returncode == 0
    assert "stray.zone:7" in result.stderr
    assert dump(graftd) == content(CHANGED.text)


# What to append to CHANGED, which has six lines, and a word of the cause.
BAD_LINES = {
    "syntax": ("bad A 198.51.100.256", "198.51.100.256"),
    "CNAME beside other data": ("www CNAME ns", "CNAME"),
    "include loop": ("$INCLUDE {file}", "include"),
    "missing include": ("$INCLUDE {file}.absent", "absent"),
    "endless $GENERATE": ("$GENERATE 1-2000000000 host$ A 198.51.100.1", "$GENERATE"),
}


@pytest.mark.parametrize("fault", BAD_LINES)
def test_a_bad_file_is_refused_with_its_line_and_the_live_zone_stays(graftd, fault):
    line, cause = BAD_LINES[fault]
    file = graftd.write("bad.zone", CHANGED.text + line.format(file=graftd.folder / "bad.zone") + "\n")
    for command in ("check", "load"):
        result = graftd.try_ctl("zone", command, NAME, file)
        assert result.returncode == 1
        assert "bad.zone:7" in result.stderr and cause.lower() in result.stderr.lower()
    assert dump(graftd) == content(ZONE.text)


@pytest.mark.parametrize("text", ["", CHANGED.without("SOA").text], ids=["empty", "other records"])
def test_a_file_without_an_soa_is_refused(graftd, text):
    result = graftd.try_ctl("zone", "load", NAME, graftd.write("bad.zone", text))
    assert result.returncode == 1
    assert "bad.zone" in result.stderr and "SOA" in result.stderr
    assert dump(graftd) == content(ZONE.text)


def test_a_client_that_dies_half_way_changes_nothing_and_blocks_nobody(graftd):
    # A whole zone so far, and far more than a pipe holds: graftctl has read most of it when write() returns.
    text = CHANGED.text + "".join(f'host{number} TXT "{"x" * 200}"\n' for number in range(5000))
    with subprocess.Popen(graftd.ctl_command("zone", "load", NAME, "-"), stdin=subprocess.PIPE) as client:
        try:
            client.stdin.write(text.encode())
            client.stdin.flush()
            graftd.load(make_zone("during.example."))
            assert addresses(graftd.ask(WWW)) == ["198.51.100.1"]
        finally:
            client.kill()
            client.wait()

    graftd.load(make_zone("after.example."))
    assert dump(graftd) == content(ZONE.text)
    graftd.load(CHANGED)
    assert dump(graftd) == content(CHANGED.text)


def test_checking_needs_no_daemon(build, tmp_path):
    command = [build / "graftctl", "--socket", tmp_path / "absent", "zone", "check", NAME, "-"]
    assert run_program(*command, input=ZONE.text).returncode == 0


@pytest.mark.parametrize("command", ["remove", "dump"])
def test_a_zone_that_is_not_loaded_is_named_in_the_refusal(graftd, command):
    result = graftd.try_ctl("zone", command, "absent.example")
    assert result.returncode == 1 and "absent.example" in result.stderr
