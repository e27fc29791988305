"""This build against a release, whose source is in GRAFTD_RELEASE. It is run by scripts/check-upgrade."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from support.clients import Tcp, run_tool
from support.graftd import run_program
from support.messages import addresses, rcode
from support.metrics import Scrape, fetch
from support.mock import always, route
from support.network import free_endpoint
from support.primaries import Key
from support.redis import Redis
from support.stored_state import EXPECTED, complaints, formats, observe, store
from support.tls import NAME, Authority, Tls, TlsMock
from support.waiting import eventually
from support.zones import make_zone, sign

RELEASE = Path(os.environ["GRAFTD_RELEASE"])
RELEASED = RELEASE / "build"
ADDRESS = "198.51.100.1"


def test_what_the_release_stores_opens_whole(lab, build):
    store(lab, RELEASED, lab.folder / "stored")
    found, log = observe(lab, build, lab.folder / "stored")
    assert found == EXPECTED
    assert complaints(log) == []


def test_a_list_that_the_release_misread_is_read_again(lab, build):
    graftd = lab.forwarding_to(lab.mock(always(ADDRESS)), start=False)
    graftd.configure(blocklist=[dict(name="ads", file=graftd.write("ads.txt", "*.ads.example"))])
    for programs, expected in ((RELEASED, [ADDRESS]), (build, [])):
        graftd.build = programs
        graftd.start()
        assert addresses(graftd.ask("ads.example.")) == expected
        graftd.stop()


def test_going_back_to_the_release_costs_only_the_files_that_it_does_not_know(lab, build):
    store(lab, RELEASED, lab.folder / "theirs")
    store(lab, build, lab.folder / "ours")
    newer = {kind for kind, _ in formats(lab.folder / "ours") - formats(lab.folder / "theirs")}
    assert newer == {"servers", "listdiff"}, "say in docs/upgrading.md what else is lost, and expect it here"

    found, log = observe(lab, RELEASED, lab.folder / "ours")
    assert found == EXPECTED | {"a server's round trip": None, "a change to that list": "SERVFAIL"}
    assert ["starting it afresh" in line for line in complaints(log)] == [True]


def with_every_key(lab, programs):
    """A running graftd with something to say in every metric."""
    graftd = lab.graftd(start=False)
    graftd.build = programs
    graftd.page, graftd.dot = free_endpoint(), free_endpoint()
    graftd.authority = Authority(graftd.folder / "authority")
    identity, key = graftd.authority.issue(), Key()
    forwarder = lab.server(TlsMock, always(ADDRESS), identity)
    copy = lab.scripted_primary(make_zone("copy.example.", f"www A {ADDRESS}"), key)
    feed = lab.scripted_primary(make_zone("rpz.example.", "bad.example CNAME ."), key)
    anchors = graftd.write("anchors", sign(make_zone("signed.example.")).ds)
    graftd.configure(
        server=dict(
            allow=["127.0.0.0/8"], rate_limit=10000, identity="node", proxy_protocol_from="127.0.0.9"
        ),
        tls=dict(**identity._asdict(), dot_listen=[graftd.dot], doh_listen=[free_endpoint()]),
        log=dict(level="debug", queries=True),
        metrics=dict(listen=graftd.page),
        cache=dict(size="8MiB", min_ttl=5, max_ttl="1h30m", serve_stale=False, prefetch=False, persist=True)
        | dict(redis=lab.server(Redis).endpoint, redis_timeout_ms=1000),
        resolver=dict(qname_minimisation=False, ipv4=True, ipv6=False, special_use_zones=True),
        dnssec=dict(validate=True, trust_anchors=anchors, insecure=["stub.example"]),
        forward=[
            dict(zone=".", servers=[f"tls://{forwarder.endpoint}#{NAME}"], ca_file=graftd.authority.file)
        ],
        stub=[route("stub.example", lab.mock(always(ADDRESS)))],
        zone=[
            dict(
                name="file.example",
                file=graftd.write("zone", make_zone("file.example.", f"www A {ADDRESS}").text),
            ),
            dict(name="copy.example", primaries=[copy.endpoint], key=key.name),
        ],
        blocklist=[
            dict(name="ads", file=graftd.write("ads", "ads.example\n"), action="refuse"),
            dict(name="feed", zone="rpz.example", primaries=[feed.endpoint], key=key.name),
        ],
        key=[key.table(graftd)],
    )
    graftd.start()
    eventually(lambda: graftd.ctl("transfer", "list").count("current") == 2, "both transfers are done")
    for name in ("www.example.", "www.stub.example."):
        graftd.ask(name)
        graftd.wait_until_cached(name)
    return graftd


@pytest.fixture(scope="module")
def old(module_lab):
    return with_every_key(module_lab, RELEASED)


@pytest.fixture(scope="module")
def new(module_lab, build):
    """It is driven by the release's graftctl."""
    graftd = with_every_key(module_lab, build)
    graftd.build = RELEASED
    return graftd


def documented_keys():
    page = (RELEASE / "docs/configuration.md").read_text()
    sections = re.findall(r"^## `\[+(\w+)\]+`\n(.*?)(?=^##)", page + "##", re.MULTILINE | re.DOTALL)
    return {
        (name, key) for name, text in sections for key in re.findall(r"^\| `([\w-]+)` \|", text, re.MULTILINE)
    }


def test_a_config_with_every_key_of_the_release_works(new):
    used = {
        (name, key.replace("_", "-"))
        for name, content in new.settings.items()
        for table in (content if isinstance(content, list) else [content])
        for key in table
    }
    assert len(documented_keys()) > 40 and documented_keys() <= used, "add the keys to with_every_key()"

    for name in ("www.example.", "www.stub.example.", "www.file.example.", "www.copy.example."):
        assert addresses(new.ask(name, over=Tcp)) == [ADDRESS]
    assert [rcode(new.ask(name)) for name in ("ads.example.", "bad.example.")] == ["REFUSED", "NXDOMAIN"]
    Tls(new.dot, new.authority.client_context()).close()
    assert fetch(new.page, "/health").status == 200
    assert new.reload()["need-restart"] == []


@pytest.mark.parametrize("file", ["config/graftd.toml", "config/sample/graftd.toml", "docker/graftd.toml"])
def test_the_configs_that_came_with_the_release_are_sound(build, file):
    run_tool(build / "graftd", "--check", "--config", RELEASE / file)


def usage(program, *words):
    """Each command's words, with each of its flags."""
    text = run_tool(program, *words, "--help", stderr=subprocess.STDOUT)
    flags = re.findall(r"-[\w-]+", " ".join(re.findall(r"^  (-\S+)", text, re.MULTILINE)))
    subcommands = re.findall(r"^  (\w+)", text.partition("Subcommands:")[2], re.MULTILINE)
    return {(words, flag) for flag in flags}.union(*(usage(program, *words, word) for word in subcommands))


@pytest.mark.parametrize("program", ["graftd", "graftctl"])
def test_every_command_and_flag_remains(build, program):
    released = usage(RELEASED / program)
    assert ((), "--version") in released and released <= usage(build / program)


# In an order in which each can succeed. Each comes with its standard input.
COMMANDS = [
    ("status", ""),
    ("stats", ""),
    ("top --once", ""),
    ("reload", ""),
    ("explain www.example AAAA", ""),
    ("zone check lan.example -", make_zone("lan.example.").text),
    ("zone load lan.example -", make_zone("lan.example.").text),
    ("zone diff lan.example -", make_zone("lan.example.", "www A 192.0.2.1", serial=2).text),
    ("zone update lan.example -", "update add new 60 A 192.0.2.2\n"),
    ("zone dump lan.example", ""),
    ("zone rollback lan.example", ""),
    ("zone list --all", ""),
    ("zone remove lan.example", ""),
    ("blocklist load more - --action null", "more.example\nnot a rule\n"),
    ("blocklist list", ""),
    ("blocklist remove more", ""),
    ("transfer list", ""),
    ("cache dump file.example", ""),
    ("cache flush nothing.example --tree", ""),
    ("transfer refresh copy.example --full", ""),
]
REFUSED_COMMANDS = [
    ("zone dump absent.example", ""),
    ("zone load lan.example -", "nonsense\n"),
    ("zone update copy.example -", "update add new 60 A 192.0.2.2\n"),
    ("explain www.example NOTYPE", ""),
]


def shape(value, path=""):
    """The path and the type of all that is in a JSON value."""
    parts = value.items() if isinstance(value, dict) else []
    parts = [("[]", item) for item in value] if isinstance(value, list) else parts
    return {(path, type(value).__name__)}.union(*(shape(part, f"{path}/{key}") for key, part in parts))


def run_all(graftctl, graftd, commands, *options):
    return {
        command: run_program(
            graftctl, "--socket", graftd.control_socket, *options, *command.split(), input=text
        )
        for command, text in commands
    }


def test_every_command_of_the_releases_graftctl_is_tried():
    paths = {words for words, _ in usage(RELEASED / "graftctl")}
    leaves = {words for words in paths if not any(other[:-1] == words for other in paths - {words})}
    tried = [tuple(command.split()) for command, _ in COMMANDS]
    assert leaves and [words for words in leaves if all(each[: len(words)] != words for each in tried)] == []


def test_the_releases_graftctl_gets_all_that_it_got_from_its_own_daemon(old, new):
    before, after = (run_all(RELEASED / "graftctl", graftd, COMMANDS, "--json") for graftd in (old, new))
    for command, result in after.items():
        assert (before[command].returncode, result.returncode) == (0, 0), (command, result.stderr)
        assert shape(json.loads(before[command].stdout)) <= shape(json.loads(result.stdout)), command
    for command, result in run_all(RELEASED / "graftctl", new, COMMANDS).items():
        assert result.returncode == 0, (command, result.stderr)


def test_refusals_keep_their_codes(old, new):
    def refusals(graftd):
        results = run_all(RELEASED / "graftctl", graftd, REFUSED_COMMANDS, "--json").values()
        return [(result.returncode, json.loads(result.stdout)["error"]["code"]) for result in results]

    assert refusals(new) == refusals(old)


def test_this_graftctl_drives_the_release_until_that_is_restarted(old, build):
    for command, result in run_all(build / "graftctl", old, COMMANDS).items():
        assert result.returncode == 0, (command, result.stderr)


def test_every_counter_remains(old, new):
    before, after = (set(json.loads(graftd.ctl("--json", "stats"))) for graftd in (old, new))
    assert "cache.hits" in before and before <= after


def test_every_metric_keeps_its_type_labels_and_buckets(lab, build):
    def metrics(programs):
        scrape = Scrape(with_every_key(lab, programs).page)
        series = {re.sub(r'(server|version)="[^"]*"', r"\1", name) for name in scrape.samples}
        empty = {family for family in scrape.families if not any(name.startswith(family) for name in series)}
        return series | set(re.findall(r"^# TYPE .*", scrape.text, re.MULTILINE)), empty

    before, empty_before = metrics(RELEASED)
    after, empty_after = metrics(build)
    assert empty_before == set() and len(before) > 100 and before - after == set()
    # These need keys that the release does not know.
    assert empty_after == {
        "graftd_file_failing",
        "graftd_view_answers_total",
        "graftd_view_blocked_total",
        "graftd_blocklist_download_failing",
        "graftd_blocklist_download_timestamp_seconds",
    }
