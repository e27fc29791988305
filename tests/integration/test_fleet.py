"""The deployment of docs/fleet.md: dnsdist, two nodes, Redis and one primary."""

import signal
from types import SimpleNamespace

import dns.edns
import pytest

from support.clients import Tcp, Udp, ask
from support.dnsdist import FLEET, SOURCE, Dnsdist
from support.graftd import run_program
from support.internet import leaf_zone
from support.messages import addresses, rcode
from support.primaries import Bind, Key
from support.redis import Redis
from support.waiting import eventually
from support.zones import make_zone

ADDRESS = "198.51.100.1"
ZONE = "corp.test."
CLIENT = "127.0.7.1"
STRANGER = "127.0.8.1"


def version(serial):
    return make_zone(ZONE, f"www A 192.0.2.{serial}", serial=serial)


@pytest.fixture
def fleet(lab):
    internet = lab.internet([leaf_zone("site.example.", f"* A {ADDRESS}")])
    redis = lab.server(Redis)
    key = Key()
    nodes = [lab.graftd(internet, start=False) for _ in range(2)]
    primary = lab.real_primary(Bind, version(1), key, *(node.endpoint for node in nodes))
    for number, node in enumerate(nodes):
        pings = redis.pings()
        node.configure(
            server=dict(
                threads=1,
                identity=f"node-{number}",
                proxy_protocol_from=[SOURCE],
                allow=[SOURCE, CLIENT],
            ),
            cache=dict(redis=redis.endpoint, redis_timeout_ms=1000),
            zone=[dict(name=ZONE, primaries=[primary.endpoint], key=key.name)],
            key=[key.table(node)],
        )
        node.start()
        eventually(lambda: redis.pings() > pings, "the node has reached Redis")
    return SimpleNamespace(nodes=nodes, redis=redis, primary=primary, front=lab.server(Dnsdist, *nodes))


def query(server, name, source=CLIENT, **options):
    return ask(server.endpoint, name, source=source, **options)


def node_that_answers(front, name, over):
    reply = query(front, name, over=over, options=[dns.edns.GenericOption(dns.edns.NSID, b"")])
    assert addresses(reply) == [ADDRESS]
    return next(option.to_wire().decode() for option in reply.options if option.otype == dns.edns.NSID)


def nodes_that_answer(front, label, over):
    return {node_that_answers(front, f"{label}{number}.site.example.", over) for number in range(40)}


def test_the_nodes_share_their_work_and_cover_for_each_other(fleet):
    first, second = fleet.nodes
    assert addresses(query(first, "www.site.example.")) == [ADDRESS]
    eventually(lambda: fleet.redis.run("keys", "*:www.site.example.:A"), "the answer is in Redis")
    assert addresses(query(second, "www.site.example.")) == [ADDRESS]
    assert second.counter("upstream.queries") == 0

    for over in Udp, Tcp:
        assert nodes_that_answer(fleet.front, "before", over) == {"node-0", "node-1"}
        assert rcode(query(fleet.front, "www.site.example.", STRANGER, over=over)) == "REFUSED"

    def all_serve(serial):
        return all(addresses(query(node, f"www.{ZONE}")) == [f"192.0.2.{serial}"] for node in fleet.nodes)

    eventually(lambda: all_serve(1), "both nodes have the zone")
    fleet.primary.publish(version(2))
    eventually(lambda: all_serve(2), "the change has reached both nodes")

    first.stop(signal.SIGKILL)
    fleet.redis.end(signal.SIGKILL)
    eventually(lambda: fleet.front.status_of(first.endpoint) == "down", "dnsdist has noticed")
    for over in Udp, Tcp:
        assert nodes_that_answer(fleet.front, f"after-{over.__name__}", over) == {"node-1"}
    assert addresses(query(fleet.front, f"www.{ZONE}")) == ["192.0.2.2"]


def test_the_shipped_node_configuration_is_sound(build):
    result = run_program(build / "graftd", "--config", FLEET / "node.toml", "--check")
    assert result.returncode == 0, result.stderr
