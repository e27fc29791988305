"""What dnstap sends, as BIND's dnstap-read and the Go collector read it."""

import json
import os
import re
import signal
import time
from datetime import datetime, timezone

import dns.edns
import pytest

from support.clients import Tcp, Udp, run_tool
from support.graftd import run_program
from support.internet import leaf_zone
from support.messages import question
from support.metrics import Scrape
from support.mock import always, route
from support.network import free_endpoint
from support.process import Process
from support.waiting import eventually
from support.zones import make_zone

NAS = "nas.home.arpa."
HOME = make_zone("home.arpa.", "nas A 192.0.2.10")


class Collector(Process):
    """It listens on `endpoint`, or else on a socket in its folder."""

    def __init__(self, folder, endpoint=None):
        super().__init__(folder)
        self.place = endpoint or folder / "dnstap.sock"
        self._option = "-l" if endpoint else "-u"
        self._output = folder / "messages"

    def start(self):
        self._output.unlink(missing_ok=True)
        self.launch(["dnstap", self._option, str(self.place), "-j", "-w", self._output], self._output.exists)

    def stop(self):
        self.end(signal.SIGKILL)

    def wait_for(self, count):
        eventually(lambda: self._output.read_text().count("\n") >= count, f"{count} messages have come")
        return [json.loads(line) for line in self._output.read_text().splitlines()]


def tapped(lab, internet=None, **settings):
    metrics = free_endpoint()
    graftd = lab.graftd(internet, zones=[HOME], metrics=dict(listen=metrics), **settings)
    graftd.metric = lambda name, **labels: Scrape(metrics)(f"dnstap_{name}", **labels)
    return graftd


def kinds_in(file):
    return [line.split()[2] for line in run_tool("dnstap-read", file).splitlines()]


def send_large_queries(graftd, count):
    padding = dns.edns.GenericOption(dns.edns.PADDING, bytes(60_000))
    with Tcp(graftd.endpoint) as client:
        for _ in range(count):
            assert client.exchange(question(NAS, options=[padding])).answer


def wait_until_sent(graftd, count):
    eventually(lambda: graftd.metric("messages_total", result="sent") == count, f"{count} messages are sent")


def test_dnstap_read_finds_every_kind_of_message_with_its_bytes(lab):
    internet = lab.internet([leaf_zone("shop.example.", "www A 198.51.100.1")])
    forwarder = lab.mock(always("198.51.100.2"))
    file = lab.folder / "tap"
    graftd = tapped(lab, internet, dnstap=dict(file=file), forward=[route("corp.example", forwarder)])
    query = question("www.shop.example.").to_wire()
    with Udp(graftd.endpoint) as client:
        client.send(query)
        reply = client.receive_wire()
        port = client.socket.getsockname()[1]
    graftd.ask("www.corp.example.", over=Tcp)
    graftd.stop()

    assert set(kinds_in(file)) == {"CQ", "CR", "RQ", "RR", "FQ", "FR"}
    text = run_tool("dnstap-read", "-x", file)
    assert query.hex() in text.lower() and reply.hex() in text.lower()
    assert f"CQ 127.0.0.1:{port} -> {graftd.endpoint} UDP {len(query)}b www.shop.example/IN/A" in text
    assert re.search(rf"CR \S+ <- {graftd.endpoint} TCP \d+b www.corp.example/IN/A", text)
    assert re.search(rf"FQ \S+ -> {forwarder.endpoint} UDP", text)
    assert re.search(rf"RR \S+ <- {internet.root.endpoint} UDP", text)


@pytest.mark.parametrize("over_tcp", [False, True])
def test_the_go_collector_reads_it_and_is_reconnected(lab, over_tcp):
    collector = lab.server(Collector, free_endpoint() if over_tcp else None)
    graftd = tapped(lab, dnstap=dict(socket=collector.place, identity="edge-1"))
    before = time.time()
    graftd.ask(NAS)
    query, response = collector.wait_for(2)
    assert (query["identity"], query["message"]["type"]) == ("edge-1", "CLIENT_QUERY")
    assert "192.0.2.10" in response["message"]["response_message"]
    asked = datetime.fromisoformat(query["message"]["query_time"][:19]).replace(tzinfo=timezone.utc)
    assert before - 2 <= asked.timestamp() <= time.time()

    collector.stop()
    eventually(lambda: graftd.metric("connected") == 0, "the collector is missed")
    graftd.ask("meanwhile.home.arpa.")
    collector.start()
    assert "meanwhile.home.arpa." in collector.wait_for(2)[0]["message"]["query_message"]
    assert graftd.metric("messages_total", result="dropped") == 0


def test_an_absent_collector_loses_counted_messages_and_no_answers(lab):
    collector = Collector(lab.folder / "collector")
    graftd = tapped(lab, dnstap=dict(socket=collector.place, types=["client-query"]))
    send_large_queries(graftd, 100)
    dropped = graftd.metric("messages_total", result="dropped")
    assert 0 < dropped < 100
    graftd.wait_for_log(f"dnstap: cannot write to {collector.place}: No such file or directory")
    collector.start()
    try:
        wait_until_sent(graftd, 100 - dropped)
    finally:
        collector.stop()


def test_a_stuck_collector_holds_up_neither_answers_nor_the_exit(lab):
    collector = lab.server(Collector)
    graftd = tapped(lab, dnstap=dict(socket=collector.place))
    eventually(lambda: graftd.metric("connected") == 1, "it is connected")
    os.kill(collector.pid, signal.SIGSTOP)
    send_large_queries(graftd, 150)
    assert graftd.metric("messages_total", result="dropped") > 0
    graftd.stop()


def test_a_reload_turns_it_on_changes_its_types_and_turns_it_off(lab):
    file = lab.folder / "tap"
    graftd = tapped(lab)
    graftd.ask(NAS)
    graftd.reload(dnstap=dict(file=file, types=["client-query"]))
    graftd.ask(NAS)
    graftd.reload()
    graftd.ask(NAS)
    wait_until_sent(graftd, 2)
    graftd.reload(dnstap=dict(types=["client-response"]))
    graftd.ask(NAS)
    del graftd.settings["dnstap"]
    graftd.reload()
    graftd.ask(NAS)
    assert (kinds_in(f"{file}.1"), kinds_in(file)) == (["CQ", "CQ"], ["CR"])


def test_a_file_that_is_full_or_has_been_moved_is_begun_again(lab):
    file = lab.folder / "tap"
    graftd = tapped(lab, dnstap=dict(file=file, max_file_size="1MiB", types=["client-query"]))
    send_large_queries(graftd, 25)
    wait_until_sent(graftd, 25)
    file.rename(lab.folder / "moved")
    eventually(file.exists, "there is a new file")
    graftd.ask(NAS)
    graftd.stop()
    full, moved, new = (len(kinds_in(each)) for each in (f"{file}.1", lab.folder / "moved", file))
    assert 18 <= full <= 20 and (full + moved, new) == (25, 1)


def test_a_file_that_is_moved_just_before_a_stop_loses_no_message(lab):
    file = lab.folder / "tap"
    graftd = tapped(lab, dnstap=dict(file=file, types=["client-query"]))
    eventually(lambda: graftd.metric("connected") == 1, "the file is open")
    file.rename(lab.folder / "moved")
    graftd.ask(NAS)
    graftd.stop()
    assert kinds_in(lab.folder / "moved") + kinds_in(file) == ["CQ"]


@pytest.mark.parametrize(
    "dnstap, cause",
    [
        (dict(socket="a.sock", file="a"), "both socket and file"),
        (dict(socket="127.0.0.1"), "address:port"),
        (dict(file="a", types=["auth-query"]), "client-query"),
        (dict(file="a", types=[]), "at least one type"),
        (dict(identity="a"), "needs a socket or a file"),
        (dict(socket="a.sock", max_file_size="2MiB"), "max-file-size needs file"),
    ],
)
def test_unsound_settings_are_refused(lab, build, dnstap, cause):
    result = run_program(
        build / "graftd", "--check", "--config", lab.graftd(start=False, dnstap=dnstap).config_file
    )
    assert result.returncode == 1 and cause in result.stderr


def test_what_was_queued_of_a_type_that_a_reload_drops_is_not_sent(lab):
    graftd = tapped(lab, dnstap=dict(socket=lab.folder / "absent.sock"))
    graftd.ask(NAS)
    (lab.folder / "real").write_text("an older capture, which is long enough to be worth keeping\n")
    (lab.folder / "link").symlink_to("real")
    del graftd.settings["dnstap"]
    graftd.reload(dnstap=dict(file=lab.folder / "link", types=["client-response"]))
    wait_until_sent(graftd, 1)
    graftd.stop()
    assert kinds_in(lab.folder / "real") == ["CR"] and (lab.folder / "real.1").exists()
