"""Just enough of an HTTP/2 client to control each frame. It does not decode the headers of responses."""

from typing import NamedTuple

from .tls import NAME, Tls

DATA, HEADERS, RST_STREAM, SETTINGS, PING, GOAWAY, WINDOW_UPDATE = 0, 1, 3, 4, 6, 7, 8
END_STREAM, END_HEADERS = 1, 4
INITIAL_WINDOW_SIZE = 4


class Frame(NamedTuple):
    kind: int
    flags: int
    stream: int
    payload: bytes = b""

    def __bytes__(self):
        head = len(self.payload).to_bytes(3, "big") + bytes([self.kind, self.flags])
        return head + self.stream.to_bytes(4, "big") + self.payload


def post_headers(stream):
    fields = {":method": "POST", ":scheme": "https", ":authority": NAME, ":path": "/dns-query"}
    fields["content-type"] = "application/dns-message"
    block = "".join(f"\0{chr(len(name))}{name}{chr(len(value))}{value}" for name, value in fields.items())
    return Frame(HEADERS, END_HEADERS, stream, block.encode())


def post(stream, query):
    return post_headers(stream), Frame(DATA, END_STREAM, stream, query.to_wire())


class Http2(Tls):
    def __init__(self, server, context, window=65535, source=None):
        super().__init__(server, context, source=source)
        setting = INITIAL_WINDOW_SIZE.to_bytes(2, "big") + window.to_bytes(4, "big")
        self.send(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", Frame(SETTINGS, 0, 0, setting))

    def send(self, *frames):
        self.socket.sendall(b"".join(map(bytes, frames)))

    def next_frame(self, *kinds):
        """Passes over frames of other kinds. None at the end of the connection."""
        while head := self.read(9):
            payload = self.read(int.from_bytes(head[:3], "big"))
            if head[3] in kinds:
                return Frame(head[3], head[4], int.from_bytes(head[5:], "big"), payload)
        return None
