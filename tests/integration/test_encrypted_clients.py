"""Serving DNS over TLS and over HTTPS."""

import base64
import contextlib
import email.utils
import shutil
import socket
import ssl
import struct
import threading
import time
from typing import NamedTuple

import dns.edns
import dns.message
import pytest

from support import clients, http2
from support.clients import Tcp, run_tool
from support.graftd import run_program
from support.http2 import Frame, Http2
from support.messages import addresses, question, rcode
from support.network import free_endpoint
from support.tls import NAME, Authority, Tls
from support.waiting import PATIENCE
from support.zones import make_zone

ZONE = make_zone(
    "lan.example.",
    """
    www A 198.51.100.1
    alias 60 CNAME www
    $GENERATE 1-700 large TXT record-$-is-one-of-the-many-that-together-make-this-a-large-answer
    """,
)
WWW = "www.lan.example."
NEIGHBOUR = "127.0.0.3"
MESSAGE_TYPE = "application/dns-message"

both_versions = pytest.mark.parametrize("version", ["1.1", "2"])


class Response(NamedTuple):
    status: int
    fields: dict
    body: bytes

    @property
    def message(self):
        assert (self.status, self.fields["content-type"]) == (200, MESSAGE_TYPE)
        return dns.message.from_wire(self.body)


class Site:
    """A graftd with both listeners. Its upstream holds back `slow.example.` until `release` is set."""

    def __init__(self, lab, authority):
        self.authority = authority
        self.dot, self.doh = free_endpoint(), free_endpoint()
        self.release = threading.Event()
        self.identity = authority.issue()
        self.graftd = lab.forwarding_to(
            lab.mock(self._script),
            zones=[ZONE],
            server=dict(threads=1, allow=["127.0.0.1", NEIGHBOUR]),
            tls=dict(**self.identity._asdict(), dot_listen=[self.dot], doh_listen=[self.doh]),
        )

    def _script(self, query):
        if query.name == "slow.example.":
            self.release.wait(PATIENCE)
        if query.name == "broken.example.":
            return query.reply(rcode="SERVFAIL")
        return query.address_reply("198.51.100.2")

    def tls(self, **options):
        return Tls(self.dot, self.authority.client_context("dot"), **options)

    def http1(self):
        return Tls(self.doh, self.authority.client_context())

    def http2(self, **options):
        return Http2(self.doh, self.authority.client_context("h2"), **options)

    def curl(self, version, target, *options, body=None, content_type=MESSAGE_TYPE):
        sent, received = self.graftd.folder / "sent", self.graftd.folder / "received"
        received.write_bytes(b"")
        if body is not None:
            sent.write_bytes(body)
            options = [*options, "--data-binary", f"@{sent}", "-H", f"content-type: {content_type}"]
        how = ["-qsS", "--noproxy", "*", f"--http{version}", "--cacert", self.authority.file]
        head = run_tool("curl", *how, "-D-", "-o", received, *options, f"https://{self.doh}{target}")
        status_line, *lines = head.strip().split("\n\n")[-1].splitlines()
        assert status_line.startswith(f"HTTP/{version} ")
        fields = {name.lower(): value for name, value in (line.split(": ", 1) for line in lines)}
        return Response(int(status_line.split()[1]), fields, received.read_bytes())


def target_for(query):
    return "/dns-query?dns=" + base64.urlsafe_b64encode(query.to_wire()).decode().rstrip("=")


def http1_get(query, *fields):
    return "\r\n".join([f"GET {target_for(query)} HTTP/1.1", f"Host: {NAME}", *fields, "", ""]).encode()


@pytest.fixture(scope="module")
def authority(module_lab):
    return Authority(module_lab.folder / "authority")


@pytest.fixture(scope="module")
def site(module_lab, authority):
    return Site(module_lab, authority)


@pytest.fixture
def own_site(lab, authority):
    site = Site(lab, authority)
    yield site
    site.release.set()


@pytest.mark.parametrize("mode", ["+tls", "+https", "+https-get"])
def test_dig_and_kdig_get_answers(site, mode):
    server = site.dot if mode == "+tls" else site.doh
    options = [mode, f"+tls-ca={site.authority.file}", f"+tls-hostname={NAME}"]
    assert clients.dig(server, *options, WWW).answer == [f"{WWW} A 198.51.100.1"]
    where = [f"@{server.address}", "-p", str(server.port), f"+timeout={PATIENCE}"]
    assert run_tool("kdig", *where, *options, "+short", f"{mode[1:]}.example.").split() == ["198.51.100.2"]


@both_versions
def test_curl_gets_answers_by_get_and_post(site, version):
    query = question(WWW)
    query.id = 0xFBFF  # which has both of the digits that set base64url apart
    for response in (
        site.curl(version, target_for(query).replace("?", "?ct&") + "&x=1"),
        site.curl(version, "/dns-query", body=query.to_wire()),
        site.curl(version, "/dns-query", "-H", "transfer-encoding: chunked", body=query.to_wire()),
        site.curl(version, "/dns-query", "-H", "expect: 100-continue", body=query.to_wire()),
    ):
        assert query.is_response(response.message)
        assert addresses(response.message) == ["198.51.100.1"]
    assert len(site.curl(version, target_for(question("large.lan.example.", "TXT"))).message.answer[0]) == 700


@both_versions
def test_a_response_is_fresh_for_as_long_as_its_shortest_record(site, version):
    lifetimes = {WWW: 3600, "alias.lan.example.": 60, "absent.lan.example.": 300, "broken.example.": 0}
    for name, seconds in lifetimes.items():
        response = site.curl(version, target_for(question(name)))
        assert (response.status, response.fields["cache-control"]) == (200, f"max-age={seconds}")


@both_versions
def test_a_wrong_request_gets_the_status_that_says_why(site, version):
    query = question(WWW)

    def status(*arguments, **options):
        response = site.curl(version, *arguments, **options)
        assert response.fields["cache-control"] == "no-store"
        return response.status

    assert status("/") == status(f"/dns-query/more?dns={'A' * 16}") == status("/dns-querymore") == 404
    assert status("/dns-query") == status("/dns-query?dns=$$") == status("/dns-query?dns=AAAA") == 400
    assert status("/dns-query", body=b"") == 400
    assert status("/dns-query", body=dns.message.make_response(query).to_wire()) == 400
    assert status(target_for(query), "-XPUT") == status(target_for(query), "--head") == 405
    assert site.curl(version, "/dns-query", "-XDELETE").fields["allow"] == "GET, POST"
    assert status(target_for(query), "-H", "accept: application/dns-json") == 406
    assert status("/dns-query", body=bytes(65536)) == 413
    assert status("/dns-query", body=query.to_wire(), content_type="text/plain") == 415
    assert status(target_for(query), "-H", "filler: " + "x" * 17000) == 431


def test_the_access_list_holds_on_every_transport(site):
    with site.tls(source="127.0.0.2") as client:
        assert rcode(client.exchange(question(WWW))) == "REFUSED"
    for version in "1.1", "2":
        response = site.curl(version, target_for(question(WWW)), "--interface", "127.0.0.2")
        assert rcode(response.message) == "REFUSED"


def test_a_padded_query_gets_a_padded_reply(site):
    query = question(WWW, options=[dns.edns.GenericOption(dns.edns.PADDING, bytes(20))])
    with site.tls() as client:
        client.send(query)
        assert len(client.receive_wire()) == 468
    assert len(site.curl("2", target_for(query)).body) == 468


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_a_session_can_be_resumed(site, version):
    context = site.authority.client_context()
    context.maximum_version = version
    with Tls(site.dot, context) as first:
        first.exchange(question(WWW))
        with Tls(site.dot, context, session=first.socket.session) as second:
            assert addresses(second.exchange(question(WWW))) == ["198.51.100.1"]
            assert second.socket.session_reused


def data_segments_received(client):
    offset = 152  # of tcpi_data_segs_in
    return struct.unpack_from(
        "I", client.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 256), offset
    )[0]


def test_each_reply_of_a_batch_has_a_record_of_its_own_and_all_leave_in_one_write(site):
    with site.tls() as client:
        client.exchange(question(WWW))
        before = data_segments_received(client)
        client.send(*[question(WWW)] * 20)
        for _ in range(20):
            record = client.socket.recv(16384)  # which never reads past the end of one
            assert len(record) == 2 + int.from_bytes(record[:2], "big")
        assert data_segments_received(client) == before + 1


@both_versions
@pytest.mark.parametrize("target", [target_for(question(WWW)), "/elsewhere"], ids=["answer", "refusal"])
def test_a_response_has_the_date(site, version, target):
    start = int(time.time()) - 1  # the clock that graftd reads may lag by a tick
    date = site.curl(version, target).fields["date"]
    seconds = range(start, int(time.time()) + 1)
    assert date in [email.utils.formatdate(second, usegmt=True) for second in seconds]


def test_every_query_of_a_long_pipeline_is_answered(site):
    queries = [question(WWW) for _ in range(500)] + [question("large.lan.example.", "TXT")] * 100
    with site.tls() as client:
        client.send(*queries)
        assert [client.receive_wire()[:2] for _ in queries] == [query.to_wire()[:2] for query in queries]


def test_a_slow_answer_does_not_hold_up_the_next(own_site):
    slow, quick = question("slow.example."), question(WWW)
    with own_site.tls() as dot, own_site.http2() as doh:
        dot.send(slow, quick)
        doh.send(*http2.post(1, slow), *http2.post(3, slow), *http2.post(5, quick))
        assert quick.is_response(dot.receive())
        assert doh.next_frame(http2.DATA).stream == 5

        doh.send(Frame(http2.RST_STREAM, 0, 1, bytes(4)), Frame(http2.PING, 0, 0, bytes(8)))
        doh.next_frame(http2.PING)
        own_site.release.set()
        assert slow.is_response(dot.receive())
        assert doh.next_frame(http2.DATA).stream == 3


def test_http1_answers_a_pipeline_in_order_and_closes_when_asked(site):
    requests = http1_get(question("first.example.")), b"GET / HTTP/1.1\r\n\r\n"
    with site.http1() as client:
        client.socket.sendall(b"".join(requests) + http1_get(question(WWW), "Connection: close"))
        responses = client.read().split(b"HTTP/1.1 ")[1:]
    assert [response[:3] for response in responses] == [b"200", b"404", b"200"]
    assert b"\5first" in responses[0] and b"\3www" in responses[2]


def test_http1_passes_over_empty_lines_between_requests(site):
    requests = http1_get(question(WWW)), http1_get(question(WWW), "Connection: close")
    with site.http1() as client:
        client.socket.sendall(b"".join(b"\r\n" + request for request in requests))
        assert client.read().count(b"HTTP/1.1 200 ") == 2


@pytest.mark.parametrize("coding", ["gzip", "chunked, gzip"])
def test_http1_does_not_take_a_body_of_unknown_length_for_a_request(site, coding):
    body = http1_get(question(WWW), "Connection: close")
    with site.http1() as client:
        client.socket.sendall(http1_get(question(WWW), f"Transfer-Encoding: {coding}") + body)
        assert [response[:3] for response in client.read().split(b"HTTP/1.1 ")[1:]] == [b"400"]


def test_http2_keeps_to_the_clients_window(site):
    with site.http2(window=10) as client:
        client.send(*http2.post(1, question(WWW)))
        start = client.next_frame(http2.DATA).payload
        assert len(start) == 10
        client.send(Frame(http2.WINDOW_UPDATE, 0, 1, (1000).to_bytes(4, "big")))
        reply = dns.message.from_wire(start + client.next_frame(http2.DATA).payload)
        assert addresses(reply) == ["198.51.100.1"]


def test_a_client_that_takes_no_replies_uses_up_only_its_own_room(own_site):
    large = question("large.lan.example.", "TXT")
    own_site.graftd.reload(limits=dict(unsent_replies="8MiB"))  # half of it for one address
    fitting = (4 << 20) // len(own_site.curl("2", target_for(large)).body)

    def is_held_back(client, stream):
        client.send(*http2.post(stream, large))
        client.next_frame(http2.HEADERS)
        with contextlib.suppress(OSError):
            client.send(Frame(http2.PING, 0, 0, bytes(8)))
            return client.next_frame(http2.PING) is not None
        return False

    with own_site.http2(window=0) as hoarder:
        assert all(is_held_back(hoarder, 2 * number + 1) for number in range(fitting))
        with own_site.http2(window=0, source=NEIGHBOUR) as neighbour, own_site.http2(window=0) as twin:
            assert is_held_back(neighbour, 1)
            assert not is_held_back(twin, 1)


def test_each_http2_response_ends_a_tls_record(site):
    streams = range(1, 40, 2)
    with site.http2() as client:
        client.send(*(frame for stream in streams for frame in http2.post(stream, question(WWW))))
        seen = 0
        while seen < len(streams):
            record = client.socket.recv(16384)
            assert record and record.count(b"\3www\3lan") <= 1
            seen += record.count(b"\3www\3lan")


def test_http2_bounds_open_streams_and_unfinished_bodies(site):
    with site.http2() as client:
        client.send(*map(http2.post_headers, range(1, 2 * 101, 2)))
        assert client.next_frame(http2.RST_STREAM).stream == 201

    with site.http2() as client:
        for stream in range(1, 2 * 8, 2):
            client.send(http2.post_headers(stream), Frame(http2.DATA, 0, stream, bytes(16384)))
        assert client.next_frame(http2.RST_STREAM).stream == 15
        client.send(*http2.post(17, question(WWW)))
        assert client.next_frame(http2.DATA).stream == 17


def test_what_is_not_the_protocol_ends_only_its_own_connection(site):
    with contextlib.suppress(ConnectionResetError), Tcp(site.dot) as client:
        client.send(question(WWW))
        assert b"\3www" not in client.receive_wire()
    with pytest.raises(ssl.SSLError):
        Tls(site.dot, site.authority.client_context("h2"))
    with site.http1() as client:
        client.socket.sendall(b"\0\1\2\3\r\n\r\n")
        assert client.read().startswith(b"HTTP/1.1 400 ")
    with site.http2() as client:
        client.send(Frame(http2.DATA, 0, 0, b"on no stream"))
        assert client.next_frame(http2.GOAWAY)
        assert client.read() == b""
    with site.tls() as client:
        assert addresses(client.exchange(question(WWW))) == ["198.51.100.1"]


def test_connections_that_ask_nothing_are_closed(site):
    with Tcp(site.dot) as handshake, site.http1() as request, site.http2() as idle:
        handshake.socket.sendall(b"\x16\x03\x01")
        request.socket.sendall(b"GET /dns-query")
        assert idle.next_frame(http2.GOAWAY)
        assert idle.read() == request.read() == handshake.receive_wire() == b""


def test_a_reload_takes_up_a_new_certificate_but_not_a_broken_one(own_site, authority):
    def shown():
        with own_site.tls() as client:
            return client.socket.getpeercert()["serialNumber"]

    renewed, before = authority.issue(), shown()
    with own_site.tls() as established:
        shutil.copy(renewed.certificate, own_site.identity.certificate)
        assert "is not the key of" in own_site.graftd.try_ctl("reload").stderr
        assert shown() == before

        shutil.copy(renewed.key, own_site.identity.key)
        own_site.graftd.ctl("reload")
        assert shown() != before
        assert addresses(established.exchange(question(WWW))) == ["198.51.100.1"]


def test_a_check_names_what_is_wrong_with_the_files(lab, authority):
    graftd, good = lab.graftd(start=False), authority.issue()
    locked = graftd.write(
        "locked", run_tool("openssl", "pkey", "-in", good.key, "-aes128", "-passout", "pass:word")
    )
    cut = graftd.write("cut", good.certificate.read_text()[:-100])

    def check(certificate, key):
        graftd.configure(tls=dict(certificate=certificate, key=key))
        result = run_program(graftd.build / "graftd", "--config", graftd.config_file, "--check")
        return result.returncode, result.stdout + result.stderr

    for files, expected_status, cause in (
        (("absent", good.key), 1, "No such file"),
        ((good.key, good.key), 1, "holds no certificate"),
        ((cut, good.key), 1, "certificate 2 of"),
        ((good.certificate, locked), 1, "passphrase"),
        (authority.issue(expired=True), 0, "has expired"),
    ):
        status, output = check(*files)
        assert status == expected_status and cause in output, output
