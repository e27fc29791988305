"""Blocklists: their commands, their place in the configuration, and what survives a restart."""

import gzip
import json
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import dns.message
import pytest

from support.clients import Tcp, Udp
from support.graftd import run_program
from support.messages import addresses, error_codes, error_text, question, rcode
from support.mock import always
from support.primaries import Bind, Key, difference
from support.waiting import eventually
from support.zones import make_zone

UPSTREAM = "198.51.100.1"
EDE_BLOCKED = 15
ERROR_PAGE = "<html><body>\nlists.example\n502 Bad Gateway</body></html>\n"


@pytest.fixture
def graftd(lab):
    return lab.forwarding_to(lab.mock(always(UPSTREAM)), start=False)


def start_with_file(graftd, text, **keys):
    graftd.configure(blocklist=[dict(name="ads", file=graftd.write("ads.txt", text), **keys)])
    graftd.start()


def load(graftd, text, *options, name="ads"):
    return json.loads(graftd.ctl("--json", "blocklist", "load", name, "-", *options, input=text))


def listed(graftd):
    return {
        entry["name"]: entry for entry in json.loads(graftd.ctl("--json", "blocklist", "list"))["blocklists"]
    }


def blocked(graftd, labels="abc"):
    """Which of a.example, b.example and c.example are. The others must resolve."""
    replies = {label: graftd.ask(f"{label}.example.") for label in labels}
    assert all(error_codes(reply) or addresses(reply) == [UPSTREAM] for reply in replies.values())
    return "".join(label for label, reply in replies.items() if error_codes(reply) == [EDE_BLOCKED])


def test_a_list_is_loaded_replaced_and_removed(graftd):
    graftd.start()
    assert blocked(graftd) == ""
    result = graftd.try_ctl("blocklist", "load", "ads", "-", input="# ads\n||a.example^\n||b.example/x\n")
    assert result.stdout == (
        "blocklist ads loaded: 1 rule, 0 duplicates, action nxdomain\n"
        "3 lines: 1 used, 1 ignored, 1 unusable\n"
    )
    assert "(standard input):3: '||b.example/x': only names" in result.stderr
    assert blocked(graftd) == "a"
    assert error_text(graftd.ask("x.a.example.")) == "blocked by list ads, rule ||a.example^"
    assert "blocked by list ads, rule ||a.example^" in graftd.ctl("explain", "a.example")
    assert json.loads(graftd.ctl("--json", "stats"))["answers.blocked"] == 2

    assert load(graftd, "b.example")["replaced"]
    assert blocked(graftd) == "b"
    assert graftd.ctl("blocklist", "list").splitlines()[1].split() == [
        "ads",
        "nxdomain",
        "1",
        "0",
        "graftctl",
    ]

    graftd.ctl("blocklist", "remove", "ads")
    assert (blocked(graftd), listed(graftd)) == ("", {})
    assert graftd.try_ctl("blocklist", "remove", "ads").returncode == 1


def test_a_list_keeps_its_action_unless_given_another(graftd):
    graftd.start()
    load(graftd, "a.example", "--action", "null")
    load(graftd, "a.example\nb.example")
    assert addresses(graftd.ask("b.example.")) == ["0.0.0.0"]
    load(graftd, "b.example", "--action", "allow", name="wanted")
    assert blocked(graftd) == "a"


def test_a_refused_load_leaves_the_old_list(graftd):
    graftd.start()
    load(graftd, "a.example")
    for arguments, text, status, cause in [
        (["ads", "-"], ERROR_PAGE, 1, "web page"),
        (["ads", "-"], "", 1, "no line is usable"),
        (["ads", graftd.folder / "missing"], "", 1, "missing"),
        (["ads", "-", "--action", "deny"], "b.example", 2, "not an action"),
        (["../ads", "-"], "b.example", 2, "cannot name a list"),
    ]:
        result = graftd.try_ctl("blocklist", "load", *arguments, input=text)
        assert result.returncode == status and cause in result.stderr
    graftd.restart()
    assert blocked(graftd) == "a"


def test_a_list_that_cannot_be_stored_is_refused(graftd):
    graftd.start()
    (graftd.state / "blocklists").write_text("in the way")
    result = graftd.try_ctl("blocklist", "load", "ads", "-", input="a.example")
    assert result.returncode == 1 and "blocklists" in result.stderr
    assert blocked(graftd) == ""


@pytest.mark.parametrize("text", ["0.0.0.0 Bücher.example", "bücher.example CNAME ."])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_is_read_as_it_was_saved(graftd, text, encoding):
    graftd.start()
    file = graftd.folder / "list.gz"
    file.write_bytes(gzip.compress(f"{text}\r\n".encode(encoding)))
    graftd.ctl("blocklist", "load", "ads", file)
    assert rcode(graftd.ask("xn--bcher-kva.example.")) == "NXDOMAIN"


def test_acknowledged_changes_survive_a_kill(graftd):
    graftd.start()
    load(graftd, "a.example\n?", "--action", "refuse")
    load(graftd, "b.example", name="gone")
    graftd.ctl("blocklist", "remove", "gone")
    before = listed(graftd)
    graftd.stop(signal.SIGKILL)
    graftd.start()
    assert (blocked(graftd), listed(graftd)) == ("a", before)
    assert rcode(graftd.ask("a.example.")) == "REFUSED"


def test_the_later_of_the_file_and_graftctl_wins(graftd):
    start_with_file(graftd, "a.example")
    assert "until that file changes" in load(graftd, "b.example")["warnings"][0]
    graftd.restart()
    assert blocked(graftd) == "b" and listed(graftd)["ads"]["overrides-file"]

    graftd.write("ads.txt", "c.example")
    graftd.restart()
    assert blocked(graftd) == "c" and "replaces the version that graftctl made" in graftd.log

    graftd.ctl("blocklist", "remove", "ads")
    graftd.restart()
    assert blocked(graftd) == ""

    graftd.stop()
    start_with_file(graftd, "c.example", action="refuse")
    assert rcode(graftd.ask("c.example.")) == "REFUSED"

    load(graftd, "a.example", name="other")
    graftd.configure(blocklist=[])
    graftd.restart()
    assert (blocked(graftd), list(listed(graftd))) == ("a", ["other"])


def test_a_rollback_returns_to_the_version_before_and_is_itself_undone_by_another(graftd):
    graftd.start()
    assert "there is no blocklist ads" in graftd.try_ctl("blocklist", "rollback", "ads").stderr
    load(graftd, "a.example", "--action", "refuse")
    assert "no earlier version" in graftd.try_ctl("blocklist", "rollback", "ads").stderr
    load(graftd, "b.example", "--action", "nxdomain")
    assert "ads rolled back: 1 rule, 0 duplicates, action refuse" in graftd.ctl(
        "blocklist", "rollback", "ads"
    )
    graftd.stop(signal.SIGKILL)
    graftd.start()
    assert blocked(graftd) == "a" and rcode(graftd.ask("a.example.")) == "REFUSED"
    graftd.ctl("blocklist", "rollback", "ads")
    assert blocked(graftd) == "b"

    graftd.ctl("blocklist", "remove", "ads")
    graftd.ctl("blocklist", "rollback", "ads")
    assert blocked(graftd) == "b"


def test_a_rollback_undoes_a_bad_download_until_the_file_changes_again(graftd):
    start_with_file(graftd, "a.example")
    graftd.write("ads.txt", "b.example")
    graftd.ctl("reload")
    assert "until that file changes" in graftd.try_ctl("blocklist", "rollback", "ads").stderr
    graftd.restart()
    assert blocked(graftd) == "a"
    graftd.write("ads.txt", "c.example")
    graftd.ctl("reload")
    assert blocked(graftd) == "c"


def test_a_list_is_dumped_and_compared_with_a_file(graftd):
    graftd.start()
    assert graftd.ctl("blocklist", "diff", "ads", "-", input="a.example") == "+a.example\n"
    assert graftd.try_ctl("blocklist", "dump", "ads").returncode == 1
    load(graftd, "# ads\n||B.example^\n127.0.0.1 a.example")
    assert graftd.ctl("blocklist", "dump", "ads") == "0.0.0.0 a.example\n||b.example^\n"
    changes = graftd.ctl("blocklist", "diff", "ads", "-", input="||b.example^\nc.example")
    assert changes == "-0.0.0.0 a.example\n+c.example\n"
    assert blocked(graftd) == "ab"


def test_there_is_room_for_64_lists_however_they_come(graftd):
    tables = [dict(name=f"n{number}", file=graftd.write("one.txt", "c.example")) for number in range(64)]
    graftd.configure(blocklist=tables[:63])
    graftd.start()
    load(graftd, "a.example")
    graftd.ctl("blocklist", "remove", "ads")
    load(graftd, "b.example", name="last")
    graftd.configure(blocklist=tables)
    for command in (["blocklist", "load", "more", "-"], ["blocklist", "rollback", "ads"], ["reload"]):
        assert "at most 64 blocklists" in graftd.try_ctl(*command, input="a.example").stderr
    assert blocked(graftd) == "bc"


class TestReloadOnAFullDisk:
    @pytest.fixture(params=["edited", "taken out"])
    def behind(self, request, graftd):
        """The disk still has the list with a.example. Gives the table that was configured."""
        start_with_file(graftd, "a.example")
        graftd.ctl("reload")  # which waits for the copy to be stored, as a start does not
        tables = graftd.settings["blocklist"]
        graftd.write("ads.txt", "b.example")
        graftd.configure(blocklist=tables if request.param == "edited" else [])
        with graftd.no_room_past(40):
            assert "cannot write" in graftd.try_ctl("reload").stderr
        assert blocked(graftd) == ("b" if request.param == "edited" else "")
        return tables

    def test_going_back_to_the_stored_file_is_a_change(self, graftd, behind):
        graftd.write("ads.txt", "a.example")
        graftd.configure(blocklist=behind)
        graftd.ctl("reload")
        assert blocked(graftd) == "a"

    def test_a_later_load_stands(self, graftd, behind):
        load(graftd, "c.example")
        graftd.stop(signal.SIGKILL)
        graftd.start()
        assert blocked(graftd) == "c"


def test_a_bad_file_stops_a_start_only_if_there_is_no_older_copy(graftd):
    graftd.configure(blocklist=[dict(name="ads", file=graftd.write("ads.txt", ERROR_PAGE))])
    for options in ([], ["--check"]):
        result = run_program(graftd.build / "graftd", "--config", graftd.config_file, *options)
        assert result.returncode == 1 and "ads.txt:1: this is a web page" in result.stderr

    start_with_file(graftd, "a.example")
    graftd.write("ads.txt", ERROR_PAGE)
    graftd.restart()
    assert blocked(graftd) == "a" and "stays as it was" in graftd.log


def test_a_damaged_copy_is_named_kept_and_not_served(graftd):
    start_with_file(graftd, "a.example")
    load(graftd, "b.example", name="other")
    graftd.stop()
    for part in (graftd.state / "blocklists").glob("*/1"):
        part.write_bytes(part.read_bytes().replace(b"example", b"exemple"))
    graftd.start()
    assert blocked(graftd) == "a" and "the stored blocklist other is not used" in graftd.log
    assert len(list((graftd.state / "blocklists" / "damaged").glob("*/1"))) == 2


@pytest.mark.parametrize(
    "tables, cause",
    [
        ([dict(name="a b", file="x")], "cannot name a list"),
        ([dict(name="ads", file="x")] * 2, "already a [[blocklist]]"),
        ([dict(name="ads", file="x", action="nul")], '"null"'),
        ([dict(name="ads")], "file"),
        ([dict(name="ads", primaries=["127.0.0.1"])], '"zone"'),
        ([dict(name="ads", file="x", zone="rpz")], '"primaries"'),
        ([dict(name="ads", primaries=["127.0.0.1"], zone="rpz", key="none")], "none"),
    ],
)
def test_a_bad_table_is_refused(graftd, tables, cause):
    graftd.configure(blocklist=tables)
    result = run_program(graftd.build / "graftd", "--config", graftd.config_file, "--check")
    assert result.returncode == 1 and cause in result.stderr


def test_a_policy_zone_follows_its_primary_and_outlives_it(lab, graftd):
    key = Key()
    primary = lab.real_primary(
        Bind, make_zone("rpz.test.", "a.example CNAME .", serial=1), key, graftd.endpoint
    )
    table = dict(name="feed", primaries=[primary.endpoint], zone="rpz.test", key=key.name)
    graftd.configure(blocklist=[table], key=[key.table(graftd)])
    graftd.start()
    eventually(lambda: blocked(graftd) == "a", "the first copy blocks")
    primary.publish(make_zone("rpz.test.", "b.example CNAME .", serial=2))
    eventually(lambda: blocked(graftd) == "b", "NOTIFY brings the second")
    assert "primaries" in graftd.try_ctl("blocklist", "load", "feed", "-", input="c.example").stderr

    primary.stop()
    graftd.configure(blocklist=[table | dict(action="refuse")])
    graftd.restart()
    assert rcode(graftd.ask("b.example.")) == "REFUSED"

    graftd.configure(blocklist=[])
    graftd.restart()
    assert blocked(graftd) == ""


def test_a_policy_zone_is_kept_up_by_binds_increments(lab, graftd):
    versions = [
        "a.example CNAME .\nx.test A 192.0.2.1\nx.test A 192.0.2.2\n32.1.2.0.192.rpz-ip CNAME .",
        "b.example CNAME .\n*.b.example CNAME *.\nx.test 5 A 192.0.2.2\nx.test TXT t",
        "b.example CNAME rpz-passthru.\nc.example CNAME .\nx.test CNAME rpz-drop.",
    ]
    key = Key()
    primary = lab.real_primary(Bind, make_zone("rpz.test.", versions[0]), key, graftd.endpoint)
    table = dict(name="feed", primaries=[primary.endpoint], zone="rpz.test", key=key.name)
    graftd.configure(blocklist=[table], key=[key.table(graftd)])
    graftd.start()
    graftd.wait_for_log("transferred serial 1")

    for serial, text in enumerate(versions[1:], 2):
        zone = make_zone("rpz.test.", text, serial=serial)
        primary.publish(zone)
        graftd.wait_for_log(f"transferred serial {serial} from {primary.endpoint} by IXFR")
        assert graftd.ctl("blocklist", "diff", "feed", "-", input=zone.text) == ""
    before = listed(graftd)
    # The address of the zone's name server is a rule too.
    assert (blocked(graftd), before["feed"]["rules"], before["feed"]["unusable"]) == ("c", 4, 0)

    primary.stop()
    graftd.stop(signal.SIGKILL)
    graftd.start()
    assert (blocked(graftd), listed(graftd)) == ("c", before)
    assert graftd.ctl("blocklist", "diff", "feed", "-", input=zone.text) == ""


def test_an_increment_that_does_not_fit_is_followed_by_a_whole_transfer(lab, graftd):
    primary = lab.scripted_primary(make_zone("rpz.test.", "a.example CNAME ."))
    graftd.configure(blocklist=[dict(name="feed", primaries=[primary.endpoint], zone="rpz.test")])
    graftd.start()
    graftd.wait_for_log("transferred serial 1")
    primary.zone = make_zone("rpz.test.", "b.example CNAME .", serial=2)
    primary.faults["IXFR"] = difference(make_zone("rpz.test.", "c.example CNAME ."), primary.zone)
    graftd.ctl("transfer", "refresh", "rpz.test")
    graftd.wait_for_log(f"transferred serial 2 from {primary.endpoint} by AXFR")
    assert blocked(graftd) == "b" and "is not among the rules" in graftd.log


def test_a_list_that_is_given_another_zone_drops_its_copy(lab, graftd):
    primary = lab.scripted_primary(make_zone("rpz.test.", "a.example CNAME ."))
    table = dict(name="feed", primaries=[primary.endpoint], zone="rpz.test")
    graftd.configure(blocklist=[table])
    graftd.start()
    graftd.wait_for_log("transferred serial 1")
    primary.stop()
    graftd.reload(blocklist=[table | dict(action="refuse")])
    assert rcode(graftd.ask("a.example.")) == "REFUSED"
    graftd.reload(blocklist=[table | dict(zone="other.test")])
    assert (blocked(graftd), listed(graftd)) == ("", {})


def test_a_new_action_for_a_damaged_copy_leaves_it_blocking_until_the_next_transfer(lab, graftd):
    primary = lab.scripted_primary(make_zone("rpz.test.", "a.example CNAME ."))
    table = dict(name="feed", primaries=[primary.endpoint], zone="rpz.test")
    graftd.configure(blocklist=[table])
    graftd.start()
    graftd.wait_for_log("transferred serial 1")
    (part,) = (graftd.state / "blocklists").glob("*/1")
    part.write_bytes(part.read_bytes().replace(b"example", b"exemple"))
    assert "keeps its old settings" in graftd.reload(blocklist=[table | dict(action="refuse")])["warnings"][0]
    assert blocked(graftd) == "a"
    graftd.ctl("transfer", "refresh", "rpz.test")
    eventually(lambda: rcode(graftd.ask("a.example.")) == "REFUSED", "the whole zone has come again")


def test_no_query_is_lost_or_let_through_while_a_list_is_swapped(graftd):
    swaps = 100
    filler = "".join(f"host{number}.filler.example\n" for number in range(5000))
    queries = [question(name).to_wire() for name in ("x.ads.example.", "www.example.")] * 16
    done = threading.Event()

    def swap(number):
        graftd.request(
            "blocklist load", filler + ("ads.example" if number % 2 else "*.ads.example"), name="ads"
        )

    def distinct_replies(transport):
        """A lost answer ends this with a timeout."""
        replies = set()
        with transport(graftd.endpoint) as client:
            while not done.is_set():
                for query in queries:
                    client.send(query)
                replies.update(client.receive_wire() for _ in queries)
        return map(dns.message.from_wire, replies)

    graftd.start()
    swap(0)
    with ThreadPoolExecutor() as pool:
        clients = [pool.submit(distinct_replies, transport) for transport in (Udp, Tcp)]
        try:
            for number in range(1, swaps + 1):
                swap(number)
        finally:
            done.set()

    for client in clients:
        assert {
            (str(reply.question[0].name), rcode(reply), error_text(reply)) for reply in client.result()
        } == {
            ("www.example.", "NOERROR", ""),
            ("x.ads.example.", "NXDOMAIN", "blocked by list ads, rule ads.example"),
            ("x.ads.example.", "NXDOMAIN", "blocked by list ads, rule *.ads.example"),
        }
