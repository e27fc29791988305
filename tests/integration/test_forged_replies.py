"""No fallback helps a forger who has guessed the port and the ID, but not the letter case or the cookie."""

import pytest

from support.messages import in_lower_case, with_cookie, with_flags, without_edns, without_question
from support.shop import WRONG, WWW, assert_resolves, long_names, sound

SERVER_COOKIE = b"from the server."
FORGED_COOKIE = b"somebody" + b"from the forger."


def with_cookies(query):
    return with_cookie(sound(query), query.cookie[:8] + SERVER_COOKIE) if query.cookie else sound(query)


def header_alone(query, **options):
    return without_question(without_edns(query.reply(**options)))


def truncated_with_an_address(query):
    return without_question(query.reply(f"{query.name} 3600 A {WRONG}", truncated=True))


# These need no guess at the letter case.
BLIND = {
    "address in lower case": lambda query: in_lower_case(query.address_reply(WRONG)),
    "NXDOMAIN in lower case": lambda query: in_lower_case(sound.denial(query, "NXDOMAIN")),
    "FORMERR in lower case": lambda query: in_lower_case(without_edns(query.reply(rcode="FORMERR"))),
    "address without a question": lambda query: without_question(query.address_reply(WRONG)),
    "bare FORMERR": lambda query: header_alone(query, rcode="FORMERR"),
    "bare NXDOMAIN": lambda query: header_alone(query, rcode="NXDOMAIN"),
    "bare NOERROR": lambda query: header_alone(query),
    "bare TC": lambda query: header_alone(query, truncated=True),
    "TC with an address": truncated_with_an_address,
}
# These have the letter case right, as any has toward a forwarder, so only the cookie gives them away.
WRONG_COOKIE = {
    "address with another cookie": lambda query: with_cookie(query.address_reply(WRONG), FORGED_COOKIE),
    "BADCOOKIE with another cookie": lambda query: with_cookie(query.reply(rcode="BADCOOKIE"), FORGED_COOKIE),
}
NO_COOKIE = {
    "address without a cookie": lambda query: query.address_reply(WRONG),
    "address without EDNS": lambda query: without_edns(query.address_reply(WRONG)),
    "NXDOMAIN without a cookie": lambda query: sound.denial(query, "NXDOMAIN"),
    "empty without a cookie": lambda query: with_flags(query.reply(), "RA"),
    "FORMERR without a cookie": lambda query: query.reply(rcode="FORMERR"),
    "FORMERR without EDNS": lambda query: without_edns(query.reply(rcode="FORMERR")),
}
FORGERIES = BLIND | WRONG_COOKIE | NO_COOKIE


def forging(forgery, genuine):
    """Each genuine reply about WWW over UDP comes just after a forged one."""

    def script(query):
        is_target = query.name == WWW and query.transport == "udp"
        return [FORGERIES[forgery](query), genuine(query)] if is_target else genuine(query)

    return script


def assert_unharmed(graftd, server, role):
    assert_resolves(graftd, WWW, WWW, *long_names(3))
    for query in map(server.first_query_for, long_names(3)):
        assert query.transport == "udp" and query.cookie, query
        assert query.cookie[8:] in (b"", SERVER_COOKIE), query
        assert query.has_mixed_case == (role != "forwarder"), query


@pytest.mark.parametrize("forgery", [*BLIND, *WRONG_COOKIE])
def test_at_first_contact_with_a_server_that_has_no_cookies(lab, forgery):
    graftd, server = lab.resolving_through("delegated", forging(forgery, sound))
    assert_unharmed(graftd, server, "delegated")


@pytest.mark.parametrize(
    "role, forgery",
    [("delegated", forgery) for forgery in FORGERIES]
    + [("forwarder", forgery) for forgery in ("bare FORMERR", *WRONG_COOKIE, *NO_COOKIE)],
)
def test_once_a_server_has_shown_its_cookie(lab, role, forgery):
    graftd, server = lab.resolving_through(role, forging(forgery, with_cookies))
    assert_resolves(graftd, *long_names(1, "an-earlier-question"))
    assert_unharmed(graftd, server, role)


@pytest.mark.parametrize("role", ["delegated", "forwarder"])
def test_lost_datagrams_do_not_cost_a_sound_server_its_protection(lab, role):
    def script(query):
        return None if query.name == WWW and len(server.queries_for(WWW)) <= 2 else with_cookies(query)

    graftd, server = lab.resolving_through(role, script)
    assert_resolves(graftd, *long_names(1, "an-earlier-question"))
    assert_unharmed(graftd, server, role)
