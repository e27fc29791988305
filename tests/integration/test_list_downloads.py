"""Lists by URL, from a real HTTPS server."""

import gzip
import threading

import pytest

from support.messages import addresses, rcode
from support.metrics import Scrape
from support.network import free_endpoint
from support.tls import NAME, Authority
from support.waiting import PATIENCE, eventually
from support.web_server import WebServer, document, raw, redirection

OLD, NEW = f"old.example\n{NAME}\n".encode(), b"new.example\n"
LONG = gzip.compress(b"".join(b"name%d.example\n" % number for number in range(2000)))


@pytest.fixture(scope="module")
def authority(module_lab):
    return Authority(module_lab.folder / "trusted")


class Subscriber:
    """A graftd whose list blocks the very host that it comes from."""

    def __init__(self, lab, authority, **keys):
        self.web = lab.server(WebServer, authority.issue())
        self.web.pages["/ads"] = document(OLD)
        self.page = free_endpoint()
        self.list = dict(
            name="ads", url=f"https://{NAME}:{self.web.endpoint.port}/ads", ca_file=authority.file, **keys
        )
        upstream = lab.mock(
            lambda query: query.address_reply("127.0.0.1") if query.type == "A" else query.reply()
        )
        self.graftd = lab.forwarding_to(
            upstream, blocklist=[self.list], metrics=dict(listen=self.page), filter=dict(rebinding=True)
        )
        self.await_blocked("old")

    def blocked(self):
        return [
            label for label in ("old", "new") if rcode(self.graftd.ask(f"{label}.example.")) == "NXDOMAIN"
        ]

    def await_blocked(self, label):
        eventually(lambda: self.blocked() == [label], f"the {label} list is in force")

    def listed(self):
        return self.graftd.request("blocklist list")[0]["blocklists"][0]

    def refresh(self):
        return self.graftd.request("blocklist refresh", name="ads")[0]["changed"]


def test_a_list_keeps_itself_fresh_and_asks_conditionally(lab, authority):
    site = Subscriber(lab, authority, refresh="1s")
    assert rcode(site.graftd.ask(NAME)) == "NXDOMAIN"
    eventually(lambda: 304 in site.web.statuses, "it has asked again")
    site.web.pages["/ads"] = redirection("/moved")
    site.web.pages["/moved"] = document(gzip.compress(NEW), "Content-Encoding: gzip")
    site.await_blocked("new")
    assert site.listed()["source"] == "url"
    assert "url, as of" in site.graftd.ctl("blocklist", "list")


def test_a_start_serves_the_last_copy_and_waits_for_no_server(lab, authority):
    site = Subscriber(lab, authority)
    site.graftd.restart()
    assert site.blocked() == ["old"] and not site.refresh()
    assert site.web.statuses == [200, 304]

    asked, release = threading.Event(), threading.Event()
    site.web.pages["/stuck"] = (
        lambda headers: asked.set() or release.wait(PATIENCE) and document(NEW)(headers)
    )
    site.graftd.configure(
        blocklist=[site.list | dict(url=site.list["url"].replace("/ads", "/stuck"), action="null")]
    )
    for _ in range(2):
        asked.clear()
        site.graftd.restart()
        assert addresses(site.graftd.ask("old.example.")) == ["0.0.0.0"]
        assert asked.wait(PATIENCE)
    site.graftd.reload(blocklist=[site.graftd.settings["blocklist"][0] | dict(action="nxdomain")])
    release.set()
    site.await_blocked("new")


def test_a_rollback_stands_until_the_list_changes_again(lab, authority):
    site = Subscriber(lab, authority)
    site.web.pages["/ads"] = document(NEW)
    assert "downloaded: 1 rule" in site.graftd.ctl("blocklist", "refresh", "ads")
    site.graftd.ctl("blocklist", "rollback", "ads")
    assert not site.refresh() and site.blocked() == ["old"]
    site.web.pages["/ads"] = document(NEW + b"more.example\n")
    assert site.refresh() and site.blocked() == ["new"]
    site.graftd.reload(blocklist=[])
    assert site.blocked() == []


def test_a_bad_download_leaves_the_old_list_and_shows(lab, authority):
    site = Subscriber(lab, authority)
    plain = lab.server(WebServer)
    stranger = lab.server(WebServer, Authority(lab.folder / "stranger").issue())
    plain.pages["/ads"] = stranger.pages["/ads"] = document(NEW)
    faults = [
        (raw(b"HTTP/1.1 503 Busy\r\nContent-Length: 12\r\n\r\n" + NEW), "HTTP status 503"),
        (document(b"<html>\nnew.example\n"), "web page"),
        (document(b"Rate limit exceeded\nPlease try later\nnew.example\n"), "error page"),
        (document(b""), "empty"),
        (document(b"# nothing today\n"), "no rules"),
        (raw(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n" + NEW), "87 bytes|eof"),
        (
            raw(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nc\r\n" + NEW + b"\r\n"),
            "outstanding|eof",
        ),
        (raw(b"HTTP/1.0 200 OK\r\n\r\nnew.example\nother.exa"), "middle of a line|eof"),
        (document(LONG[:-500], "Content-Encoding: gzip"), "gzip"),
        (raw(b"HTTP/1.1 200 OK\r\nContent-Length: 9999999999\r\n\r\n"), "limit of 512 MiB"),
        (redirection("/ads"), "limit of 5 redirections"),
        (redirection(f"http://{plain.endpoint}/ads"), "from https to http"),
        (redirection(f"file://{site.graftd.write('local', NEW.decode())}"), "scheme 'file'"),
        (redirection(f"https://{stranger.endpoint}/ads"), "certificate"),
        (redirection(f"https://other.example:{site.web.endpoint.port}/ads"), "other.example"),
    ]
    for page, causes in faults:
        site.web.pages["/ads"] = page
        with pytest.raises(AssertionError, match="was not downloaded"):
            site.refresh()
        error = site.listed()["error"]
        assert any(cause in error for cause in causes.split("|")), error
        site.graftd.wait_for_log(error)
        assert site.blocked() == ["old"]
    assert plain.statuses == stranger.statuses == []
    assert Scrape(site.page)("blocklist_download_failing", list="ads") == 1
    assert "failing: " in site.graftd.ctl("blocklist", "list")

    site.web.pages["/ads"] = document(NEW)
    assert site.refresh() and "error" not in site.listed()
    assert Scrape(site.page)("blocklist_download_failing", list="ads") == 0


def test_a_first_download_is_tried_again_by_itself(lab):
    web = lab.server(WebServer)
    graftd = lab.graftd(blocklist=[dict(name="ads", url=f"http://{web.endpoint}/ads?token=secret")])
    graftd.wait_for_log("HTTP status 404")
    assert "not downloaded yet; failing" in graftd.ctl("blocklist", "list")
    web.pages["/ads?token=secret"] = document(NEW)
    graftd.wait_for_log("blocklist ads loaded")
    assert rcode(graftd.ask("new.example.")) == "NXDOMAIN" and "secret" not in graftd.log


def test_a_list_that_has_shrunk_to_a_tenth_is_taken_only_by_force(lab, authority):
    site = Subscriber(lab, authority)
    site.web.pages["/ads"] = document(LONG)
    site.refresh()
    site.web.pages["/ads"] = document(b"***Maintenance***\n")
    assert "shrunk from 2000 rules to 1" in site.graftd.try_ctl("blocklist", "refresh", "ads").stderr
    assert site.listed()["rules"] == 2000
    site.web.pages["/ads"] = document(NEW)
    site.graftd.ctl("blocklist", "refresh", "ads", "--force")
    assert site.blocked() == ["new"]


def test_a_reload_gives_up_the_download_of_a_url_that_it_changes(lab, authority):
    site = Subscriber(lab, authority)
    asked, release = threading.Event(), threading.Event()

    def stuck(headers):
        asked.set()
        release.wait(4 * PATIENCE)
        return document(OLD)(headers)

    site.web.pages.update({"/stuck": stuck, "/new": document(NEW)})
    try:
        site.graftd.reload(blocklist=[site.list | dict(url=site.list["url"].replace("/ads", "/stuck"))])
        assert asked.wait(PATIENCE)
        site.graftd.reload(blocklist=[site.list | dict(url=site.list["url"].replace("/ads", "/new"))])
        site.await_blocked("new")
    finally:
        release.set()
