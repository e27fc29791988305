"""Readers share no written cache line. Valgrind's Lackey lists every access that each thread makes.

That takes minutes, so pytest runs this file only when it is named.
"""

import collections
import re
import time

from support.clients import Udp
from support.messages import question
from support.mock import always
from support.zones import make_zone

LINE_SIZE = 64
START_SECONDS = 900
CLIENTS = 32  # so that the kernel gives some to each reader
NAMES = ["cached.example.", "www.corp.test.", "blocked.example."]
TURN = re.compile(rb"SCHED\[(\d+)\]:\s+acquired")


def lines_by_thread(trace):
    """The cache lines that each thread wrote, and those that it touched, with counts."""
    written, touched = (collections.defaultdict(collections.Counter) for _ in range(2))
    thread = None
    for entry in trace.splitlines()[1:-1]:
        if turn := TURN.search(entry):
            thread = turn[1]
        elif thread and entry[:3] in (b" L ", b" S ", b" M "):
            address, size = entry[3:].split(b",")
            first = int(address, 16)
            lines = {first // LINE_SIZE, (first + int(size) - 1) // LINE_SIZE}
            touched[thread].update(lines)
            if entry[:3] != b" L ":
                written[thread].update(lines)
    return written, touched


def shared_lines(graftd, trace_file):
    def ask_all(rounds):
        for client in clients * rounds:
            for name in NAMES:
                client.exchange(question(name))

    clients = [Udp(graftd.endpoint) for _ in range(CLIENTS)]
    ask_all(1)
    graftd.wait_until_cached(NAMES[0])
    ask_all(2)
    start = trace_file.stat().st_size
    ask_all(2)
    with trace_file.open("rb") as trace:
        trace.seek(start)
        written, touched = lines_by_thread(trace.read())
    for client in clients:
        client.close()

    one, other = sorted(written, key=lambda thread: written[thread].total())[-2:]
    assert written[one].total() > written[other].total() / 20, "both readers had work"
    return (written[one].keys() & touched[other].keys()) | (written[other].keys() & touched[one].keys())


def test_no_reader_touches_a_cache_line_that_another_writes(lab, build):
    graftd = lab.forwarding_to(
        lab.mock(always("198.51.100.1")), zones=[make_zone("corp.test.", "www A 192.0.2.1")], start=False
    )
    graftd.configure(blocklist=[dict(name="ads", file=graftd.write("ads", NAMES[-1]))])
    trace_file = graftd.folder / "trace"
    # Most of the trace is instructions, and is dropped on the way.
    lackey = "valgrind --tool=lackey --trace-mem=yes --trace-sched=yes --log-fd=9"
    tracer = f'exec {lackey} "$@" 9> >(grep -v ^I >{trace_file})'
    graftd.launch(["bash", "-c", tracer, "-", build / "graftd", "--config", graftd.config_file], lambda: True)
    deadline = time.monotonic() + START_SECONDS
    while "listening on" not in graftd.log:
        assert time.monotonic() < deadline, graftd.log
        time.sleep(1)
    assert shared_lines(graftd, trace_file) == set()

    # A client's rate account is shared on purpose, which shows that sharing would be seen.
    graftd.reload(server=dict(rate_limit=100_000))
    assert shared_lines(graftd, trace_file)
