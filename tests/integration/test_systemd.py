"""The units, and graftd's side of systemd's protocols. scripts/check-packaging boots the real thing."""

import contextlib
import ctypes
import functools
import itertools
import os
import re
import shutil
import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from support.clients import Tcp, Udp, ask, dig, run_tool
from support.messages import addresses, question
from support.mock import always, route
from support.network import Endpoint, free_endpoint
from support.supervisor import Supervisor
from support.tls import NAME, Authority, Tls, TlsMock
from support.waiting import PATIENCE, eventually
from support.zones import make_zone

UNITS = Path(__file__).parents[2] / "systemd"
ZONE = make_zone("home.example.", "www A 192.0.2.1")
WWW = "www.home.example."


@pytest.fixture
def supervisor(lab):
    return lab.server(Supervisor)


@pytest.fixture
def graftd(lab, supervisor):
    """Not yet started. It stops before the supervisor does."""
    return lab.graftd(zones=[ZONE], start=False)


def service_values(key):
    return re.findall(rf"^{key}=(.*)$", (UNITS / "graftd.service").read_text(), re.MULTILINE)


def test_the_units_verify(build, tmp_path):
    shutil.copy(UNITS / "graftd.socket", tmp_path)
    service = (UNITS / "graftd.service").read_text().replace("=/usr/bin/", f"={build}/")
    (tmp_path / "graftd.service").write_text(service)
    command = ["systemd-analyze", "verify", "--man=no", "--recursive-errors=no", *tmp_path.iterdir()]
    assert "graftd" not in run_tool(*command, stderr=subprocess.STDOUT)


def test_the_service_is_confined():
    report = run_tool("systemd-analyze", "security", "--offline=true", UNITS / "graftd.service")
    assert float(re.search(r"Overall exposure level for graftd.service: ([\d.]+)", report)[1]) <= 2.0
    assert service_values("User") == ["graftd"]
    assert service_values("CapabilityBoundingSet") == ["CAP_NET_BIND_SERVICE"]


@pytest.mark.parametrize("abstract", [False, True])
def test_it_answers_once_it_says_ready_and_says_when_it_stops(lab, abstract):
    supervisor = lab.server(Supervisor, abstract)
    graftd = lab.graftd(zones=[ZONE], start=False)
    supervisor.run(graftd)
    assert addresses(graftd.ask(WWW)) == ["192.0.2.1"]
    graftd.ctl("status")
    with supervisor.expecting("STOPPING=1"):
        graftd.stop()
    assert supervisor.lines == ["READY=1", "STOPPING=1"]


def refusal(supervisor, graftd):
    command, options = supervisor.invocation(graftd)
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert result.returncode == 1 and not supervisor.lines, result.stderr
    return result.stderr


def test_a_failed_start_is_never_ready(supervisor, graftd):
    graftd.write(ZONE.file_name, "www A nonsense\n")
    assert ZONE.file_name in refusal(supervisor, graftd)


def test_a_reload_is_announced_with_its_outcome(supervisor, graftd):
    supervisor.run(graftd)

    def status_after_reload():
        supervisor.lines.clear()
        before = time.monotonic_ns() // 1000
        with supervisor.expecting("READY=1"):
            os.kill(graftd.pid, signal.SIGHUP)
        reloading, stamp, _ready, status = supervisor.lines
        assert reloading == "RELOADING=1"
        assert before <= int(stamp.removeprefix("MONOTONIC_USEC=")) <= time.monotonic_ns() // 1000
        return status

    graftd.config_file.write_text("[server]\nlisen = []\n")
    assert "lisen" in status_after_reload()
    graftd.configure(server=dict(threads=1))
    assert status_after_reload() == "STATUS=a restart is needed for server.threads"
    graftd.configure(server=dict(threads=2))
    assert status_after_reload() == "STATUS="


@contextlib.contextmanager
def frozen(graftd, thread_name):
    """Stops one thread, as a debugger does."""
    seize, interrupt, detach, any_thread = 0x4206, 0x4207, 17, 0x40000000
    tasks = Path(f"/proc/{graftd.pid}/task").iterdir()
    (thread,) = [int(task.name) for task in tasks if (task / "comm").read_text().strip() == thread_name]

    def ptrace(request):
        result = ctypes.CDLL(None, use_errno=True).ptrace(request, thread, None, None)
        assert result == 0, os.strerror(ctypes.get_errno())

    ptrace(seize)
    ptrace(interrupt)
    os.waitpid(thread, any_thread)
    try:
        yield
    finally:
        ptrace(detach)


@pytest.mark.parametrize("thread", ["reader-2", "writer"])
def test_the_watchdog_hears_nothing_while_a_thread_is_stuck(supervisor, graftd, thread):
    with supervisor.expecting("WATCHDOG=1", times=2):
        supervisor.run(graftd, WATCHDOG_USEC="2000000")

    with frozen(graftd, thread):
        before = supervisor.count("WATCHDOG=1")
        eventually(lambda: f"{thread} has been stuck" in graftd.log, "graftd notices")
        # That took ten beats. One may have been on its way, and the next judges the time before the freeze.
        assert supervisor.count("WATCHDOG=1") <= before + 2

    with supervisor.expecting("WATCHDOG=1", times=2):
        assert addresses(graftd.ask(WWW)) == ["192.0.2.1"]


@pytest.mark.parametrize("client, flags", [(Udp, ["--datagram"]), (Tcp, [])])
def test_the_query_that_activates_it_is_answered(graftd, client, flags):
    del graftd.settings["server"]["listen"]
    graftd.configure()
    command = ["systemd-socket-activate", *flags, f"--listen={graftd.endpoint}"]
    command += [graftd.build / "graftd", "--config", graftd.config_file]
    graftd.launch(command, lambda: "Listening on" in graftd.log)

    assert addresses(graftd.ask(WWW, over=client)) == ["192.0.2.1"]
    assert re.findall(r"127\.0\.0\.1:\d+|\[::1\]", graftd.ctl("status")) == [str(graftd.endpoint)]


def test_listed_addresses_are_served_beside_passed_ones(supervisor, graftd):
    passed, also_listed = free_endpoint(), free_endpoint()
    supervisor.hold(passed)
    supervisor.hold(also_listed)
    graftd.configure(server=dict(listen=[graftd.endpoint, also_listed]))
    supervisor.run(graftd)
    for endpoint, client in itertools.product([passed, also_listed, graftd.endpoint], [Udp, Tcp]):
        assert addresses(ask(endpoint, WWW, over=client)) == ["192.0.2.1"]


class OtherListeners:
    """Configures all that listens but plain DNS."""

    def __init__(self, lab, graftd):
        self.metrics, self.dot, self.doh = free_endpoint(), free_endpoint(), free_endpoint()
        self.authority = Authority(lab.folder / "authority")
        self.identity = self.authority.issue()
        graftd.configure(
            metrics=dict(listen=self.metrics),
            tls=dict(self.identity._asdict(), dot_listen=[self.dot], doh_listen=[self.doh]),
        )

    def try_each(self):
        assert "graftd_" in run_tool("curl", "--silent", "--noproxy", "*", f"http://{self.metrics}/metrics")
        with Tls(self.dot, self.authority.client_context()) as client:
            assert addresses(client.exchange(question(WWW))) == ["192.0.2.1"]
        assert dig(self.doh, "+https", WWW).answer == [f"{WWW} A 192.0.2.1"]


def test_a_passed_socket_serves_the_setting_that_names_it(lab, supervisor, graftd):
    listeners = OtherListeners(lab, graftd)
    for endpoint in (listeners.metrics, listeners.dot, listeners.doh):
        supervisor.hold(endpoint, [socket.SOCK_STREAM])
    supervisor.run(graftd)
    listeners.try_each()


def test_a_socket_that_it_cannot_use_is_explained(supervisor, graftd):
    supervisor.hold(free_endpoint(), [socket.SOCK_STREAM], listening=False)
    assert "leave Accept= off" in refusal(supervisor, graftd)


def test_a_wildcard_over_a_passed_socket_is_explained(supervisor, graftd):
    supervisor.hold(graftd.endpoint)
    graftd.configure(server=dict(listen=[Endpoint("0.0.0.0", graftd.endpoint.port)]))
    assert "systemctl edit graftd.socket" in refusal(supervisor, graftd)


class Load:
    """Keeps a few queries under way, and never repeats one: a lost one makes `run` time out."""

    WINDOW = 32
    MOST_QUERIES = 2_000_000

    def __init__(self, endpoint, names):
        self.endpoint = endpoint
        self.queries = [question(name).to_wire()[2:] for name in names]
        self.answered = 0
        self.is_over = threading.Event()

    def run(self):
        waiting = set()
        with Udp(self.endpoint) as client:

            def receive():
                reply = client.receive_wire()
                waiting.remove(reply[:2])
                assert reply[3] & 0xF == 0 and reply[6:8] == b"\0\1", "NOERROR with one answer"
                self.answered += 1

            for number, query in zip(range(self.MOST_QUERIES), itertools.cycle(self.queries)):
                if self.is_over.is_set():
                    break
                identifier = (number % 65536).to_bytes(2, "big")
                assert identifier not in waiting, "a query was lost"
                waiting.add(identifier)
                client.send(identifier + query)
                if len(waiting) == self.WINDOW:
                    receive()
            while waiting:
                receive()


def test_restarts_under_load_lose_no_query_and_keep_the_cache(lab, supervisor, graftd):
    upstream = lab.mock(always("198.51.100.1"))
    graftd.configure(forward=[route(".", upstream)])
    supervisor.hold(graftd.endpoint)
    supervisor.run(graftd)
    names = [f"host-{number}.example." for number in range(50)]
    for name in names:
        graftd.ask(name)
    eventually(lambda: graftd.counter("cache.stored") >= len(names), "the names are cached")
    asked = len(upstream.queries)

    load = Load(graftd.endpoint, names)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(load.run)

        def carry_on():
            goal = load.answered + 500
            eventually(lambda: load.answered >= goal or running.done(), "more queries are answered")

        try:
            for _ in range(3):
                carry_on()
                graftd.stop()
                supervisor.run(graftd)
            carry_on()
        finally:
            load.is_over.set()
        running.result()

    assert graftd.counter("cache.hits") > 0
    assert len(upstream.queries) == asked


def test_queries_are_answered_from_either_side_of_a_restart(lab, supervisor, graftd):
    def once_stopping(query):
        eventually(lambda: supervisor.count("STOPPING=1"), "graftd is stopping")
        return query.address_reply("198.51.100.1")

    upstream = lab.mock(once_stopping)
    graftd.configure(forward=[route(".", upstream)])
    supervisor.hold(graftd.endpoint)
    supervisor.run(graftd)

    with Udp(graftd.endpoint) as udp:
        udp.send(question("slow.example."))
        eventually(lambda: upstream.queries, "the resolution has begun")
        graftd.stop()
        assert addresses(udp.receive()) == ["198.51.100.1"]

        upstream.script = always("198.51.100.2")
        with Tcp(graftd.endpoint) as tcp:
            for client in (udp, tcp):
                client.send(question("slow.example."))
            supervisor.run(graftd)
            for client in (udp, tcp):
                assert addresses(client.receive()) == ["198.51.100.1"]


@functools.cache
def system_calls_in(name):
    if not name.startswith("@"):
        return {name}
    members = re.findall(r"^\s+([@\w-]+)$", run_tool("systemd-analyze", "syscall-filter", name), re.MULTILINE)
    return set().union(*map(system_calls_in, members))


def allowed_system_calls():
    allowed = set()
    for line in service_values("SystemCallFilter"):
        calls = set().union(*map(system_calls_in, line.removeprefix("~").split()))
        allowed = allowed - calls if line.startswith("~") else allowed | calls
    return allowed


def test_the_filters_allow_what_it_does(lab, supervisor, graftd):
    listeners = OtherListeners(lab, graftd)
    secure = lab.server(TlsMock, always("198.51.100.2"), listeners.identity)
    graftd.configure(
        server=dict(threads=0),
        forward=[
            route(".", lab.mock(always("198.51.100.1"))),
            dict(
                zone="tls.example.",
                servers=[f"tls://{secure.endpoint}#{NAME}"],
                ca_file=listeners.authority.file,
            ),
        ],
        blocklist=[dict(name="ads", file=graftd.write("ads.txt", "ads.example\n"))],
        log=dict(queries=True),
    )
    trace = lab.folder / "trace"
    # With -D graftd is still the child. LeakSanitizer does not work under a tracer.
    strace = ["strace", "-D", "-f", "-q", "-A", "-o", trace]
    variables = dict(WATCHDOG_USEC="2000000", ASAN_OPTIONS="detect_leaks=0")

    # The second run reads what the first has stored.
    for _ in range(2):
        supervisor.run(graftd, strace, **variables)
        for name, client in itertools.product([WWW, "www.example.", "ads.example."], [Udp, Tcp]):
            graftd.ask(name, over=client)
        graftd.load(make_zone("other.example.", "www A 192.0.2.2"))
        graftd.ctl("zone", "update", "other.example.", "-", input="update add a.other.example. 60 TXT a\n")
        graftd.ctl("blocklist", "load", "more", "-", input="more.example\n")
        graftd.ctl("blocklist", "remove", "more")
        graftd.ctl("explain", "explained.example.")
        graftd.ctl("cache", "flush", "www.example.")
        assert addresses(graftd.ask("tls.example.")) == ["198.51.100.2"]
        listeners.try_each()
        # ExecReload= runs under the same filters.
        run_tool(*strace[:1], *strace[2:], *graftd.ctl_command("reload"), env=os.environ | variables)
        ended = re.compile(rf"^{graftd.pid} +\+\+\+ exited", re.MULTILINE)
        graftd.stop()
        eventually(lambda: ended.search(trace.read_text()), "the trace is complete")

    text = trace.read_text()
    calls = set(re.findall(r"^\d+ +(\w+)\(", text, re.MULTILINE))
    assert {"recvmmsg", "accept4", "setpriority", "fsync"} <= calls
    assert calls - allowed_system_calls() == set()
    assert set(re.findall(r"socket(?:pair)?\((AF_\w+)", text)) <= set(
        service_values("RestrictAddressFamilies")[0].split()
    )
    assert not re.search(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", text), "MemoryDenyWriteExecute="
