"""Single questions, to learn the moment at which a server has some data."""

import select
import socket
import struct
import time

from .errors import BenchError
from .process import Daemon
from .records import Question

PATIENCE = 90  # seconds
INTERVAL = 0.005
RECURSION_DESIRED = 0x0100
TYPE_A = 1
CLASS_IN = 1
HEADER = struct.Struct("!6H")


def wait_for(address: tuple[str, int], question: Question, daemon: Daemon) -> None:
    """Asks for an address again and again, until the answer is right."""
    query = _query(question)
    deadline = time.monotonic() + PATIENCE
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        while time.monotonic() < deadline:
            daemon.check_alive()
            client.sendto(query, address)
            # Reading all that arrives keeps a backlog of earlier replies from delaying the right one.
            while select.select([client], [], [], INTERVAL)[0]:
                if _answers(client.recv(512), question):
                    return
    raise BenchError(f"no right answer for {question.name} in {PATIENCE} s: {daemon.log_tail()}")


def _query(question: Question) -> bytes:
    labels = [*question.name.encode().split(b"."), b""]
    name = b"".join(bytes([len(label)]) + label for label in labels)
    ending = struct.pack("!2H", TYPE_A, CLASS_IN)
    return HEADER.pack(0, RECURSION_DESIRED, 1, 0, 0, 0) + name + ending


def _answers(reply: bytes, question: Question) -> bool:
    rcode: int = HEADER.unpack_from(reply)[1] & 0xF
    return rcode == question.rcode and question.data in reply
