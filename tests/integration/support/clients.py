"""Ways to ask a server: sockets for exact control of the bytes, and BIND's dig and delv."""

import re
import socket
import subprocess
from dataclasses import dataclass

import dns.message

from .messages import question
from .network import require_loopback
from .waiting import PATIENCE

LARGEST_MESSAGE = 65535


def to_wire(message):
    return message if isinstance(message, bytes) else message.to_wire(max_size=LARGEST_MESSAGE)


def framed(message):
    wire = to_wire(message)
    return len(wire).to_bytes(2, "big") + wire


def read_frame(stream):
    """The next message of a TCP stream, or no bytes at its end."""
    return stream.read(int.from_bytes(stream.read(2), "big"))


class Client:
    """A connected socket. It never retries, so a lost answer fails the test."""

    kind = None

    def __init__(self, server, source=None):
        require_loopback(server.address)
        self.socket = socket.socket(server.family, self.kind)
        self.socket.settimeout(PATIENCE)
        if source:
            self.socket.bind((source, 0))
        self.socket.connect(server)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.socket.close()

    def receive(self):
        return dns.message.from_wire(self.receive_wire())

    def exchange(self, query):
        self.send(query)
        reply = self.receive()
        assert query.is_response(reply)
        return reply


class Udp(Client):
    kind = socket.SOCK_DGRAM

    def send(self, message):
        self.socket.send(to_wire(message))

    def receive_wire(self):
        return self.socket.recv(LARGEST_MESSAGE)


class Tcp(Client):
    kind = socket.SOCK_STREAM

    def __init__(self, server, source=None):
        super().__init__(server, source)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._stream = self.socket.makefile("rb")

    def close(self):
        self._stream.close()
        super().close()

    def send(self, *messages):
        self.socket.sendall(b"".join(map(framed, messages)))

    def receive_wire(self):
        return read_frame(self._stream)


def ask(server, name, rrtype="A", *, over=Udp, source=None, **options):
    with over(server, source) as client:
        return client.exchange(question(name, rrtype, **options))


class Crowd:
    """Many queries that wait at once, over UDP. None is lost to a full socket buffer, on either side."""

    PER_SOCKET = 50

    def __init__(self, server, names, rrtype="A", *, source=None):
        self._batches = []
        for start in range(0, len(names), self.PER_SOCKET):
            client, batch = Udp(server, source), names[start : start + self.PER_SOCKET]
            self._batches.append((client, len(batch)))
            for name in batch:
                client.send(question(name, rrtype))
            # Without RD this is answered at once, and a server with one thread has then read the batch.
            ask(server, "unasked.example.", rd=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for client, _count in self._batches:
            client.close()

    def replies(self):
        return [client.receive() for client, count in self._batches for _ in range(count)]


def run_tool(*command, stderr=subprocess.PIPE, **options):
    """Returns the output of a program that must succeed."""
    result = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=stderr, text=True, timeout=2 * PATIENCE, **options
    )
    assert result.returncode == 0, f"{command}\n{result.stdout}{result.stderr}"
    return result.stdout


def _server_arguments(server):
    require_loopback(server.address)
    return f"@{server.address}", "-p", str(server.port)


@dataclass
class DigResult:
    status: str
    flags: set
    answer: list  # as "owner TYPE rdata"
    text: str


def dig(server, *arguments):
    text = run_tool("dig", "-r", *_server_arguments(server), "+tries=1", f"+timeout={PATIENCE}", *arguments)
    assert "malformed" not in text and "mismatch" not in text, text
    section = text.partition(";; ANSWER SECTION:\n")[2].partition("\n\n")[0]
    fields = [line.split(maxsplit=4) for line in section.splitlines()]
    return DigResult(
        status=re.search(r"status: (\w+)", text)[1],
        flags=set(re.search(r";; flags:([a-z ]*);", text)[1].split()),
        answer=[f"{owner} {rrtype} {rdata}" for owner, _ttl, _class, rrtype, rdata in fields],
        text=text,
    )


def delv(server, anchors, *arguments):
    """What delv prints, having done the validation itself. `anchors` is a file in BIND's syntax."""
    return run_tool("delv", *_server_arguments(server), "-a", anchors, *arguments, stderr=subprocess.STDOUT)
