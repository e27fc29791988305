"""A zone is swapped again and again while clients ask questions that each take several lookups."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

import dns.message

from support.clients import Tcp, Udp
from support.messages import addresses, question, rcode, records, types
from support.zones import make_zone

SWAPS = 200
CHILD = make_zone("child.swap.example.", "www A 198.51.100.7")
QUERIES = [
    question(f"{name}.swap.example.", rd=False).to_wire() for name in ("chain", "gone", "sub", "www.child")
] * 8


def version(number):
    """No two versions share a target, so a lookup that strays into another version finds nothing."""
    return make_zone(
        "swap.example.",
        f"""
        chain CNAME alias.v{number}
        alias.v{number} CNAME x.wild.v{number}
        *.wild.v{number} A 198.51.100.1
        gone CNAME missing.v{number}
        sub NS v{number}.sub
        v{number}.sub A 127.0.0.1
        """,
        serial=number,
    )


def version_of(reply):
    """Checks that the reply is whole and of one version. Returns that, or None for the child zone."""
    asked = reply.question[0].name.labels[0]
    if asked == b"www":
        assert addresses(reply) == ["198.51.100.7"], reply
        return None

    text = " ".join(records(reply.answer + reply.authority + reply.additional))
    versions = {int(number) for number in re.findall(r"\bv(\d+)\.", text)}
    if asked == b"chain":
        assert types(reply.answer) == ["CNAME", "CNAME", "A"], reply
    elif asked == b"gone":
        assert (rcode(reply), types(reply.authority)) == ("NXDOMAIN", ["SOA"]), reply
        versions.add(reply.authority[0][0].serial)
    else:
        assert (types(reply.authority), types(reply.additional)) == (["NS"], ["A"]), reply
    assert len(versions) == 1, reply
    return versions.pop()


class Load:
    def __init__(self):
        self.acknowledged = 0
        self.done = threading.Event()

    def run(self, transport, server):
        """Returns each distinct reply, with the latest version acknowledged before it was asked for.

        Parsing is left for later, to keep the load high. A lost answer ends this with a timeout.
        """
        replies = {}
        with transport(server) as client:
            while not self.done.is_set():
                acknowledged = self.acknowledged
                for query in QUERIES:
                    client.send(query)
                for _ in QUERIES:
                    replies[client.receive_wire()] = acknowledged
        return replies


def test_no_answer_is_lost_mixed_or_outdated_and_the_child_zone_stays(lab):
    graftd = lab.graftd()
    graftd.load(version(0))
    graftd.load(CHILD)

    load = Load()
    with ThreadPoolExecutor() as pool:
        clients = [pool.submit(load.run, transport, graftd.endpoint) for transport in (Udp, Tcp)]
        try:
            for number in range(1, SWAPS + 1):
                graftd.load(version(number))
                load.acknowledged = number
        finally:
            load.done.set()

    seen = set()
    for client in clients:
        for wire, acknowledged in client.result().items():
            number = version_of(dns.message.from_wire(wire))
            assert number is None or number >= acknowledged
            seen.add(number)
    assert None in seen and len(seen) > SWAPS / 10, "the load did not overlap the swaps"

    graftd.ctl("zone", "remove", "swap.example.")
    assert addresses(graftd.ask("www.child.swap.example.")) == ["198.51.100.7"]
