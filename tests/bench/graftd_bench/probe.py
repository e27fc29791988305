"""Single questions, to learn the moment at which a server has some data, or how long it takes to find it."""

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
AUTHENTIC_DATA = 0x0020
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


def time_answer(address: tuple[str, int], question: Question) -> float:
    """Asks for an address once, and returns the seconds until the answer, which must be right."""
    query = _query(question, RECURSION_DESIRED | AUTHENTIC_DATA)
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        began = time.monotonic()
        client.sendto(query, address)
        if not select.select([client], [], [], PATIENCE)[0]:
            raise BenchError(f"no answer for {question.name} in {PATIENCE} s")
        took = time.monotonic() - began
        reply = client.recv(512)
    is_secure = bool(HEADER.unpack_from(reply)[1] & AUTHENTIC_DATA)
    if not _answers(reply, question) or is_secure != (question.security == "secure"):
        raise BenchError(f"a wrong answer for {question.name}")
    return took


def _query(question: Question, flags: int = RECURSION_DESIRED) -> bytes:
    labels = [*question.name.encode().split(b"."), b""]
    name = b"".join(bytes([len(label)]) + label for label in labels)
    ending = struct.pack("!2H", TYPE_A, CLASS_IN)
    return HEADER.pack(0, flags, 1, 0, 0, 0) + name + ending


def _answers(reply: bytes, question: Question) -> bool:
    rcode: int = HEADER.unpack_from(reply)[1] & 0xF
    return rcode == question.rcode and question.data in reply
