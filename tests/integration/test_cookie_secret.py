"""Servers behind one anycast address accept each other's cookies (RFC 9018), BIND's too."""

import secrets

import pytest

from support.clients import Udp, ask
from support.messages import cookie, cookie_option, question, rcode
from support.primaries import Bind, Key
from support.zones import make_zone

ZONE = make_zone("corp.example.")
CLIENT = "127.0.0.77"
OLD, NEW = secrets.token_hex(16), secrets.token_hex(16)


class StrictBind(Bind):
    """Answers BADCOOKIE to any cookie that its secret did not make."""

    def config(self, key, secondaries):
        options = f'options {{ cookie-secret "{OLD}"; require-server-cookie yes;'
        return super().config(key, secondaries).replace("options {", options)


def ask_with(server, data):
    return ask(server.endpoint, ZONE.name, "SOA", source=CLIENT, options=[cookie_option(data)])


def cookie_of(server):
    return cookie(ask_with(server, b"12345678"))


def give_secrets(graftd, *lines):
    graftd.reload(server=dict(cookie_secret_file=graftd.write("cookies", "\r\n".join(lines)), rate_limit=0))


def accepts(graftd, data):
    """Over the rate limit, a client with a valid cookie is refused. Any other gets TC or nothing."""
    graftd.reload(server=dict(rate_limit=1))
    with Udp(graftd.endpoint, CLIENT) as client:
        for _ in range(50):
            client.send(question(ZONE.name, "SOA", options=[cookie_option(data)]))
        while (reply := client.receive()).answer:
            pass
    graftd.reload(server=dict(rate_limit=0))
    return rcode(reply) == "REFUSED"


@pytest.fixture
def graftd(lab):
    return lab.graftd(zones=[ZONE])


def test_bind_and_graftd_accept_each_others_cookies_once_they_share_the_secret(lab, graftd):
    bind = lab.real_primary(StrictBind, ZONE, Key())
    assert rcode(ask_with(bind, cookie_of(graftd))) == "BADCOOKIE"
    assert not accepts(graftd, cookie_of(bind))

    give_secrets(graftd, OLD)
    assert rcode(ask_with(bind, cookie_of(graftd))) == "NOERROR"
    assert accepts(graftd, cookie_of(bind))


def test_a_secret_is_changed_in_three_stages(lab, graftd):
    peer = lab.graftd(zones=[ZONE])
    give_secrets(peer, OLD)
    old = cookie_of(peer)
    give_secrets(peer, NEW)
    new = cookie_of(peer)

    for lines, accepted in [([OLD, NEW], [True, True]), ([NEW, OLD], [True, True]), ([NEW], [False, True])]:
        give_secrets(graftd, *lines)
        assert [accepts(graftd, each) for each in (old, new)] == accepted
        assert accepts(peer, cookie_of(graftd)) == (lines[0] == NEW)


def test_with_no_file_a_cookie_outlasts_a_reload_but_not_a_restart(graftd):
    data = cookie_of(graftd)
    assert accepts(graftd, data)
    graftd.restart()
    assert not accepts(graftd, data)
