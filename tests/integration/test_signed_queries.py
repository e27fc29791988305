"""Requests with a TSIG record, with BIND as a second opinion."""

import struct
import time
from dataclasses import replace
from unittest.mock import patch

import dns.flags
import dns.message
import dns.name
import dns.rdata
import dns.update
import pytest

from support.clients import Tcp, Udp
from support.messages import question, rcode
from support.primaries import Bind, Key
from support.zones import make_zone

ZONE = make_zone("corp.example.")
KEY = Key()
BADSIG, BADKEY, BADTIME = 16, 17, 18


@pytest.fixture(scope="module")
def graftd(module_lab):
    graftd = module_lab.graftd(zones=[ZONE])
    graftd.reload(key=[KEY.table(graftd)])
    return graftd


@pytest.fixture(scope="module")
def bind(module_lab):
    return module_lab.real_primary(Bind, ZONE, KEY)


def signed(key, message=None, *, age=0):
    message = message or question(ZONE.name, "SOA")
    message.use_tsig(key.tsig)
    with patch("time.time", return_value=time.time() - age):
        return message.to_wire()


def exchange(server, wire, over=Udp):
    with over(server.endpoint) as client:
        client.send(wire)
        return client.receive_wire()


def verdict(reply, key):
    """The rcode and the TSIG record, which dnspython will not hand over if it tells of a fault."""
    start = reply.rindex(struct.pack("!HHI", 250, 255, 0))
    assert reply[:start].endswith(dns.name.from_text(key.name).to_wire())
    tsig = dns.rdata.from_wire("ANY", "TSIG", reply, start + 10, len(reply) - start - 10)
    assert tsig.original_id == int.from_bytes(reply[:2], "big")
    return reply[3] & 15, tsig.error, tsig.algorithm, len(tsig.mac), len(tsig.other)


FAULTS = {
    "unknown name": (Key("stranger."), 0, BADKEY),
    "other algorithm": (replace(KEY, algorithm="hmac-sha512"), 0, BADKEY),
    "other secret": (Key(), 0, BADSIG),
    "old": (KEY, 1000, BADTIME),
}
REQUESTS = {
    "query": lambda: question(ZONE.name, "SOA"),
    "plain query": lambda: question(ZONE.name, "SOA", edns=None),
    "transfer": lambda: question(ZONE.name, "AXFR"),
    "update": lambda: dns.update.UpdateMessage(ZONE.name),
}


@pytest.mark.parametrize("over", [Udp, Tcp])
@pytest.mark.parametrize("kind", REQUESTS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_signature_gets_notauth_as_from_bind(graftd, bind, fault, kind, over):
    key, age, error = FAULTS[fault]
    wire = signed(key, REQUESTS[kind](), age=age)
    ours, theirs = (verdict(exchange(server, wire, over), key) for server in (graftd, bind))
    assert ours[:2] == (9, error) and ours == theirs


def test_dig_names_the_fault(graftd):
    text = graftd.dig("-y", f"hmac-sha256:stranger:{KEY.secret}", ZONE.name, "SOA").text
    assert "status: NOTAUTH" in text and "BADKEY" in text


def test_a_good_signature_gets_a_signed_refusal(graftd):
    query = question(ZONE.name, "SOA")
    wire = exchange(graftd, signed(KEY, query))
    reply = dns.message.from_wire(wire, keyring=KEY.tsig, request_mac=query.mac)
    assert rcode(reply) == "REFUSED" and reply.had_tsig


def test_a_record_that_is_not_the_last_gets_formerr(graftd, bind):
    wire = signed(KEY, question(ZONE.name, "SOA", edns=None))
    wire = wire[:10] + struct.pack("!H", 2) + wire[12:] + struct.pack("!BHHIH", 0, 41, 1232, 0, 0)
    for server in (graftd, bind):
        assert rcode(dns.message.from_wire(exchange(server, wire))) == "FORMERR"


def test_a_record_that_does_not_fit_sends_the_client_to_tcp(graftd):
    key = Key(("k" * 60 + ".") * 4)
    wire = signed(key, question(("q" * 60 + ".") * 4, edns=None))
    reply = exchange(graftd, wire)
    assert len(reply) <= 512 and dns.message.from_wire(reply).flags & dns.flags.TC
    assert verdict(exchange(graftd, wire, Tcp), key)[:2] == (9, BADKEY)
