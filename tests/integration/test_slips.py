"""What people type or export by mistake does what they meant, or says why it cannot."""

import json
import os
import pty
import select
import signal
import subprocess
import termios

import pytest

from support.graftd import run_program
from support.messages import addresses, rcode
from support.mock import always
from support.waiting import PATIENCE
from support.zones import make_zone

SHOP = "shop.example."
HEAD = "@ 60 SOA ns. admin. 1 2 3 4 5\n@ 60 NS ns.\n"


@pytest.fixture(scope="module")
def graftd(module_lab):
    return module_lab.forwarding_to(module_lab.mock(always("198.51.100.1")))


def load(graftd, text):
    return graftd.try_ctl("zone", "load", SHOP, "-", input=text)


def test_an_soa_owner_without_its_dot_is_the_apex(graftd):
    result = load(graftd, "shop.example 60 IN SOA ns. admin. 1 2 3 4 5\nshop.example 60 A 192.0.2.1\n")
    assert result.returncode == 0 and "lacks its final dot" in result.stderr
    assert addresses(graftd.ask(SHOP)) == ["192.0.2.1"]
    assert load(graftd, "other.example 60 IN SOA ns. admin. 1 2 3 4 5\n").returncode == 1


def test_an_owner_that_ends_in_an_at_sign_is_below_the_origin(graftd):
    result = load(graftd, HEAD + "_sip._tcp.@ 60 A 192.0.2.1\nx.\\@ 60 A 192.0.2.2\n")
    assert "(standard input):3: an owner that ends in '.@'" in result.stderr
    assert addresses(graftd.ask(f"_sip._tcp.{SHOP}")) == ["192.0.2.1"]
    assert addresses(graftd.ask(f"x.\\@.{SHOP}")) == ["192.0.2.2"]


@pytest.mark.parametrize(
    "data, cause", [("AWS ALIAS A www $self false", "Route 53"), ("ALIAS a.", "provider")]
)
def test_a_providers_alias_is_explained(graftd, data, cause):
    result = load(graftd, f"{HEAD}alias 60 {data}\n")
    assert result.returncode == 1 and cause in result.stderr


def test_an_update_in_a_code_page_gets_the_warning_that_a_load_gets(graftd):
    def warning(verb, text):
        (graftd.folder / "sent").write_bytes(text.encode("cp1252"))
        return graftd.try_ctl("zone", verb, SHOP, graftd.folder / "sent").stderr.split(": ", 2)[2]

    assert warning("load", HEAD + 'tv 60 TXT "café"') == warning("update", 'add radio 60 TXT "café"')


def test_a_flush_with_a_star_drops_the_names_below(graftd):
    for name in ("a.flushed.example.", "kept.example."):
        graftd.ask(name)
        graftd.wait_until_cached(name)
    assert "flushed.example. and all names below it" in graftd.ctl("cache", "flush", "*.flushed.example")
    assert not graftd.has_cached("a.flushed.example.") and graftd.has_cached("kept.example.")


@pytest.mark.parametrize(
    "address, name",
    [("192.168.1.10", "10.1.168.192.in-addr.arpa."), ("fd00::1a", f"a.1.{'0.' * 28}d.f.ip6.arpa.")],
)
def test_an_address_is_explained_as_its_ptr(graftd, address, name):
    result = json.loads(graftd.ctl("--json", "explain", address))
    assert (result["name"], result["type"]) == (name, "PTR")


@pytest.mark.parametrize(
    "words, message",
    [
        ("statsu", "there is no command 'statsu'; did you mean 'stat"),
        ("zone lod a b", "there is no command 'lod'; did you mean 'load'?"),
        ("flush example.com", "did you mean 'cache flush'?"),
        ("status one two three", "not expected: one two three"),
    ],
)
def test_a_wrong_command_line_is_put_right(build, words, message):
    result = run_program(build / "graftctl", *words.split())
    assert result.returncode == 2 and message in result.stderr


@pytest.mark.parametrize("words", ["", "zone", "zone load"])
def test_help_is_a_command(build, words):
    result = run_program(build / "graftctl", "help", *words.split())
    assert result.returncode == 0
    assert result.stdout == run_program(build / "graftctl", *words.split(), "--help").stdout


@pytest.mark.parametrize("key, status", [(b"q", 0), (b"\x03", -signal.SIGINT)])
def test_a_key_ends_top_and_the_terminal_is_as_before(graftd, key, status):
    screen, terminal = pty.openpty()
    before = termios.tcgetattr(terminal)
    command = ["setsid", "--ctty", *graftd.ctl_command("top")]
    with subprocess.Popen(command, stdin=terminal, stdout=terminal) as top:
        try:
            assert select.select([screen], [], [], PATIENCE)[0]
            os.write(screen, key)
            assert top.wait(PATIENCE) == status
        finally:
            top.kill()
    assert termios.tcgetattr(terminal) == before
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize(
    "table, cause",
    [(dict(zone="/lan/"), "leave out the slashes"), (dict(name="lan"), 'did you mean "zone"?')],
)
def test_a_forward_in_another_resolvers_words_is_refused(lab, table, cause):
    graftd = lab.graftd(start=False, forward=[table | dict(servers=["127.0.0.1"])])
    result = run_program(graftd.build / "graftd", "--config", graftd.config_file, "--check")
    assert result.returncode == 1 and cause in result.stderr


def test_loading_the_configured_file_itself_overrides_nothing(lab):
    zone = make_zone(SHOP, "www A 192.0.2.1")
    graftd = lab.graftd(zones=[zone], start=False)
    graftd.configure(blocklist=[dict(name="ads", file=graftd.write("ads.txt", "a.example"))])
    graftd.start()
    graftd.load(make_zone(SHOP, "www A 192.0.2.2"))
    assert "over the configured file" in graftd.ctl("zone", "list")

    graftd.ctl("zone", "load", SHOP, graftd.write(zone.file_name, make_zone(SHOP, "www A 192.0.2.3").text))
    graftd.ctl("blocklist", "load", "ads", graftd.write("ads.txt", "b.example"))
    assert graftd.ctl("zone", "list").split()[-1] == graftd.ctl("blocklist", "list").split()[-1] == "file"
    assert graftd.try_ctl("reload").stderr == ""

    graftd.ctl("blocklist", "load", "ads", graftd.folder / "ads.txt", "--action", "refuse")
    graftd.restart()
    assert rcode(graftd.ask("b.example.")) == "REFUSED"


def test_a_list_is_checked_without_a_daemon(build):
    result = run_program(
        build / "graftctl", "blocklist", "check", "-", input="local=/a.example/\nwhat is this\n"
    )
    assert result.stdout == "1 rule, 0 duplicates\n2 lines: 1 used, 0 ignored, 1 unusable\n"
    assert "(standard input):2:" in result.stderr
