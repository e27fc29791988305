"""A silent server that keeps up with thousands of queries, because it does not parse them."""

import contextlib
import socket
import sys
import threading
from pathlib import Path

from .network import free_endpoint


class Sink:
    """Holds every datagram until release(). Over TCP it lets clients connect, and says nothing."""

    def __init__(self, endpoint=None):
        self.endpoint = endpoint or free_endpoint()
        self.datagrams = []
        self._address = None
        self._stopping = False
        self._thread = threading.Thread(target=self._serve)

    def release(self, address):
        """Answers what it holds, and all that follows, with an A record."""
        self._address = address

    def listeners(self):
        """How many UDP sockets are connected to it, and so could hear a reply."""
        address = int.from_bytes(socket.inet_aton(self.endpoint.address), sys.byteorder)
        rows = [line.split() for line in Path("/proc/net/udp").read_text().splitlines()]
        return len({row[1] for row in rows if row[2] == f"{address:08X}:{self.endpoint.port:04X}"})

    def start(self):
        self._listener = socket.create_server(self.endpoint)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self._socket.settimeout(0.02)
        self._socket.bind(self.endpoint)
        self._thread.start()

    def stop(self):
        self._stopping = True
        self._thread.join()
        self._socket.close()
        self._listener.close()

    def _serve(self):
        answered = 0
        while not self._stopping:
            with contextlib.suppress(TimeoutError):
                self.datagrams.append(self._socket.recvfrom(4096))
            while self._address and answered < len(self.datagrams):
                wire, client = self.datagrams[answered]
                self._socket.sendto(_address_reply(wire, self._address), client)
                answered += 1


def _address_reply(query, address):
    question = query[12 : query.index(0, 12) + 5]
    flags_and_counts = bytes.fromhex("8580 0001 0001 0000 0000")
    record = bytes.fromhex("c00c 0001 0001 00000e10 0004") + socket.inet_aton(address)
    return query[:2] + flags_and_counts + question + record
