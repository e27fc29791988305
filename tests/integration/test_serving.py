"""What every client sees, whatever it asks about: transports, EDNS, sizes, bad queries, who may ask."""

import random

import dns.flags
import dns.message
import dns.opcode
import pytest
from dns.edns import EDECode

from support.clients import Tcp, Udp, ask, dig
from support.messages import addresses, cookie, cookie_option, error_codes, flags, question, rcode
from support.messages import records, types
from support.network import free_endpoint, has_ipv6
from support.zones import make_zone

LONG_LABEL = "a" * 60
ZONE = make_zone(
    "lan.example.",
    f"""
    www A 198.51.100.1
    www TXT "hello"
    www MX 10 www
    odd TYPE65280 \\# 3 abcdef
    $GENERATE 1-50 medium A 198.51.100.$
    $GENERATE 1-190 large A 198.51.100.$
    $GENERATE 1-5 {LONG_LABEL} MX "$ {LONG_LABEL}"
    """,
)
WWW = "www.lan.example."
HEADER_SIZE = 12
CLIENT_COOKIE = b"12345678"

over_both = pytest.mark.parametrize("over", [Udp, Tcp])


@pytest.fixture(scope="module")
def graftd(module_lab):
    return module_lab.graftd(zones=[ZONE])


def replies_to(graftd, *messages):
    """Whatever graftd sends for the messages before it answers a good query that follows them."""
    good = question(WWW, "TXT")
    good.id = 0xFFFF
    with Udp(graftd.endpoint) as client:
        for message in (*messages, good):
            client.send(message)
        replies = []
        while not (wire := client.receive_wire()).startswith(b"\xff\xff"):
            replies.append(dns.message.from_wire(wire))
    assert records(dns.message.from_wire(wire).answer) == [f'{WWW} TXT "hello"']
    return replies


def plain_query(**options):
    query = question(WWW, **{"edns": None} | options)
    query.id = 1
    return query


@pytest.mark.parametrize("transport", ["+notcp", "+tcp"])
@pytest.mark.parametrize("address", ["127.0.0.1", "::1"])
def test_dig_is_answered_on_every_transport(lab, address, transport):
    if address == "::1" and not has_ipv6():
        pytest.skip("this machine has no IPv6 loopback")
    endpoint = free_endpoint(address)
    lab.graftd(zones=[ZONE], server=dict(listen=[endpoint]))

    result = dig(endpoint, WWW, transport)
    assert result.answer == [f"{WWW} A 198.51.100.1"]
    assert result.flags == {"qr", "aa", "rd", "ra"}


def test_on_a_wildcard_bind_the_reply_leaves_from_the_address_that_was_asked(lab):
    wildcard = free_endpoint("0.0.0.0")
    upstream = lab.mock(lambda query: query.address_reply("198.51.100.2"))
    lab.forwarding_to(upstream, zones=[ZONE], server=dict(listen=[wildcard]))

    # A connected socket hears nothing from any other address.
    for address in ("127.0.0.1", "127.0.0.2", "127.9.8.7"):
        server = wildcard._replace(address=address)
        assert addresses(ask(server, WWW)) == ["198.51.100.1"]
        assert addresses(ask(server, f"miss.{address}.example.")) == ["198.51.100.2"]


def test_a_reply_has_edns_only_if_the_query_had(graftd):
    assert graftd.ask(WWW, edns=None).edns == -1
    reply = graftd.ask(WWW, payload=4096, do=True)
    assert (reply.edns, reply.payload, reply.ednsflags) == (0, 1232, dns.flags.DO)


def test_an_unknown_edns_version_gets_badvers(graftd):
    reply = graftd.ask(WWW, edns=1)
    assert (rcode(reply), reply.edns, reply.answer) == ("BADVERS", 0, [])


def test_unknown_edns_options_and_flags_are_ignored(graftd):
    result = graftd.dig(WWW, "+ednsopt=65001:abcd", "+ednsflags=0x40")
    assert result.status == "NOERROR"
    assert "65001" not in result.text.partition("Got answer")[2]
    assert "MBZ" not in result.text


@pytest.mark.parametrize(
    "name, options, limit",
    [
        ("medium", dict(edns=None), 512),
        ("medium", dict(payload=600), 600),
        ("medium", dict(payload=100), 512),
        ("large", dict(payload=4096), 1232),
    ],
)
def test_an_answer_too_large_for_udp_is_truncated(graftd, name, options, limit):
    with Udp(graftd.endpoint) as client:
        client.send(question(f"{name}.lan.example.", **options))
        wire = client.receive_wire()
    assert len(wire) <= limit
    assert "TC" in flags(dns.message.from_wire(wire))


def test_edns_makes_room_for_more_than_512_bytes(graftd):
    reply = graftd.ask("medium.lan.example.")
    assert "TC" not in flags(reply)
    assert len(addresses(reply)) == 50


def test_dig_gets_a_large_answer_by_falling_back_to_tcp(graftd):
    result = graftd.dig("large.lan.example.")
    assert "Truncated, retrying in TCP mode" in result.text
    assert len(result.answer) == 190


def test_names_are_compressed_in_owners_and_in_record_data(graftd):
    with Udp(graftd.endpoint) as client:
        client.send(question(f"{LONG_LABEL}.lan.example.", "MX"))
        wire = client.receive_wire()
    assert len(dns.message.from_wire(wire).answer[0]) == 5
    assert wire.count(LONG_LABEL.encode()) == 1


@over_both
def test_the_question_is_echoed_in_its_own_case(graftd, over):
    reply = graftd.ask("wWw.LAN.eXample.", over=over)
    assert str(reply.question[0].name) == "wWw.LAN.eXample."
    assert addresses(reply) == ["198.51.100.1"]


def test_an_unknown_type_is_served_as_it_was_written(graftd):
    assert graftd.dig("odd.lan.example.", "TYPE65280").answer == [r"odd.lan.example. TYPE65280 \# 3 ABCDEF"]


def test_any_gets_one_rrset(graftd):
    assert types(graftd.ask(WWW, "ANY").answer) in (["A"], ["MX"], ["TXT"])


def test_an_unknown_opcode_gets_notimp(graftd):
    query = plain_query()
    query.set_opcode(dns.opcode.STATUS)
    assert [rcode(reply) for reply in replies_to(graftd, query)] == ["NOTIMP"]


def test_a_response_is_never_answered(graftd):
    response = dns.message.make_response(plain_query()).to_wire()
    assert replies_to(graftd, response, response[:HEADER_SIZE], response[:-1]) == []


def test_less_than_a_header_is_never_answered(graftd):
    wire = plain_query().to_wire()
    assert replies_to(graftd, *(wire[:size] for size in range(HEADER_SIZE))) == []


def malformed_queries():
    wire = plain_query().to_wire()
    header, asked = wire[:HEADER_SIZE], wire[HEADER_SIZE:]
    type_and_class = asked[-4:]
    opt = plain_query(edns=0).to_wire()[len(wire) :]

    def with_counts(questions, additional):
        return header[:4] + bytes([0, questions, 0, 0, 0, 0, 0, additional])

    return {
        "no question": with_counts(0, 0),
        "cut short": wire[:-3],
        "two questions": with_counts(2, 0) + asked + asked,
        "pointer loop": header + b"\xc0\x0c" + type_and_class,
        "long label": header + b"\x40" + b"a" * 64 + b"\0" + type_and_class,
        "long name": header + (b"\x3f" + b"a" * 63) * 4 + b"\0" + type_and_class,
        "missing record": with_counts(1, 1) + asked,
        "two OPT records": with_counts(1, 2) + asked + opt + opt,
        "option longer than OPT": with_counts(1, 1) + asked + opt[:-2] + b"\0\4\xfd\xe9\0\x09",
    }


@pytest.mark.parametrize("fault", malformed_queries())
def test_a_malformed_query_gets_formerr_or_nothing(graftd, fault):
    assert [rcode(reply) for reply in replies_to(graftd, malformed_queries()[fault])] in ([], ["FORMERR"])


def test_randomly_damaged_queries_get_well_formed_replies_or_none(graftd):
    generator = random.Random(1)
    original = plain_query(edns=0, rd=False).to_wire()
    after_flags = range(4, len(original))

    def damaged():
        wire = bytearray(original)
        for position in generator.sample(after_flags, 2):
            wire[position] = generator.randrange(256)
        return bytes(wire)

    replies = [reply for _ in range(20) for reply in replies_to(graftd, *(damaged() for _ in range(25)))]
    assert {"FORMERR", "REFUSED"} <= {rcode(reply) for reply in replies}


@pytest.mark.parametrize(
    "name, rrtype, answer",
    [
        ("localhost.", "A", "127.0.0.1"),
        ("app.localhost.", "AAAA", "::1"),
        ("1.0.0.127.in-addr.arpa.", "PTR", "localhost."),
    ],
)
def test_localhost_is_built_in(graftd, name, rrtype, answer):
    assert records(graftd.ask(name, rrtype).answer) == [f"{name} {rrtype} {answer}"]


@pytest.mark.parametrize("name", ["a.invalid.", "a.onion.", "1.0.0.10.in-addr.arpa.", "1.d.f.ip6.arpa."])
def test_special_use_names_never_go_upstream(graftd, name):
    assert rcode(graftd.ask(name, "PTR")) == "NXDOMAIN"


def test_special_use_zones_can_be_switched_off(lab):
    upstream = lab.mock(lambda query: query.reply(f"{query.name} 60 PTR printer.example."))
    graftd = lab.forwarding_to(upstream, resolver=dict(special_use_zones=False))
    assert types(graftd.ask("1.0.0.10.in-addr.arpa.", "PTR").answer) == ["PTR"]


@over_both
def test_a_client_outside_the_access_list_is_refused_with_a_reason(lab, over):
    graftd = lab.graftd(zones=[ZONE], server=dict(allow=["127.1.0.0/16"]))
    assert addresses(graftd.ask(WWW, over=over, source="127.1.255.1")) == ["198.51.100.1"]

    reply = graftd.ask(WWW, over=over, source="127.2.0.1")
    assert (rcode(reply), error_codes(reply), reply.answer) == ("REFUSED", [EDECode.PROHIBITED], [])


def test_the_rate_limit_holds_one_client_and_spares_the_others(lab):
    graftd = lab.graftd(zones=[ZONE], server=dict(rate_limit=1, threads=1))
    sent = 100
    with Udp(graftd.endpoint, source="127.1.0.1") as greedy:
        for _ in range(sent):
            greedy.send(question(WWW))
        # One thread takes datagrams in order, so this answer comes after all of the others.
        assert addresses(graftd.ask(WWW, source="127.2.0.1")) == ["198.51.100.1"]

        greedy.socket.setblocking(False)
        replies = []
        with pytest.raises(BlockingIOError):
            while True:
                replies.append(greedy.receive())

    answered = [reply for reply in replies if reply.answer]
    sent_to_tcp = [reply for reply in replies if "TC" in flags(reply)]
    assert 0 < len(answered) < sent / 2
    assert 0 < len(sent_to_tcp) < sent - len(answered)


def test_a_client_cookie_is_returned_with_a_server_cookie_for_that_address(graftd):
    def cookie_for(source, sent):
        reply = graftd.ask(WWW, source=source, options=[cookie_option(sent)])
        assert addresses(reply) == ["198.51.100.1"]
        return cookie(reply)

    first = cookie_for("127.1.0.1", CLIENT_COOKIE)
    assert first.startswith(CLIENT_COOKIE) and 16 <= len(first) <= 40
    assert cookie_for("127.1.0.1", first).startswith(CLIENT_COOKIE)
    assert cookie_for("127.2.0.1", CLIENT_COOKIE) != first


def test_dig_finds_its_cookie_good(graftd):
    assert "(good)" in graftd.dig(WWW, "+cookie").text


@pytest.mark.parametrize("size", [7, 9, 15, 41])
def test_a_cookie_of_an_impossible_size_gets_formerr(graftd, size):
    assert rcode(graftd.ask(WWW, options=[cookie_option(bytes(size))])) == "FORMERR"
