"""Primaries for secondary zones: BIND, Knot DNS, and one that a test can make misbehave."""

import base64
import contextlib
import os
import secrets
import shutil
import signal
from dataclasses import dataclass, field

import dns.flags
import dns.message
import dns.rdatatype
import dns.rrset
import dns.tsig
import dns.zone

from .clients import LARGEST_MESSAGE, Tcp, ask, framed, read_frame
from .mock import Mock
from .network import free_endpoint
from .process import Process
from .waiting import eventually


@dataclass(frozen=True)
class Key:
    name: str = "xfer."
    algorithm: str = "hmac-sha256"
    secret: str = field(default_factory=lambda: base64.b64encode(secrets.token_bytes(32)).decode())

    @property
    def tsig(self):
        return dns.tsig.Key(self.name, self.secret, self.algorithm)

    def table(self, graftd):
        """As a [[key]]."""
        file = graftd.write(f"{self.name}secret", self.secret + "\r\n")
        return dict(name=self.name, algorithm=self.algorithm, secret_file=file)


def parse(zone):
    return dns.zone.from_text(zone.text, zone.name, relativize=False)


def served_serial(server, name):
    """None unless the server answers for the zone."""
    with contextlib.suppress(OSError, dns.message.ShortHeader):
        reply = ask(server.endpoint, name, "SOA", over=Tcp, rd=False)
        return reply.answer[0][0].serial if reply.answer else None
    return None


class RealPrimary(Process):
    """Serves one zone, allows transfers only with `key`, keeps its changes, and notifies `secondaries`."""

    program = None

    def __init__(self, folder, zone, key, *secondaries):
        super().__init__(folder)
        self.endpoint = free_endpoint()
        self.zone = zone
        self.zone_file = folder / zone.file_name
        self.zone_file.write_text(zone.text)
        self.config_file = folder / "config"
        self.config_file.write_text(self.config(key, secondaries))

    def start(self):
        program, *options = self.program
        path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
        assert path, f"{program} is missing: run scripts/deps test"
        self.launch([path, *options, self.config_file], lambda: served_serial(self, self.zone.name))

    def stop(self):
        self.end()

    def publish(self, zone):
        # The servers go by the file's time, and Knot DNS by whole seconds of it.
        later = self.zone_file.stat().st_mtime + 2
        self.zone_file.write_text(zone.text)
        os.utime(self.zone_file, (later, later))
        os.kill(self.pid, signal.SIGHUP)
        serial = parse(zone).find_rdataset(zone.name, "SOA")[0].serial
        eventually(lambda: served_serial(self, zone.name) == serial, f"the primary serves serial {serial}")


class Bind(RealPrimary):
    program = ("named", "-g", "-4", "-n", "1", "-c")

    def config(self, key, secondaries):
        notified = "".join(f'{each.address} port {each.port} key "{key.name}"; ' for each in secondaries)
        return f"""
controls {{ }};
key "{key.name}" {{ algorithm {key.algorithm}; secret "{key.secret}"; }};
options {{
    directory "{self.folder}";
    pid-file none;
    session-keyfile none;
    listen-on port {self.endpoint.port} {{ {self.endpoint.address}; }};
    recursion no;
    dnssec-validation no;
    notify explicit;
    notify-delay 0;
    ixfr-from-differences yes;
    max-ixfr-ratio unlimited;
}};
zone "{self.zone.name}" {{
    type primary;
    file "{self.zone_file}";
    allow-transfer {{ key "{key.name}"; }};
    also-notify {{ {notified}}};
}};
"""


class Knot(RealPrimary):
    program = ("knotd", "-c")

    def config(self, key, secondaries):
        (secondary,) = secondaries
        return f"""
server:
    listen: {self.endpoint.address}@{self.endpoint.port}
    rundir: "{self.folder}"
    udp-workers: 1
    tcp-workers: 1
    background-workers: 1
database:
    storage: "{self.folder}"
log:
  - target: stderr
    any: info
key:
  - id: {key.name}
    algorithm: {key.algorithm}
    secret: {key.secret}
remote:
  - id: secondary
    address: {secondary.address}@{secondary.port}
    key: {key.name}
acl:
  - id: transfer
    key: {key.name}
    action: transfer
zone:
  - domain: {self.zone.name}
    file: "{self.zone_file}"
    zonefile-load: difference
    zonefile-sync: -1
    notify: secondary
    acl: transfer
"""


HANG_UP = object()


def rrsets(zone):
    """The SOA first."""
    found = [
        dns.rrset.from_rdata_list(name, rdataset.ttl, rdataset)
        for name, rdataset in parse(zone).iterate_rdatasets()
    ]
    return sorted(found, key=lambda rrset: rrset.rdtype != dns.rdatatype.SOA)


def reply_with(query, *answer):
    reply = dns.message.make_response(query)
    reply.flags |= dns.flags.AA
    reply.answer = list(answer)
    return reply


def difference(old, new):
    """A fault for a ScriptedPrimary's "IXFR": it sends the one step between two versions (RFC 1995)."""
    (old_soa, *before), (new_soa, *after) = rrsets(old), rrsets(new)
    gone = [rrset for rrset in before if rrset not in after]
    come = [rrset for rrset in after if rrset not in before]
    records = [new_soa, old_soa, *gone, new_soa, *come, new_soa]
    return lambda query, _: [reply_with(query, rrset) for rrset in records]


def in_sequence(replies, unsigned=()):
    """As bytes, each signature covering the one before. The replies at the places `unsigned` go without."""
    wires, context = [], None
    for place, reply in enumerate(replies):
        if place in unsigned:
            reply.tsig = None
        wires.append(reply.to_wire(max_size=LARGEST_MESSAGE, multi=True, tsig_ctx=context))
        if reply.tsig:
            context = reply.tsig_ctx
        elif context:
            context.update(wires[-1])
    return wires


class ScriptedPrimary(Mock):
    """Serves `zone` over TCP, an RRset a message, and answers IXFR with all of it.

    `faults` maps "SOA", "AXFR" or "IXFR" to a function of the query and the sound replies. It returns what to
    send instead: messages, or bytes that may be followed by HANG_UP. `queries` lists those three words.
    """

    def __init__(self, zone, key=None):
        super().__init__(script=None)
        self.zone = zone
        self.key = key
        self.faults = {}

    def _replies(self, wire):
        query = dns.message.from_wire(wire, keyring=self.key and self.key.tsig)
        kind = dns.rdatatype.to_text(query.question[0].rdtype)
        soa, *rest = rrsets(self.zone)
        replies = [reply_with(query, rrset) for rrset in ([soa] if kind == "SOA" else [soa, *rest, soa])]
        fault = self.faults.get(kind)
        self.queries.append(kind)
        if fault:
            replies = fault(query, replies)
        return in_sequence(replies) if replies and isinstance(replies[0], dns.message.Message) else replies

    def _serve_connection(self, connection, _client, _server):
        self._connections.append(connection)
        with contextlib.suppress(OSError), connection.makefile("rb") as stream:
            while wire := read_frame(stream):
                for reply in self._replies(wire):
                    if reply is HANG_UP:
                        return
                    connection.sendall(framed(reply))
