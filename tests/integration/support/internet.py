"""A small Internet of real NSD servers: the root, the top-level domain `example.`, and its children."""

import contextlib
import os
import shutil

import dns.exception
import dns.query

from .messages import question
from .network import Endpoint, is_free, reserve_port
from .process import Process
from .waiting import eventually
from .zones import make_zone, sign

ROOT_ADDRESS = "127.53.0.1"
TLD_ADDRESS = "127.53.0.2"
LEAF_ADDRESS = "127.53.0.3"


class Nsd(Process):
    def __init__(self, folder, endpoint, zones):
        super().__init__(folder)
        self.endpoint = endpoint
        self.zones = zones

    def _config(self):
        server = f"""
            server:
                ip-address: {self.endpoint.address}@{self.endpoint.port}
                zonesdir: "{self.folder}"
                xfrdir: "{self.folder}"
                zonelistfile: "zone.list"
                cookie-secret-file: "cookie.secrets"
                database: ""
                pidfile: ""
                username: ""
                xfrdfile: ""
                rrl-ratelimit: 0
                rrl-size: 1
            remote-control:
                control-enable: no
            """
        zones = (f'zone:\n name: "{zone.name}"\n zonefile: "{zone.file_name}"\n' for zone in self.zones)
        return server + "".join(zones)

    def _answers(self):
        assert "error" not in self.log, self.log
        with contextlib.suppress(OSError, dns.exception.Timeout, dns.query.BadResponse):
            probe = question(self.zones[0].name, "SOA")
            address, port = self.endpoint
            return dns.query.udp(probe, address, timeout=0.1, port=port, ignore_unexpected=True).answer

    def start(self):
        for zone in self.zones:
            (self.folder / zone.file_name).write_text(zone.text)
        (self.folder / "nsd.conf").write_text(self._config())
        program = shutil.which("nsd", path=os.environ["PATH"] + ":/usr/sbin")
        self.launch([program, "-d", "-c", self.folder / "nsd.conf"], self._answers)

    def stop(self):
        self.end()
        # NSD's children may outlive it for a moment.
        eventually(lambda: is_free(self.endpoint), f"{self.endpoint} is closed")


def leaf_zone(name, records=""):
    return make_zone(name, records, server=LEAF_ADDRESS)


def _delegation(zone, address):
    return f"{zone.name} NS ns.{zone.name}\nns.{zone.name} A {address}\n{zone.ds}"


class Internet:
    """Delegates each of `leaves`, and serves `glueless` with a name server inside the first leaf."""

    def __init__(self, folder, leaves, *, glueless=(), signed=False):
        delegations = [_delegation(zone, LEAF_ADDRESS) for zone in leaves]
        delegations += [f"{zone.name} NS ns.{leaves[0].name}\n" for zone in glueless]
        tld = make_zone("example.", "".join(delegations), server=TLD_ADDRESS)
        if signed:
            tld = sign(tld, nsec3=True)
        root = make_zone(".", _delegation(tld, TLD_ADDRESS), server=ROOT_ADDRESS)
        if signed:
            root = sign(root, "RSASHA256")

        port = reserve_port()
        self.root_zone = root
        self.anchor = root.ds
        self.root = Nsd(folder / "root", Endpoint(ROOT_ADDRESS, port), [root])
        self.tld = Nsd(folder / "tld", Endpoint(TLD_ADDRESS, port), [tld])
        self.leaf = Nsd(folder / "leaf", Endpoint(LEAF_ADDRESS, port), [*leaves, *glueless])

    def start(self):
        for server in (self.root, self.tld, self.leaf):
            server.start()

    def stop(self):
        for server in (self.root, self.tld, self.leaf):
            server.stop()
