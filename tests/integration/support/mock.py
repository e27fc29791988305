"""A server on UDP and TCP that does whatever a test's function says, and remembers what it was asked."""

import contextlib
import socket
import socketserver
import threading
import time
import traceback
from dataclasses import dataclass

import dns.flags
import dns.message
import dns.rcode
import dns.rdatatype

from .clients import framed, read_frame, to_wire
from .messages import cookie, rrset
from .network import free_endpoint


@dataclass
class Query:
    message: dns.message.Message
    transport: str  # "udp" or "tcp"
    port: int  # the client's; over TCP it tells connections apart

    @property
    def name(self):
        return str(self.message.question[0].name.canonicalize())

    @property
    def spelling(self):
        """The name in the letter case that it came in."""
        return str(self.message.question[0].name)

    @property
    def has_mixed_case(self):
        return self.spelling != self.name

    @property
    def type(self):
        return dns.rdatatype.to_text(self.message.question[0].rdtype)

    @property
    def cookie(self):
        return cookie(self.message)

    def __str__(self):
        edns = "no EDNS" if self.message.edns < 0 else f"cookie {(self.cookie or b'').hex() or 'none'}"
        return f"{self.transport} {self.spelling} {self.type}, {edns}"

    def reply(self, *answer, rcode="NOERROR", authority=(), truncated=False):
        """Fit for an authoritative server and a forwarder alike. Records are as rrset() reads them."""
        reply = dns.message.make_response(self.message, recursion_available=True)
        reply.flags |= dns.flags.AA | (dns.flags.TC if truncated else 0)
        reply.set_rcode(dns.rcode.from_text(rcode))
        reply.answer = [rrset(record) for record in answer]
        reply.authority = [rrset(record) for record in authority]
        return reply

    def address_reply(self, address, ttl=3600):
        return self.reply(f"{self.name} {ttl} A {address}")


def silence(_query):
    return None


def always(address, ttl=3600):
    return lambda query: query.address_reply(address, ttl)


def delayed(script, seconds):
    """A server that is slow, or far away."""

    def slowly(query):
        time.sleep(seconds)
        return script(query)

    return slowly


class _TcpServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    request_queue_size = 128


class Mock:
    """`script` takes a Query and returns a message, bytes, a list of them, or None for no reply.

    Each datagram and connection has its own thread, so the script may wait. It may be replaced at any time.
    """

    def __init__(self, script, endpoint=None, *, tcp=True):
        self.script = script
        self.endpoint = endpoint or free_endpoint()
        self._has_tcp = tcp
        self.queries = []
        self._servers = []
        self._connections = []
        self._failures = []

    def queries_for(self, name):
        return [query for query in self.queries if query.name == name]

    def first_query_for(self, name):
        """Later ones may be retries, which a busy machine brings about."""
        return self.queries_for(name)[0]

    def start(self):
        self._servers = [socketserver.ThreadingUDPServer(self.endpoint, self._serve_datagram)]
        if self._has_tcp:
            self._servers.append(_TcpServer(self.endpoint, self._serve_connection))
        for server in self._servers:
            threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}).start()

    def hang_up(self):
        while self._connections:
            with contextlib.suppress(OSError):
                self._connections.pop().shutdown(socket.SHUT_RDWR)

    def stop(self):
        for server in self._servers:
            server.shutdown()
        self.hang_up()
        while self._servers:
            self._servers.pop().server_close()
        assert not self._failures, self._failures[0]

    def _replies_to(self, wire, transport, port):
        try:
            query = Query(dns.message.from_wire(wire), transport, port)
            self.queries.append(query)
            replies = self.script(query) or []
        except Exception:
            self._failures.append(traceback.format_exc())
            return []
        return replies if isinstance(replies, list) else [replies]

    def _serve_datagram(self, request, client, _server):
        wire, server_socket = request
        for reply in self._replies_to(wire, "udp", client[1]):
            with contextlib.suppress(OSError):
                server_socket.sendto(to_wire(reply), client)

    def _serve_connection(self, connection, client, _server):
        self._connections.append(connection)
        with contextlib.suppress(OSError), connection.makefile("rb") as stream:
            while wire := read_frame(stream):
                connection.sendall(b"".join(map(framed, self._replies_to(wire, "tcp", client[1]))))


def route(zone, *servers):
    """A [[forward]] or [[stub]] table."""
    return dict(zone=zone, servers=[server.endpoint for server in servers])
