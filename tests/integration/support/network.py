"""Loopback endpoints that no other test uses, in this run or in another."""

import contextlib
import ipaddress
import random
import socket
from typing import NamedTuple

# Below the kernel's range for clients, so a port stays free while its server is stopped.
PORTS = range(10000, 30000)

_reservations = []


class Endpoint(NamedTuple):
    address: str
    port: int

    def __str__(self):
        return f"[{self.address}]:{self.port}" if ":" in self.address else f"{self.address}:{self.port}"

    @property
    def family(self):
        return socket.AF_INET6 if ":" in self.address else socket.AF_INET


def require_loopback(address):
    assert ipaddress.ip_address(address).is_loopback, f"{address} would take a test off this machine"


def reserve_port():
    """A port that is free on every address. An abstract socket named after it keeps other tests away."""
    for port in random.sample(PORTS, 100):
        reservation = socket.socket(socket.AF_UNIX)
        try:
            reservation.bind(f"\0graftd-tests-port-{port}")
            for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
                with socket.socket(socket.AF_INET, kind) as probe:
                    probe.bind(("0.0.0.0", port))
        except OSError:
            reservation.close()
        else:
            _reservations.append(reservation)
            return port
    raise AssertionError("no free port")


def free_endpoint(address="127.0.0.1"):
    return Endpoint(address, reserve_port())


def has_ipv6():
    with contextlib.suppress(OSError), socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as probe:
        probe.bind(("::1", 0))
        return True
    return False
