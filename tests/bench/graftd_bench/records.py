"""Records as zone files hold them, and questions as the load generator reads them."""

import socket
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

TTL = 86400  # nothing expires during a run
NOERROR = 0
NXDOMAIN = 3

Security = Literal["plain", "do", "secure"]


class Question(NamedTuple):
    """A question and its right answer; tests/bench/load/questions.hpp explains the fields."""

    name: str
    type: str = "A"
    data: bytes = b""
    newer: bytes = b""
    rcode: int = NOERROR
    security: Security = "plain"


def address_of(name: str, version: int = 1) -> bytes:
    """An address in 198.18.0.0/15 (RFC 2544) that depends on the name and the zone's version."""
    number = zlib.crc32(name.encode()) + version
    return (0xC6120000 | number & 0x1FFFF).to_bytes(4, "big")


def address_record(name: str, version: int = 1) -> str:
    return f"{name}. A {socket.inet_ntoa(address_of(name, version))}"


def address_question(name: str) -> Question:
    return Question(name, data=address_of(name))


def changing_question(name: str) -> Question:
    """Either of the first two versions of the zone may answer it."""
    return Question(name, data=address_of(name, 1), newer=address_of(name, 2))


def apex_records(zone: str, server_address: str, serial: int = 1) -> list[str]:
    """The root is the zone with an empty name."""
    return [
        f"$TTL {TTL}",
        f"{zone}. SOA {server_name(zone)} {server_name(zone)} {serial} 7200 3600 1209600 {TTL}",
        *delegation(zone, server_address),
    ]


def delegation(zone: str, server_address: str) -> list[str]:
    return [f"{zone}. NS {server_name(zone)}", f"{server_name(zone)} A {server_address}"]


def server_name(zone: str) -> str:
    return f"bench-ns.{zone}." if zone else "bench-ns."


def write_lines(path: Path, lines: Iterable[str]) -> Path:
    with path.open("w") as file:
        file.writelines(f"{line}\n" for line in lines)
    return path


def question_line(question: Question) -> str:
    name, rr_type, data, newer, rcode, security = question
    return f"{name} {rr_type} {security} {rcode} {data.hex() or '-'} {newer.hex() or '-'}"
