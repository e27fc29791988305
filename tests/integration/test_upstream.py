"""What graftd sends to other servers and takes from them, seen from a scripted one."""

import socket
import threading

import dns.rcode
import pytest
from dns.edns import EDECode

from support.clients import Tcp, Udp
from support.messages import addresses, cookie, cookie_option, error_codes, error_text, question, rcode
from support.messages import rrset
from support.mock import always, route, silence
from support.waiting import PATIENCE, eventually
from support.zones import make_zone

WWW = "www.shop.example."
RIGHT = "198.51.100.1"
WRONG = "203.0.113.66"
LOCAL = make_zone("lan.example.")


def hosts(count):
    return [f"host{number}.shop.example." for number in range(count)]


def only_over_tcp(query):
    return query.address_reply(RIGHT) if query.transport == "tcp" else query.reply(truncated=True)


def test_nothing_is_sent_upstream_until_a_client_needs_it(lab):
    upstream = lab.mock(always(RIGHT))
    graftd = lab.forwarding_to(upstream, zones=[LOCAL])
    graftd.ask("ns.lan.example.")
    graftd.ask("unasked.example.", rd=False)
    graftd.ask(WWW)
    assert {query.name for query in upstream.queries} == {WWW}


def test_the_longest_forward_zone_wins(lab):
    general, special = lab.mock(always(WRONG)), lab.mock(always(RIGHT))
    graftd = lab.graftd(forward=[route(".", general), route("shop.example", special)])
    assert addresses(graftd.ask(WWW)) == [RIGHT]
    assert addresses(graftd.ask("workshop.example.")) == [WRONG]


def test_source_ports_ids_and_letter_case_are_unpredictable(lab):
    upstream = lab.mock(always(RIGHT))
    graftd = lab.graftd(stub=[route("shop.example", upstream)])
    for name in hosts(50):
        graftd.ask(name)

    for values in ([q.port for q in upstream.queries], [q.message.id for q in upstream.queries]):
        steps = {later - earlier for earlier, later in zip(values, values[1:])}
        assert len(steps) > 40 and max(values) - min(values) > 10000
    assert len({query.message.question[0].name.labels[1:] for query in upstream.queries}) > 25


def test_replies_that_do_not_match_are_passed_over(lab):
    def script(query):
        other_id, other_name, other_type, not_a_reply, right = (query.address_reply(WRONG) for _ in range(5))
        other_id.id ^= 1
        other_name.question = question("other.shop.example.").question
        other_type.question = question(query.message.question[0].name, "AAAA").question
        not_a_reply.flags = query.message.flags
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other_port:
            other_port.sendto(right.to_wire(), ("127.0.0.1", query.port))
        return [other_id, other_name, other_type, not_a_reply, b"\0", query.address_reply(RIGHT)]

    assert addresses(lab.forwarding_to(lab.mock(script)).ask(WWW)) == [RIGHT]


def test_records_from_outside_the_servers_zone_are_not_believed(lab):
    def script(query):
        reply = query.reply(f"{query.name} 3600 CNAME www.bank.example.", f"www.bank.example. 3600 A {WRONG}")
        reply.additional = [rrset(f"mail.bank.example. 3600 A {WRONG}")]
        return reply

    stubs = [route("shop.example", lab.mock(script)), route("bank.example", lab.mock(always(RIGHT)))]
    graftd = lab.graftd(stub=stubs)
    assert addresses(graftd.ask(WWW)) == [RIGHT]
    graftd.wait_until_cached(WWW, "www.bank.example.")
    assert WRONG not in graftd.ctl("cache", "dump")


def test_a_lost_datagram_is_sent_again(lab):
    upstream = lab.mock(lambda query: len(upstream.queries) > 1 and query.address_reply(RIGHT))
    assert addresses(lab.forwarding_to(upstream).ask(WWW)) == [RIGHT]


@pytest.mark.parametrize("fault", ["silence", "closed port", "SERVFAIL", "REFUSED"])
def test_a_failing_forwarder_is_passed_over(lab, fault):
    failing = lab.mock(silence if fault == "silence" else lambda query: query.reply(rcode=fault))
    if fault == "closed port":
        failing.stop()
    graftd = lab.forwarding_to(failing, lab.mock(always(RIGHT)))
    for name in hosts(5):
        assert addresses(graftd.ask(name)) == [RIGHT]


def test_identical_questions_share_one_resolution(lab):
    all_waiting = threading.Event()
    upstream = lab.mock(lambda query: all_waiting.wait(PATIENCE) and query.address_reply(RIGHT))
    graftd = lab.forwarding_to(upstream, zones=[LOCAL], server=dict(threads=1))
    with Udp(graftd.endpoint) as client:
        for _ in range(50):
            client.send(question(WWW))
        client.exchange(question("ns.lan.example."))
        all_waiting.set()
        assert [addresses(client.receive()) for _ in range(50)] == [[RIGHT]] * 50
    assert len(upstream.queries) <= 3  # the tries of one resolution


def test_a_connection_is_reused_and_replaced_when_the_server_closes_it(lab):
    upstream = lab.mock(only_over_tcp)
    graftd = lab.forwarding_to(upstream, server=dict(threads=1))
    for name in hosts(10):
        assert addresses(graftd.ask(name)) == [RIGHT]
    assert len({query.port for query in upstream.queries if query.transport == "tcp"}) == 1

    upstream.hang_up()
    assert addresses(graftd.ask(WWW)) == [RIGHT]


class TestCookies:
    SERVER_COOKIE = b"from the server."

    def with_cookie(self, reply, client_cookie):
        reply.use_edns(0, reply.ednsflags, options=[cookie_option(client_cookie[:8] + self.SERVER_COOKIE)])
        return reply

    def test_a_server_that_demands_its_cookie_gets_it(self, lab):
        def script(query):
            sent = cookie(query.message)
            if sent[8:] == self.SERVER_COOKIE:
                return self.with_cookie(query.address_reply(RIGHT), sent)
            reply = self.with_cookie(query.reply(), sent)
            reply.set_rcode(dns.rcode.BADCOOKIE)
            return reply

        graftd = lab.graftd(stub=[route("shop.example", lab.mock(script))])
        assert addresses(graftd.ask(WWW)) == [RIGHT]

    def test_a_reply_with_another_clients_cookie_is_passed_over(self, lab):
        def script(query):
            forged = self.with_cookie(query.address_reply(WRONG), b"somebody")
            right = self.with_cookie(query.address_reply(RIGHT), cookie(query.message))
            return [forged, right]

        graftd = lab.graftd(stub=[route("shop.example", lab.mock(script))])
        assert addresses(graftd.ask(WWW)) == [RIGHT]


def test_an_answer_counts_down_and_is_fetched_again_when_it_expires(lab):
    upstream = lab.mock(always(WRONG, ttl=2))
    graftd = lab.forwarding_to(upstream, cache=dict(serve_stale=False, prefetch=False))
    assert addresses(graftd.ask(WWW)) == [WRONG]
    upstream.script = always(RIGHT)
    eventually(lambda: addresses(graftd.ask(WWW)) == [RIGHT], "the new address is served")
    eventually(lambda: graftd.ask(WWW).answer[0].ttl < 3600, "its TTL counts down")


@pytest.mark.parametrize("ttl, lowest, highest", [(1, 400, 500), (86400, 900, 1000)])
def test_ttls_are_held_between_the_configured_bounds(lab, ttl, lowest, highest):
    graftd = lab.forwarding_to(lab.mock(always(RIGHT, ttl)), cache=dict(min_ttl=500, max_ttl=1000))
    assert lowest < graftd.ask(WWW).answer[0].ttl <= highest


@pytest.mark.parametrize(
    "outage", [silence, lambda query: query.reply(rcode="SERVFAIL")], ids=["silent", "failing"]
)
def test_an_expired_answer_is_served_and_marked_during_an_outage(lab, outage):
    upstream = lab.mock(always(RIGHT, ttl=1))
    graftd = lab.forwarding_to(upstream)
    graftd.ask(WWW)
    graftd.wait_until_cached(WWW)
    upstream.script = outage

    def is_stale():
        reply = graftd.ask(WWW)
        assert addresses(reply) == [RIGHT] and reply.answer[0].ttl <= 30
        return error_codes(reply) == [EDECode.STALE_ANSWER]

    eventually(is_stale, "the answer is marked as stale")


def test_a_failure_names_the_server_and_is_remembered(lab):
    upstream = lab.mock(lambda query: query.reply(rcode="REFUSED"))
    graftd = lab.forwarding_to(upstream)
    reply = graftd.ask(WWW)
    assert rcode(reply) == "SERVFAIL" and upstream.endpoint.address in error_text(reply)

    def fails_without_asking():
        asked = len(upstream.queries)
        reply = graftd.ask(WWW)
        return rcode(reply) == "SERVFAIL" and error_codes(reply) and len(upstream.queries) == asked

    eventually(fails_without_asking, "the failure is cached")


def test_a_loop_between_two_daemons_ends_with_a_reason(lab):
    first = lab.graftd(start=False)
    second = lab.forwarding_to(first)
    first.configure(forward=[route(".", second)])
    first.start()
    reply = first.ask(WWW)
    assert rcode(reply) == "SERVFAIL" and error_text(reply)


def test_hits_are_answered_while_misses_pile_up_and_graftd_can_stop_meanwhile(lab):
    dead = lab.mock(silence)
    graftd = lab.graftd(forward=[route(".", lab.mock(always(RIGHT))), route("shop.example", dead)])
    graftd.ask("popular.example.")
    graftd.wait_until_cached("popular.example.")

    with Udp(graftd.endpoint) as patient:
        for number, name in enumerate(hosts(300)):
            patient.send(question(name))
            if number % 20 == 0:
                assert addresses(graftd.ask("popular.example.")) == [RIGHT]
        eventually(lambda: dead.queries, "the misses go upstream")
        assert addresses(graftd.ask("other.example.", over=Tcp)) == [RIGHT]
        graftd.stop()
