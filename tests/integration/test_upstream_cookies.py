"""DNS cookies toward other servers (RFC 7873, RFC 9018), and the way back from them."""

import hashlib
import signal

import pytest

from support.hierarchy import ROLES
from support.messages import with_cookie, without_edns
from support.namespace import ip
from support.shop import WWW, assert_explains, assert_one_query_each, assert_resolves, long_names, sound

# What a server does with a query that has an option.
FAULTS = {
    "silence": lambda query: None,
    "FORMERR": lambda query: query.reply(rcode="FORMERR"),
    "FORMERR without OPT": lambda query: without_edns(query.reply(rcode="FORMERR")),
    "BADVERS": lambda query: query.reply(rcode="BADVERS"),
    "NOTIMP": lambda query: query.reply(rcode="NOTIMP"),
    "REFUSED": lambda query: query.reply(rcode="REFUSED"),
    "echoes it": lambda query: with_cookie(sound(query), query.cookie),
    "cuts it short": lambda query: with_cookie(sound(query), query.cookie[:5]),
}


def disliking_options(fault):
    return lambda query: FAULTS[fault](query) if query.message.options else sound(query)


def replaying(query):
    """A router that has cached whole replies, with the cookie of the client that asked first."""
    reply = sound(query)
    return with_cookie(reply, b"somebody" + b"and their server") if query.message.edns >= 0 else reply


class CookieServer:
    """A sound one. If `strict`, it answers BADCOOKIE over UDP until it gets its own cookie back."""

    def __init__(self, strict=False):
        self.strict = strict
        self.secret = b"first"

    def cookie_for(self, query):
        return query.cookie[:8] + hashlib.sha256(self.secret + query.cookie[:8]).digest()[:16]

    def __call__(self, query):
        if not query.cookie:
            return sound(query)
        refuses = self.strict and query.transport == "udp" and query.cookie != self.cookie_for(query)
        return with_cookie(
            query.reply(rcode="BADCOOKIE") if refuses else sound(query), self.cookie_for(query)
        )


@pytest.mark.parametrize("role", ["delegated", "forwarder"])
@pytest.mark.parametrize("tcp", [True, False], ids=["with TCP", "without TCP"])
def test_a_router_that_replays_another_clients_cookie_is_understood(lab, role, tcp):
    graftd, server = lab.resolving_through(role, replaying, tcp=tcp)
    assert_resolves(graftd, WWW, *long_names(12))
    assert_one_query_each(server, long_names(12)[4:])


@pytest.mark.parametrize(
    "role, fault", [("forwarder", "silence"), *(("delegated", fault) for fault in FAULTS)]
)
def test_a_server_that_dislikes_options_is_understood(lab, role, fault):
    graftd, server = lab.resolving_through(role, disliking_options(fault))
    assert_resolves(graftd, WWW, *long_names(12))
    assert_one_query_each(server, long_names(12)[4:])


def test_a_server_that_drops_options_and_has_no_tcp_keeps_edns(lab):
    graftd, server = lab.resolving_through("delegated", disliking_options("silence"), tcp=False)
    assert_resolves(graftd, WWW, *long_names(1))
    assert server.first_query_for(*long_names(1)).message.edns == 0


def test_a_server_that_gives_up_cookies_is_understood(lab):
    graftd, server = lab.resolving_through("delegated", CookieServer())
    assert_resolves(graftd, WWW)
    server.script = sound
    assert_resolves(graftd, *long_names(12))
    assert_one_query_each(server, long_names(12)[4:])


@pytest.mark.parametrize("role", ROLES)
def test_badcookie_is_followed_by_the_new_cookie_over_udp(lab, role):
    script = CookieServer(strict=True)
    graftd, _ = lab.resolving_through(role, script, tcp=False)
    assert_resolves(graftd, WWW)
    script.secret = b"second"
    assert_resolves(graftd, *long_names(2))


def test_a_strict_server_is_asked_once_for_each_name_and_never_over_tcp(lab):
    graftd, server = lab.resolving_through("delegated", CookieServer(strict=True))
    assert_resolves(graftd, WWW, *long_names(12))
    assert_one_query_each(server, long_names(12))
    assert {query.transport for query in server.queries} == {"udp"}


def never_content(query):
    """As servers behind one address that do not share their secret."""
    reply = query.reply(rcode="BADCOOKIE") if query.transport == "udp" else sound(query)
    return with_cookie(reply, query.cookie[:8] + query.message.id.to_bytes(16, "big"))


def test_a_second_badcookie_is_followed_by_tcp(lab):
    graftd, server = lab.resolving_through("delegated", never_content)
    assert_resolves(graftd, WWW)
    transports = [query.transport for query in server.queries_for(WWW)]
    assert 2 <= transports.index("tcp") <= 4


@pytest.mark.parametrize("stop_signal", [signal.SIGTERM, signal.SIGKILL], ids=["restart", "crash"])
def test_a_server_cookie_is_only_sent_with_the_client_cookie_that_earned_it(lab, stop_signal):
    script = CookieServer()
    graftd, server = lab.resolving_through("delegated", script)
    for names in (long_names(3, "before"), long_names(3, "between")):
        assert_resolves(graftd, *names)
        graftd.stop(stop_signal)
        graftd.start()
    assert_resolves(graftd, *long_names(3, "after"))

    complete = [query for query in server.queries if len(query.cookie or b"") > 8]
    assert complete and [str(query) for query in complete if query.cookie != script.cookie_for(query)] == []


def test_each_server_sees_another_client_cookie(lab):
    hierarchy = lab.hierarchy()
    server = hierarchy.server(CookieServer())
    hierarchy.delegate("shop.example.", server)
    assert_resolves(lab.graftd(hierarchy), WWW)
    assert server.queries[0].cookie[:8] != hierarchy.root.queries[0].cookie[:8]


@pytest.mark.own_network
@pytest.mark.parametrize("role", ["delegated", "forwarder"])
def test_cookies_change_with_our_address(lab, role):
    def leave_from(address):
        ip(f"address add {address}/32 dev lo")
        ip(f"route replace local 127.53.0.0/16 dev lo table local src {address}")

    script = CookieServer()
    leave_from("192.0.2.1")
    graftd, server = lab.resolving_through(role, script)
    assert_resolves(graftd, *long_names(3, "at-home"))
    at_home = server.first_query_for(long_names(3, "at-home")[-1])
    assert at_home.cookie == script.cookie_for(at_home)

    leave_from("192.0.2.2")
    assert_resolves(graftd, *long_names(3, "away"))
    away = [server.first_query_for(name) for name in long_names(3, "away")]
    assert all(
        query.cookie[:8] != at_home.cookie[:8] and query.cookie[8:] != at_home.cookie[8:] for query in away
    )
    assert away[-1].cookie == script.cookie_for(away[-1])


@pytest.mark.parametrize("role", ["delegated", "forwarder"])
def test_the_switch_holds_from_the_start_and_is_applied_by_a_reload(lab, role):
    graftd, server = lab.resolving_through(role, CookieServer(), resolver=dict(cookies=False))

    def sends_cookie(name):
        assert_resolves(graftd, name)
        assert {query.transport for query in server.queries_for(name)} == {"udp"}
        return server.first_query_for(name).cookie is not None

    assert not sends_cookie(WWW)
    for name, setting in zip(long_names(2), (True, False)):
        graftd.reload(resolver=dict(cookies=setting))
        assert sends_cookie(name) == setting


def test_clients_get_cookies_with_the_switch_off(lab):
    graftd, _ = lab.resolving_through("forwarder", sound, resolver=dict(cookies=False))
    assert "(good)" in graftd.dig(WWW, "+cookie").text


@pytest.mark.parametrize(
    "script, keyword",
    [
        pytest.param(replaying, "cookie", id="replayed"),
        pytest.param(disliking_options("silence"), "cookie", id="dropped"),
        pytest.param(disliking_options("FORMERR"), "cookie", id="FORMERR"),
        pytest.param(CookieServer(strict=True), "cookie", id="BADCOOKIE"),
        pytest.param(never_content, "TCP", id="BADCOOKIE twice"),
    ],
)
def test_explain_shows_the_fallback(lab, script, keyword):
    graftd, _ = lab.resolving_through("delegated", script)
    assert_explains(graftd, keyword)
