"""A server on UDP and TCP that does whatever a test's function says, and remembers what it was asked."""

import contextlib
import socket
import socketserver
import threading
import traceback
from dataclasses import dataclass

import dns.flags
import dns.message
import dns.rcode

from .clients import framed, read_frame, to_wire
from .messages import rrset
from .network import free_endpoint


@dataclass
class Query:
    message: dns.message.Message
    transport: str  # "udp" or "tcp"
    port: int  # the client's; over TCP it tells connections apart

    @property
    def name(self):
        return str(self.message.question[0].name.canonicalize())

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


class _TcpServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = True


class Mock:
    """`script` takes a Query and returns a message, bytes, a list of them, or None for no reply.

    Each datagram and connection has its own thread, so the script may wait. It may be replaced at any time.
    """

    def __init__(self, script):
        self.script = script
        self.endpoint = free_endpoint()
        self.queries = []
        self._servers = []
        self._connections = []
        self._failures = []

    def queries_for(self, name):
        return [query for query in self.queries if query.name == name]

    def start(self):
        self._servers = [
            socketserver.ThreadingUDPServer(self.endpoint, self._serve_datagram),
            _TcpServer(self.endpoint, self._serve_connection),
        ]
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
