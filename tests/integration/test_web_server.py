"""Who may see the web page, and the commands behind it."""

import base64
import contextlib
import http.client
import json
import socket
import subprocess

import pytest

from support.graftd import run_program
from support.host_clock import HostClock
from support.metrics import Scrape
from support.network import free_endpoint
from support.supervisor import Supervisor
from support.tls import Authority
from support.waiting import PATIENCE, eventually
from support.zones import make_zone

NAS = "nas.home.arpa."
OWN = {"X-Requested-With": "test"}


def get(endpoint, path, fields=OWN, method="GET", source=None, tls=None):
    options = dict(timeout=PATIENCE, source_address=source and (source, 0))
    kind = http.client.HTTPSConnection if tls else http.client.HTTPConnection
    with contextlib.closing(kind(*endpoint, **options, **(dict(context=tls) if tls else {}))) as connection:
        connection.request(method, path, headers=fields)
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


def with_password(password):
    return OWN | {"Authorization": "Basic " + base64.b64encode(f"me:{password}".encode()).decode()}


@pytest.fixture
def clock(lab):
    return HostClock(lab.folder)


@pytest.fixture
def graftd(lab, clock):
    web, metrics = free_endpoint(), free_endpoint()
    zones = [make_zone("home.arpa.", "nas A 192.0.2.10")]
    graftd = lab.graftd(zones=zones, web=dict(listen=web), metrics=dict(listen=metrics), start=False)
    lab.server(Supervisor).run(graftd, **clock.environment)
    graftd.web, graftd.metrics = web, metrics
    return graftd


def test_the_data_is_that_of_the_control_protocol(graftd):
    response = get(graftd.web, "/api/zone/list")
    assert json.loads(response.text) == dict(ok=True, result=graftd.request("zone list")[0])
    policy = get(graftd.web, "/", {}).headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy


@pytest.mark.parametrize(
    "path", ["reload", "cache/flush", "zone/remove?name=home.arpa", "block?name=a.example"]
)
def test_no_command_that_changes_something_is_served(graftd, path):
    response = get(graftd.web, f"/api/{path}")
    assert response.status == 404 and "the web page has no command" in response.text


def test_a_bad_request_is_told_its_fault(graftd):
    for path, status, cause in [
        ("/api/explain?name=%zz", 400, "two hex digits"),
        ("/api/explain?name", 400, "name=value"),
        ("/api/explain?name=a&name=b", 400, "twice"),
        ("/api/explain?%ff=1", 400, "has no argument"),
        ("/api/history?span=year", 400, "hour, day"),
        ("/api/traffic?outcome=good", 400, "not an outcome"),
        ("/api/traffic?after=-1", 400, "not the number of a query"),
        ("/../graftd.toml", 404, "no such page"),
        ("/" + "x" * 9000, 431, "8192 bytes"),
    ]:
        response = get(graftd.web, path)
        assert (response.status, cause in response.text) == (status, True), response.text


def test_no_other_site_can_read_or_explain(graftd):
    path = f"/api/explain?name={NAS}"
    for fields in [
        {},
        OWN | {"Host": "other.example"},
        OWN | {"Host": "127.0.0.1.other.example:80"},
        OWN | {"Origin": "http://other.example"},
        OWN | {"Origin": "null"},
        OWN | {"Sec-Fetch-Site": "same-site"},
    ]:
        assert get(graftd.web, path, fields).status == 403, fields
    assert get(graftd.web, path, method="OPTIONS").status == 405
    assert Scrape(graftd.metrics)("web_requests_total", result="refused") == 6

    graftd.reload(web=dict(hosts=["dns.lan"]))
    for host in ["localhost:5380", "[::1]", "[::1]:5380", "DNS.lan:5380"]:
        assert get(graftd.web, path, OWN | {"Host": host, "Origin": f"http://{host}"}).status == 200, host


def test_wrong_passwords_lock_out_their_sender_for_a_minute(graftd, clock):
    graftd.reload(web=dict(password_file=graftd.write("password", "open: sesame\n")))
    right = with_password("open: sesame")
    assert get(graftd.web, "/").headers["WWW-Authenticate"].startswith("Basic ")
    assert get(graftd.web, "/api/status", right).status == 200
    for wrong in ["", "open", "open: sesame!", "OPEN: SESAME", "x"]:
        assert get(graftd.web, "/api/status", with_password(wrong)).status == 401
    assert get(graftd.web, "/api/status", right).status == 429
    assert get(graftd.web, "/api/status", right, source="127.0.0.2").status == 200
    clock.sleep(61)
    assert get(graftd.web, "/api/status", right).status == 200


def test_it_can_use_the_certificate(lab, graftd):
    authority = Authority(lab.folder / "authority")
    graftd.reload(tls=authority.issue()._asdict(), web=dict(tls=True))
    context = authority.client_context("h2", "http/1.1")
    assert get(graftd.web, "/style.css", tls=context).text.startswith(":root")
    assert json.loads(get(graftd.web, "/api/status", tls=context).text)["ok"]


@pytest.mark.parametrize(
    "web, cause",
    [
        (dict(listen="192.0.2.1"), "set password-file"),
        (dict(listen="127.0.0.1", tls=True), "tls needs tls.certificate"),
        (dict(hosts=["dns.lan"]), "it needs listen"),
    ],
)
def test_unsound_settings_are_refused(lab, build, web, cause):
    result = run_program(
        build / "graftd", "--check", "--config", lab.graftd(start=False, web=web).config_file
    )
    assert result.returncode == 1 and cause in result.stderr


def test_a_reload_moves_the_page_or_ends_it(graftd):
    moved = free_endpoint()
    for taken in graftd.web._replace(address="127.0.0.3"), moved:
        with socket.create_server(taken):
            graftd.configure(web=dict(listen=taken))
            assert "web.listen" in graftd.try_ctl("reload").stderr
        assert get(graftd.web, "/").status == 200
    assert graftd.reload()["need-restart"] == []
    assert get(moved, "/").status == 200

    del graftd.settings["web"]
    graftd.reload()
    for endpoint in (graftd.web, moved):
        with pytest.raises(ConnectionRefusedError):
            get(endpoint, "/")


def test_stuck_browsers_hold_up_nobody(graftd, clock):
    with contextlib.ExitStack() as stack:
        stuck = [stack.enter_context(socket.create_connection(graftd.web, PATIENCE)) for _ in range(65)]
        assert stuck[0].recv(1) == b""
        assert get(graftd.web, "/api/status").status == 200 and graftd.ask(NAS).answer
        clock.sleep(11)
        assert stuck[-1].recv(1) == b""


def test_queries_are_noted_only_while_somebody_looks(graftd, clock):
    graftd.ask(NAS)
    assert graftd.request("traffic")[0]["seen"] == 0
    graftd.ask(NAS, "TXT")
    (query,) = graftd.request("traffic")[0]["queries"]
    assert (query["name"], query["type"], query["outcome"]) == (NAS, "TXT", "local")
    assert graftd.request("traffic", after=str(query["number"]))[0]["queries"] == []

    clock.sleep(11)
    graftd.request("top")  # it gives the thread that drains the taps some turns
    assert graftd.request("traffic")[0]["seen"] == 0


def test_graftctl_prints_the_same_data(graftd):
    graftd.reload(view=[dict(name="kids", clients=["127.0.0.9"])])
    graftd.request("traffic")
    graftd.ask(NAS)
    graftd.ask(NAS, source="127.0.0.9")
    assert graftd.ctl("view", "list").split() == "kids: 1 answers, 0 blocked clients 127.0.0.9/32".split()
    assert graftd.ctl("history", "day").splitlines()[1].split() == ["0s", "2", "0", "0", "0", "0"]
    command = graftd.ctl_command("traffic", "--client", "127.0.0.9")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as follower:
        try:
            assert follower.stdout.readline().endswith(f" 127.0.0.9 {NAS} A NOERROR local view=kids\n")
        finally:
            follower.terminate()


def test_the_history_keeps_an_hour_and_a_day(graftd, clock):
    def queries_by_age(span):
        intervals = graftd.request("history", span=span)[0]["intervals"]
        return {each["age"]: each["queries"] for each in intervals if each["queries"]}

    graftd.ask(NAS)
    assert list(queries_by_age("hour").values()) == [1]
    clock.sleep(2 * 3600)
    eventually(lambda: queries_by_age("hour") == {}, "the query is over an hour old")
    graftd.ask(NAS)
    graftd.ask(NAS)
    assert queries_by_age("day") == {6: 1, 0: 2}
    clock.sleep(23 * 3600)
    eventually(lambda: queries_by_age("day") == {69: 2}, "the first query is over a day old")
