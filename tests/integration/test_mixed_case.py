"""Random letter case (0x20) toward servers that do not cope with it, and toward those that do."""

import pytest

from support.authority import Authority
from support.hierarchy import delegation
from support.messages import in_lower_case, rcode
from support.shop import MISSING, WWW, assert_all_right, assert_explains, assert_one_query_each
from support.shop import assert_resolves, long_names, open_zone, sound

# What a server does with a name that is not in lower case.
FAULTS = {
    "NXDOMAIN": lambda query: sound.denial(query, "NXDOMAIN"),
    "NODATA": lambda query: sound.denial(query, "NOERROR"),
    "bare NXDOMAIN": lambda query: query.reply(rcode="NXDOMAIN"),
    "REFUSED": lambda query: query.reply(rcode="REFUSED"),
    "SERVFAIL": lambda query: query.reply(rcode="SERVFAIL"),
    "FORMERR": lambda query: query.reply(rcode="FORMERR"),
    "folds it": lambda query: in_lower_case(sound(query)),
    "silence": lambda query: None,
}


def matching_only_lower_case(fault, otherwise=sound):
    return lambda query: FAULTS[fault](query) if query.has_mixed_case else otherwise(query)


def missing_names(count, label="nobody-of-that-name"):
    return long_names(count, label, "closed.shop.example.")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_server_that_matches_only_lower_case_is_understood(lab, fault):
    graftd, server = lab.resolving_through("delegated", matching_only_lower_case(fault))
    assert_resolves(graftd, WWW, WWW, *long_names(12))
    assert rcode(graftd.ask(MISSING)) == "NXDOMAIN"
    assert_one_query_each(server, long_names(12)[4:])


@pytest.mark.parametrize("role", ["stub", "forwarder"])
@pytest.mark.parametrize("fault", ["NXDOMAIN", "NODATA"])
def test_so_is_a_configured_server(lab, role, fault):
    graftd, _ = lab.resolving_through(role, matching_only_lower_case(fault))
    assert_resolves(graftd, WWW, WWW.upper(), *long_names(3))


@pytest.mark.parametrize("fault", ["NXDOMAIN", "folds it"])
def test_so_is_a_server_without_tcp(lab, fault):
    graftd, _ = lab.resolving_through("delegated", matching_only_lower_case(fault), tcp=False)
    assert_resolves(graftd, WWW, *long_names(3))


def test_so_are_two_such_servers_asked_many_questions_at_once(lab):
    graftd, *_ = lab.resolving_through("delegated", *[matching_only_lower_case("NXDOMAIN")] * 2)
    assert_all_right(graftd.ask_at_once(long_names(30)))


def test_so_is_a_parent_that_refers_only_lower_case(lab):
    hierarchy = lab.hierarchy()
    child = "a-department-with-a-long-name.shop.example."
    parent = Authority(
        open_zone("shop.example.", delegation(child, hierarchy.server(Authority(open_zone(child)))))
    )
    hierarchy.delegate("shop.example.", hierarchy.server(matching_only_lower_case("NXDOMAIN", parent)))
    assert_resolves(lab.graftd(hierarchy), f"www.{child}")


def test_true_denials_do_not_show_that_a_server_ignores_case(lab):
    graftd, _ = lab.resolving_through("delegated", matching_only_lower_case("NXDOMAIN"))
    assert {rcode(graftd.ask(name)) for name in missing_names(10)} == {"NXDOMAIN"}
    assert_resolves(graftd, WWW)


def test_nor_do_answers_from_another_of_its_zones(lab):
    def script(query):
        return sound(query) if "bank" in query.name else matching_only_lower_case("NXDOMAIN")(query)

    hierarchy = lab.hierarchy()
    server = hierarchy.server(script)
    hierarchy.delegate("shop.example.", server)
    hierarchy.delegate("bank.example.", server)
    assert_resolves(lab.graftd(hierarchy), *long_names(5, zone="bank.example."), WWW)


def test_a_forwarder_gets_lower_case_whatever_the_client_sent(lab):
    graftd, forwarder = lab.resolving_through("forwarder", sound)
    assert_resolves(graftd, WWW.title(), *long_names(3))
    assert [query.spelling for query in forwarder.queries if query.has_mixed_case] == []


@pytest.mark.parametrize("has_answered", [True, False], ids=["after an answer", "after denials alone"])
def test_a_sound_server_is_soon_asked_once_for_each_denial(lab, has_answered):
    graftd, server = lab.resolving_through("delegated", sound, resolver=dict(qname_minimisation=False))
    if has_answered:
        assert_resolves(graftd, WWW)
    names = missing_names(30)
    assert {rcode(graftd.ask(name)) for name in names} == {"NXDOMAIN"}
    assert_one_query_each(server, names[10:])


def test_denials_do_not_cost_a_sound_server_its_mixed_case(lab):
    graftd, server = lab.resolving_through("delegated", sound)
    assert {rcode(graftd.ask(name)) for name in missing_names(5)} == {"NXDOMAIN"}
    assert_resolves(graftd, *long_names(10))
    assert all(server.first_query_for(name).has_mixed_case for name in long_names(10)[2:])


def test_the_switch_holds_from_the_start_and_is_applied_by_a_reload(lab):
    graftd, server = lab.resolving_through("delegated", sound, resolver=dict(mixed_case=False))

    def mixes_case(name):
        assert_resolves(graftd, name)
        return server.first_query_for(name).has_mixed_case

    assert not mixes_case(WWW)
    for name, setting in zip(long_names(2), (True, False)):
        graftd.reload(resolver=dict(mixed_case=setting))
        assert mixes_case(name) == setting


@pytest.mark.parametrize("fault", ["NXDOMAIN", "NODATA", "REFUSED", "folds it"])
def test_explain_shows_the_fallback(lab, fault):
    graftd, _ = lab.resolving_through("delegated", matching_only_lower_case(fault))
    assert_explains(graftd, "case")
