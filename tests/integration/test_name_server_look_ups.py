"""Look-ups of name servers that fail are cached (RFC 9520 section 3.2), and not for long."""

import pytest

from support.messages import hosts, rcode
from support.shop import RIGHT, WWW, assert_resolves, outcome, sound
from support.waiting import eventually

FAULTS = {
    "SERVFAIL": lambda query: query.reply(rcode="SERVFAIL"),
    "REFUSED": lambda query: query.reply(rcode="REFUSED"),
    "NXDOMAIN": lambda query: sound.denial(query, "NXDOMAIN"),
    "no address": lambda query: sound.denial(query, "NOERROR"),
}


class Glueless:
    """shop.example. has four name servers, whose addresses only `provider` knows."""

    def __init__(self, lab, script):
        self.hierarchy = lab.hierarchy()
        self.provider = self.hierarchy.server(script)
        self.shop = self.hierarchy.server(sound)
        self.hierarchy.delegate("bank.example.", self.provider)
        self.hierarchy.publish("\n".join(f"shop.example. NS {name}" for name in hosts(4, "bank.example.")))
        self.graftd = lab.graftd(self.hierarchy)

    def tell_address(self, query):
        if query.type == "A":
            return query.address_reply(self.shop.endpoint.address)
        return sound.denial(query, "NOERROR")


@pytest.mark.parametrize("fault", FAULTS)
def test_further_names_of_the_zone_do_not_repeat_the_look_ups(lab, fault):
    world = Glueless(lab, FAULTS[fault])
    assert rcode(world.graftd.ask(WWW)) == "SERVFAIL"
    for_one = len(world.provider.queries)
    assert {rcode(world.graftd.ask(name)) for name in hosts(40)} == {"SERVFAIL"}
    # Leaves room for a second thread, and for the failure to expire once.
    assert 0 < len(world.provider.queries) <= 4 * for_one


def test_name_servers_that_depend_on_each_other_are_not_looked_up_again_and_again(lab):
    hierarchy = lab.hierarchy()
    hierarchy.publish("shop.example. NS ns.bank.example.\nbank.example. NS ns.shop.example.")
    graftd = lab.graftd(hierarchy)
    assert {rcode(graftd.ask(name)) for name in hosts(40)} == {"SERVFAIL"}
    assert len(hierarchy.root.queries) <= 25


def test_the_zone_resolves_again_once_its_name_servers_do(lab):
    world = Glueless(lab, FAULTS["SERVFAIL"])
    assert rcode(world.graftd.ask(WWW)) == "SERVFAIL"
    world.provider.script = world.tell_address
    eventually(lambda: outcome(world.graftd.ask(WWW)) == RIGHT, "the name resolves")


def test_one_name_server_that_resolves_is_enough(lab):
    def script(query):
        works = (query.name, query.type) == ("host2.bank.example.", "A")
        return world.tell_address(query) if works else query.reply(rcode="SERVFAIL")

    world = Glueless(lab, script)
    assert_resolves(world.graftd, *hosts(10))
