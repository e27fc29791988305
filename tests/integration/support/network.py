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


def is_free(endpoint, kind=socket.SOCK_DGRAM):
    with contextlib.suppress(OSError), socket.socket(endpoint.family, kind) as probe:
        probe.bind(endpoint)
        return True
    return False


def reserve_port():
    """A port that is free on every address. An abstract socket named after it keeps other tests away."""
    for port in random.sample(PORTS, 100):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as reservation:
            reservation.bind(f"\0graftd-tests-port-{port}")
            everywhere = Endpoint("0.0.0.0", port)
            if is_free(everywhere) and is_free(everywhere, socket.SOCK_STREAM):
                _reservations.append(reservation.dup())
                return port
    raise AssertionError("no free port")


def free_endpoint(address="127.0.0.1"):
    return Endpoint(address, reserve_port())


def has_ipv6():
    return is_free(Endpoint("::1", 0))
