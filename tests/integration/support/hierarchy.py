"""Mocks that graftd finds by iteration: each has a loopback address of its own, and all have one port."""

import itertools

import dns.query

from .authority import Authority
from .internet import ROOT_ADDRESS
from .network import Endpoint, reserve_port
from .waiting import PATIENCE
from .zones import make_zone

# The ways in which graftd comes to ask a server.
ROLES = ["delegated", "stub", "forwarder"]


class Hierarchy:
    """An unsigned root that delegates whatever a test tells it to."""

    def __init__(self, lab):
        self.anchor = ""
        self._lab = lab
        self._records = ""
        port = reserve_port()
        self._endpoints = (Endpoint(f"127.53.1.{number}", port) for number in itertools.count(1))
        self.root = lab.mock(None, Endpoint(ROOT_ADDRESS, port))
        self.publish("")

    def server(self, script, **options):
        return self._lab.mock(script, next(self._endpoints), **options)

    def sink(self):
        return self._lab.sink(next(self._endpoints))

    def publish(self, records):
        self._records += records + "\n"
        self.root.script = Authority(make_zone(".", self._records, server=ROOT_ADDRESS))

    def delegate(self, zone, *servers):
        """The servers are called ns0, ns1 and so on, within the zone."""
        self.publish(delegation(zone, *servers))


def delegation(zone, *servers):
    return "\n".join(
        f"{zone} NS ns{number}.{zone}\nns{number}.{zone} A {server.endpoint.address}"
        for number, server in enumerate(servers)
    )


def relay_to(server):
    """A script that passes on what `server` says."""

    def script(query):
        exchange = dns.query.udp if query.transport == "udp" else dns.query.tcp
        return exchange(query.message, server.endpoint.address, PATIENCE, server.endpoint.port)

    return script


class Relays:
    """A mock in front of each server of an Internet, to count or to alter what real, signed zones say."""

    def __init__(self, lab, internet):
        self.anchor = internet.anchor
        port = reserve_port()
        self.root, self.tld, self.leaf = (
            lab.mock(relay_to(server), Endpoint(server.endpoint.address, port))
            for server in (internet.root, internet.tld, internet.leaf)
        )
