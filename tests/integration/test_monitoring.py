"""/metrics and /health, the dashboard and the alerts, graftctl top and the query log."""

import contextlib
import ctypes
import fcntl
import itertools
import json
import os
import pty
import re
import select
import signal
import socket
import struct
import subprocess
import termios
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dns.name
import pytest

from support.clients import Tcp, Udp, run_tool
from support.internet import leaf_zone
from support.messages import question, rcode
from support.metrics import Scrape, fetch
from support.mock import always, route, silence
from support.network import free_endpoint
from support.redis import Redis
from support.waiting import PATIENCE, eventually
from support.web_server import WebServer, document
from support.zones import make_zone, sign

ROOT = Path(__file__).parents[2]
ALERTS = ROOT / "monitoring/alerts.yml"
ADDRESS = "198.51.100.1"
HOSTILE = dns.name.Name([b'a\x1b[2J\x07\r\nerror: "x"} 1\\\x00\xff\x9b{}%n<b>', b"example", b""])
PLAIN_TEXT = re.compile(r"[ -~\t\n]*")


def monitored(lab, internet=None, **settings):
    page = free_endpoint()
    graftd = lab.graftd(internet, metrics=dict(listen=page), **settings)
    graftd.page = page
    return graftd


def wait_for_metric(graftd, value, name, **labels):
    eventually(lambda: Scrape(graftd.page)(name, **labels) == value, f"{name} {labels} is {value}")


@pytest.fixture(scope="module")
def busy(module_lab):
    """A healthy daemon with something to say in every metric."""
    lab = module_lab
    primary = lab.scripted_primary(make_zone("corp.example.", serial=7))
    web = lab.server(WebServer)
    web.pages["/list"] = document(b"subscribed.example\n")
    graftd = monitored(
        lab,
        blocklist=[dict(name="subscribed", url=f"http://{web.endpoint}/list")],
        forward=[route(".", lab.mock(always(ADDRESS)))],
        zone=[dict(name="corp.example.", primaries=[primary.endpoint])],
        cache=dict(redis=lab.server(Redis).endpoint, redis_timeout_ms=1000),
    )
    graftd.load(make_zone(str(HOSTILE)))
    graftd.ctl("blocklist", "load", "ads", "-", input="ads.example\nmore.example\n")
    graftd.ask("www.example.")
    wait_for_metric(graftd, 1, "transfer_up", zone="corp.example.", feeds="zone corp.example.")
    wait_for_metric(graftd, 1, "redis_up")
    wait_for_metric(graftd, 1, "blocklist_rules", list="subscribed")
    return graftd


def test_promtool_accepts_the_page_with_a_hostile_zone_name_in_it(busy):
    assert fetch(busy.page, "/metrics").getheader("Content-Type").startswith("text/plain; version=0.0.4")
    scrape = Scrape(busy.page)
    assert run_tool("promtool", "check", "metrics", input=scrape.text, stderr=subprocess.STDOUT) == ""
    assert PLAIN_TEXT.fullmatch(scrape.text)
    assert all(series.startswith("graftd_") for series in scrape.samples)

    (line,) = [series for series in scrape.samples if "zone_serial" in series and "corp" not in series]
    assert dns.name.from_text(json.loads(line.partition("zone=")[2][:-1])) == HOSTILE


def test_zones_lists_and_memory_are_shown(busy):
    scrape = Scrape(busy.page)
    assert scrape("zone_serial", zone="corp.example.") == 7
    assert scrape("zone_records", zone="corp.example.") == 3
    assert (
        600000 < scrape("transfer_expiry_seconds", zone="corp.example.", feeds="zone corp.example.") <= 604800
    )
    assert scrape("blocklist_rules", list="ads") == 2
    assert scrape("cache_limit_bytes") == 256 << 20
    for use in ("cache", "zones", "blocklists"):
        assert 0 < scrape("memory_bytes", use=use) < scrape("memory_resident_bytes")


def test_the_manual_lists_exactly_the_metrics_and_counters_that_there_are(busy):
    def first_column(page, heading):
        section = (ROOT / "docs" / page).read_text().partition(f"## {heading}\n")[2].partition("\n## ")[0]
        cells = " ".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE))
        return set(re.findall(r"`([\w.-]+)`", cells))

    assert {f"graftd_{name}" for name in first_column("monitoring.md", "Metrics")} == Scrape(
        busy.page
    ).families
    assert first_column("graftctl.md", "Counters") == set(json.loads(busy.ctl("--json", "stats")))


def test_the_manual_has_every_command(busy):
    def commands(*words):
        listed = busy.ctl(*words, "--help").partition("Subcommands:\n")[2]
        below = re.findall(r"^  (\w+)", listed, re.MULTILINE)
        return {command for word in below for command in commands(*words, word)} or {" ".join(words)}

    def documented(page):
        section = (ROOT / "docs" / page).read_text().partition("## Commands\n")[2].partition("\n## ")[0]
        return set(re.findall(r"^\| `([a-z]+(?: [a-z]+)?)", section, re.MULTILINE))

    assert documented("graftctl.md") == commands()
    without_daemon = {"zone check", "blocklist check", "import unbound", "import dnsmasq", "help"}
    assert documented("control-protocol.md") == commands() - without_daemon


def dashboard_queries():
    """Each with its legend."""
    dashboard = json.loads((ROOT / "monitoring/dashboard.json").read_text())
    targets = [target for panel in dashboard["panels"] for target in panel.get("targets", [])]
    return [(target["expr"], target.get("legendFormat", "")) for target in targets]


def test_the_dashboard_and_the_alerts_use_metrics_and_labels_that_exist(busy):
    scrape = Scrape(busy.page)
    texts = [" ".join(query) for query in dashboard_queries()]
    texts += [rule for rule in ALERTS.read_text().split("- alert:")[1:] if "expr: up{" not in rule]
    assert len(texts) > 30
    for text in texts:
        labels = {metric: scrape.labels_of(metric) for metric in re.findall(r"graftd_\w+", text)}
        assert labels and None not in labels.values(), text
        used = re.findall(r'(\w+)=~?"|(?:by|without) \((\w+)|\{\{(\w+)\}\}|\$labels\.(\w+)', text)
        assert set(map("".join, used)) <= {"instance"}.union(*labels.values()), text


def test_the_dashboards_queries_are_promql(tmp_path):
    queries = [query.replace("$__rate_interval", "5m") for query, _ in dashboard_queries()]
    rules = [dict(record=f"query_{number}", expr=query) for number, query in enumerate(queries)]
    (tmp_path / "rules").write_text(json.dumps(dict(groups=[dict(name="dashboard", rules=rules)])))
    assert f"SUCCESS: {len(rules)} rules" in run_tool("promtool", "check", "rules", tmp_path / "rules")


# What sets off each alert: series that match a pattern take these values, one a minute.
TROUBLES = {
    "GraftdDown": {"^up": "0+0x40"},
    "GraftdThreadStuck": {'thread="writer"': "0+0x37 20 0 0"},  # the watchdog leaves time for one scrape
    "GraftdRestarted": {"uptime_seconds": "9000+60x35 10+60x4"},
    "GraftdRouteDown": {"route_up": "0+0x40"},
    "GraftdManyFailures": {'rcode="SERVFAIL"': "0+60x40", 'rcode="NOERROR"': "0+300x40"},
    "GraftdSlowResolutions": {r'resolution_duration_seconds_bucket\{le="(5|\+Inf)"': "9+60x40"},
    "GraftdOverloaded": {'reason="overloaded"': "0+1x40"},
    "GraftdUpstreamDown": {"upstream_server_up": "0+0x40"},
    "GraftdRedisDown": {"redis_up": "0+0x40"},
    "GraftdZoneDown": {'zone_up{zone="corp': "0+0x40"},
    "GraftdTransferFailing": {"transfer_up": "0+0x40"},
    "GraftdCopyExpiring": {"transfer_up": "1+0x25 0+0x15", "transfer_expiry": "9000-60x40"},
    "GraftdListDownloadFailing": {"blocklist_download_failing": "1+0x40"},
    "GraftdReloadRefused": {"last_reload_successful": "0+0x40"},
    "GraftdReclamationLagging": {"reclamation_lag": "0+60x40"},
    "GraftdQueryLogIncomplete": {"query_log_dropped": "0+1x40"},
}


def test_each_alert_fires_on_its_own_trouble_and_none_on_a_healthy_daemon(busy, tmp_path):
    assert set(re.findall(r"- alert: (\w+)", ALERTS.read_text())) == set(TROUBLES)
    healthy = Scrape(busy.page).samples | {'up{job="graftd"}': 1}
    healthy |= {series: 0 for series in healthy if "_lag_" in series}  # this machine may be busy

    def case(alerts, changes):
        def values(series):
            changed = (values for pattern, values in changes.items() if re.search(pattern, series))
            return next(changed, f"{healthy[series]:f}+0x40")

        firing = dict(
            expr='count by (alertname) (ALERTS{alertstate="firing"})',
            eval_time="40m",
            exp_samples=[dict(labels=f'{{alertname="{alert}"}}', value=1) for alert in alerts],
        )
        inputs = [dict(series=series, values=values(series)) for series in healthy]
        return dict(interval="1m", input_series=inputs, promql_expr_test=[firing])

    cases = [case([], {}), *(case([alert], changes) for alert, changes in TROUBLES.items())]
    (tmp_path / "cases").write_text(json.dumps(dict(rule_files=[str(ALERTS)], tests=cases)))
    assert "SUCCESS" in run_tool("promtool", "test", "rules", tmp_path / "cases")


def test_queries_are_counted_by_what_became_of_them(lab):
    upstream = lab.mock(always(ADDRESS))
    graftd = monitored(lab, forward=[route(".", upstream)], server=dict(allow=["127.0.0.1"]))
    graftd.ctl("blocklist", "load", "ads", "-", input="ads.example\n")
    graftd.ask("www.example.")
    graftd.wait_until_cached("www.example.")
    for _ in range(3):
        graftd.ask("www.example.", over=Tcp)
    graftd.ask("localhost.", "AAAA")
    graftd.ask("ads.example.", "TYPE4242")
    graftd.ask("www.example.", "MX", source="127.0.0.2")

    scrape = Scrape(graftd.page)
    assert [scrape("queries_total", transport=name) for name in ("udp", "tcp", "tls")] == [4, 3, 0]
    assert [scrape("questions_total", type=name) for name in ("A", "AAAA", "MX", "other")] == [4, 1, 1, 1]
    assert [scrape("answers_total", rcode=name) for name in ("NOERROR", "NXDOMAIN", "REFUSED")] == [5, 1, 1]
    assert (scrape("cache_hits_total"), scrape("cache_misses_total")) == (3, 1)
    assert scrape("local_answers_total") == scrape("blocked_answers_total") == 1
    assert scrape("queries_rejected_total", reason="denied") == 1
    assert scrape("resolution_duration_seconds_bucket", le="+Inf") == 1
    assert scrape("resolution_duration_seconds_sum") > 0
    assert scrape("upstream_queries_total") >= scrape("upstream_duration_seconds_count") >= 1
    assert scrape("upstream_server_up", server=str(upstream.endpoint)) == 1


def test_a_forwarder_is_down_while_it_cannot_be_reached_and_not_for_a_failed_answer(lab):
    upstream = lab.mock(lambda query: query.reply(rcode="SERVFAIL"))
    graftd = monitored(lab, forward=[route(".", upstream)])

    def is_up_after(name):
        assert rcode(graftd.ask(name)) == "SERVFAIL"
        return Scrape(graftd.page)("upstream_server_up", server=str(upstream.endpoint))

    assert is_up_after("one.example.") == 1
    upstream.stop()
    assert is_up_after("two.example.") == 0
    assert Scrape(graftd.page)("upstream_failures_total", reason="network") > 0
    upstream.start()
    assert is_up_after("three.example.") == 1


def test_a_silent_forwarder_and_stale_answers_show(lab):
    upstream = lab.mock(always(ADDRESS, ttl=1))
    graftd = monitored(lab, forward=[route(".", upstream)], cache=dict(prefetch=False))
    graftd.ask("www.example.")
    upstream.script = silence
    numbers = itertools.count()

    def is_noticed():
        client.send(question("www.example."))
        client.send(question(f"n{next(numbers)}.example."))
        scrape = Scrape(graftd.page)
        is_up = scrape("upstream_server_up", server=str(upstream.endpoint))
        return scrape("stale_answers_total") and not is_up

    with Udp(graftd.endpoint) as client:
        eventually(is_noticed, "stale data is served and the forwarder is down")
    assert Scrape(graftd.page)("upstream_failures_total", reason="timeout") >= 16


def test_bogus_answers_show(lab):
    forged = sign(leaf_zone("bad.example.", f"www A {ADDRESS}")).edited(ADDRESS, "203.0.113.66")
    graftd = monitored(lab, lab.internet([forged], signed=True))
    assert rcode(graftd.ask("www.bad.example.")) == "SERVFAIL"
    assert Scrape(graftd.page)("bogus_answers_total") == 1


def test_a_failing_primary_a_lost_redis_and_a_refused_reload_show(lab):
    redis = lab.server(Redis)
    graftd = monitored(
        lab,
        zone=[dict(name="corp.example.", primaries=[free_endpoint()])],
        cache=dict(redis=redis.endpoint, redis_timeout_ms=1000),
    )
    wait_for_metric(graftd, 1, "redis_up")
    redis.stop()
    wait_for_metric(graftd, 0, "redis_up")

    graftd.configure(cache=dict(size="much"))
    assert graftd.try_ctl("reload").returncode == 1
    scrape = Scrape(graftd.page)
    assert scrape("last_reload_successful") == scrape("zone_up", zone="corp.example.") == 0
    assert scrape("zone_serial", zone="corp.example.") is None
    wait_for_metric(graftd, 0, "transfer_up", zone="corp.example.", feeds="zone corp.example.")

    graftd.reload(cache=dict(size="8MiB"), zone=[])
    scrape = Scrape(graftd.page)
    assert (scrape("last_reload_successful"), scrape("zone_up", zone="corp.example.")) == (1, None)


def test_the_most_threads_leave_room_for_a_scrape(lab):
    graftd = monitored(lab, server=dict(threads=250))
    assert Scrape(graftd.page)("thread_lag_seconds", thread="reader-250") is not None


@contextlib.contextmanager
def frozen(graftd, thread_name):
    """Holds one thread of the daemon, as a debugger would."""
    seize, interrupt, detach, any_child = 0x4206, 0x4207, 17, 0x40000000
    tasks = Path(f"/proc/{graftd.pid}/task").iterdir()
    (thread,) = [int(task.name) for task in tasks if (task / "comm").read_text().strip() == thread_name]
    ptrace = ctypes.CDLL(None).ptrace
    if ptrace(seize, thread, None, None) != 0:
        pytest.skip("this system does not let a parent trace its child")
    assert ptrace(interrupt, thread, None, None) == 0
    os.waitpid(thread, any_child)
    try:
        yield
    finally:
        ptrace(detach, thread, None, None)


def test_health_names_stuck_threads_and_recovers(lab):
    graftd = monitored(lab)

    def wait_for_health(status, text):
        def matches():
            response = fetch(graftd.page, "/health")
            return (response.status, response.text) == (status, text)

        eventually(matches, f"/health says {text}")

    wait_for_health(200, "ok\n")
    with frozen(graftd, "reader-2"), frozen(graftd, "writer"):
        wait_for_health(503, "reader-2 is stuck\nwriter is stuck\n")
        assert Scrape(graftd.page)("thread_lag_seconds", thread="writer") >= 5
        graftd.wait_for_log("writer has been stuck")
    wait_for_health(200, "ok\n")


@pytest.mark.parametrize(
    "request_bytes, status",
    [
        (b"GET /health?probe=1 HTTP/1.0\r\n\r\n", 200),
        (b"GET /<script> HTTP/1.1\r\n\r\n", 404),
        (b"POST /metrics HTTP/1.1\r\nContent-Length: 8\r\n\r\n<script>", 405),
        (b"\x16\x03\x01<script>\r\n\r\n", 400),
        (b"GET /metrics HTTP/1.1\r\nCookie: " + b"x" * 20000, 431),
    ],
    ids=lambda value: value if isinstance(value, int) else "",
)
def test_a_request_gets_its_status_and_is_not_echoed(busy, request_bytes, status):
    with socket.create_connection(busy.page, PATIENCE) as client, client.makefile("rb") as stream:
        client.sendall(request_bytes)
        response = stream.read()
    assert response.startswith(b"HTTP/1.1 %d " % status) and b"script" not in response


def test_silent_connections_do_not_keep_a_scraper_out(busy):
    with contextlib.ExitStack() as idle:
        for _ in range(40):
            idle.enter_context(socket.create_connection(busy.page, PATIENCE))
        response = fetch(busy.page, "/metrics", "HEAD")
    assert (response.status, response.text) == (200, "") and int(response.getheader("Content-Length")) > 0


@contextlib.contextmanager
def traffic(graftd):
    """Of every four queries, three are for HOSTILE and one, from another address, for localhost."""
    done = threading.Event()

    def run():
        while not done.wait(0.002):
            for _ in range(3):
                graftd.ask(HOSTILE)
            graftd.ask("LocalHost.", source="127.0.0.2")

    with ThreadPoolExecutor() as pool:
        running = pool.submit(run)
        try:
            yield
        finally:
            done.set()
    running.result()


def test_top_ranks_names_and_clients(lab):
    graftd = lab.forwarding_to(lab.mock(always(ADDRESS, ttl=0)))
    assert "0 queries/s" in graftd.ctl("top")

    def full_sample():
        sample = json.loads(graftd.ctl("--json", "top"))
        return sample["queries"] >= 12 and sample

    with traffic(graftd):
        sample = eventually(full_sample, "top has seen some queries")
    assert [dns.name.from_text(entry["name"]) for entry in sample["names"]][0] == HOSTILE
    assert [entry["name"] for entry in sample["names"]][1:] == ["localhost."]
    assert [entry["address"] for entry in sample["clients"]] == ["127.0.0.1", "127.0.0.2"]
    assert 0 < sample["answers.local"] < sample["cache.misses"]
    assert 0 < sample["waited"]["p50"] <= sample["waited"]["p99"] <= sample["waited"]["max"]


def test_top_fits_a_terminal_and_lets_no_name_control_it(lab):
    graftd = lab.forwarding_to(lab.mock(always(ADDRESS)))
    rows, columns = 12, 70
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
    shown = ""
    # The children of a background job ignore SIGINT.
    command = ["env", "--default-signal=INT", *graftd.ctl_command("top")]
    with traffic(graftd), subprocess.Popen(command, stdout=terminal) as top:
        try:
            while shown.count("\x1b[J") < 2 or "127.0.0.2" not in shown:
                assert select.select([screen], [], [], PATIENCE)[0], shown
                shown += os.read(screen, 65536).decode("ascii")
        finally:
            top.send_signal(signal.SIGINT)
    os.close(screen)
    os.close(terminal)

    assert "queries/s   cache hits" in shown and "<b>.example." in shown
    for frame in shown.split("\x1b[H"):
        text = re.sub(r"\x1b\[[KJ]", "", frame).replace("\r\n", "\n")
        assert PLAIN_TEXT.fullmatch(text)
        assert text.count("\n") < rows and max(map(len, text.split("\n"))) < columns


def test_nothing_runs_for_top_once_nobody_looks(lab):
    graftd = lab.graftd()
    graftd.ctl("top", "--once")
    tasks = Path(f"/proc/{graftd.pid}/task").iterdir()

    def name_of(task):
        with contextlib.suppress(OSError):  # a control client's thread may end meanwhile
            return (task / "comm").read_text().strip()

    (task,) = [task for task in tasks if name_of(task) == "traffic"]

    def sleeps_through_queries():
        before = (task / "status").read_text().partition("voluntary")[2]
        for _ in range(200):
            graftd.ask("localhost.")
        return before == (task / "status").read_text().partition("voluntary")[2]

    eventually(sleeps_through_queries, "the thread is idle")


def test_the_query_log_has_one_line_of_plain_text_for_each_reply(lab):
    graftd = lab.forwarding_to(lab.mock(always(ADDRESS)), log=dict(level="debug", queries=True))
    graftd.ctl("blocklist", "load", "ads", "-", input="ads.example\n")
    graftd.ask(HOSTILE)
    graftd.ask("ads.example.", "AAAA", over=Tcp, source="127.0.0.2")
    graftd.wait_for_log("ads.example. AAAA")
    eventually(lambda: ADDRESS in graftd.ctl("cache", "dump"), "the answer is cached")
    for command in (["cache", "dump"], ["explain", str(HOSTILE)], ["cache", "flush", str(HOSTILE)]):
        for output in (graftd.ctl("--json", *command), graftd.ctl(*command)):
            assert PLAIN_TEXT.fullmatch(output) and "<b>.example." in output
    graftd.stop()

    assert PLAIN_TEXT.fullmatch(graftd.log)
    assert all(re.match(r"[\d-]+T[\d:.]+Z \w+: ", line) for line in graftd.log.splitlines())
    first, second = sorted(re.findall(r"info: query (.*)", graftd.log))
    name = re.fullmatch(r"127.0.0.1:\d+ udp (\S+) A NOERROR waited=[\d.]+ms", first)[1]
    assert dns.name.from_text(name) == HOSTILE
    assert re.fullmatch(
        r"127.0.0.2:\d+ tcp ads.example. AAAA NXDOMAIN ede=15 list=ads rule=ads.example", second
    )


def test_a_log_that_nobody_reads_holds_up_no_answer_reload_or_stop(lab):
    graftd = monitored(lab, start=False, log=dict(queries=True))
    longest = question(dns.name.Name([b"\xff" * 60] * 4 + [b"localhost", b""])).to_wire()
    command = [graftd.build / "graftd", "--config", graftd.config_file]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as daemon:
        try:
            eventually(lambda: graftd.try_ctl("status").returncode == 0, "graftd is up")

            def overflows():
                with Udp(graftd.endpoint) as client:
                    for _ in range(2000):
                        client.send(longest)
                        client.receive_wire()
                return Scrape(graftd.page)("query_log_dropped_total") > 0

            eventually(overflows, "lines are left out")
            graftd.reload()
            assert "queries/s" in graftd.ctl("top")
            assert fetch(graftd.page, "/health").status == 200
            daemon.terminate()
            assert daemon.wait(PATIENCE) == 0
        finally:
            daemon.kill()
    assert (graftd.state / "cache").exists()
