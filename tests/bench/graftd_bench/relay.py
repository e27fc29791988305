"""Distance on loopback: addresses that pass queries on to a server, and hold back its replies."""

import socket
import socketserver
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

PORT = 53
LARGEST_MESSAGE = 65535
PATIENCE = 5  # seconds
QUIET = 0.2  # longer than any round trip


class Link(NamedTuple):
    server: str
    round_trip: float  # seconds


class Relay:
    """Counts the queries to all its addresses. A connection costs one more round trip."""

    def __init__(self) -> None:
        self.queries = 0
        self._last_query = 0.0
        self._lock = threading.Lock()

    @contextmanager
    def listening(self, address: str, link: Link) -> Iterator[None]:
        relay = self

        class Datagram(socketserver.BaseRequestHandler):
            def handle(self) -> None:
                query, listener = self.request
                with suppress(OSError):
                    listener.sendto(relay.exchange(query, link), self.client_address)

        class Stream(socketserver.StreamRequestHandler):
            def handle(self) -> None:
                time.sleep(link.round_trip)
                with suppress(OSError):
                    while size := int.from_bytes(self.rfile.read(2), "big"):
                        reply = relay.exchange(self.rfile.read(size), link)
                        self.wfile.write(len(reply).to_bytes(2, "big") + reply)

        with _serving(_UdpServer((address, PORT), Datagram)), _serving(_TcpServer((address, PORT), Stream)):
            yield

    def exchange(self, query: bytes, link: Link) -> bytes:
        arrived = time.monotonic()
        with self._lock:
            self.queries += 1
            self._last_query = arrived
        with socket.socket(type=socket.SOCK_DGRAM) as upstream:
            upstream.settimeout(PATIENCE)
            upstream.sendto(query, (link.server, PORT))
            reply = upstream.recv(LARGEST_MESSAGE)
        time.sleep(max(0, arrived + link.round_trip - time.monotonic()))
        return reply

    def settle(self) -> None:
        """Waits until no query has come for a while."""
        deadline = time.monotonic() + PATIENCE
        time.sleep(QUIET)
        while time.monotonic() < min(deadline, self._last_query + QUIET):
            time.sleep(QUIET / 10)


class _UdpServer(socketserver.ThreadingUDPServer):
    daemon_threads = True


class _TcpServer(socketserver.ThreadingTCPServer):
    daemon_threads = allow_reuse_address = True


@contextmanager
def _serving(server: socketserver.BaseServer) -> Iterator[None]:
    with server:
        threading.Thread(target=server.serve_forever, args=[QUIET], daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
