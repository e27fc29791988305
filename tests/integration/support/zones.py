"""Zones as master-file text, and signing them with the ldns tools."""

import re
import tempfile
from dataclasses import dataclass, replace

from .clients import run_tool


@dataclass(frozen=True)
class Zone:
    name: str  # with the final dot
    text: str
    ds: str = ""  # what the parent publishes

    @property
    def file_name(self):
        return f"{self.name.rstrip('.') or 'root'}.zone"

    def edited(self, pattern, replacement):
        text, count = re.subn(pattern, replacement, self.text, flags=re.MULTILINE)
        assert count, f"{self.name} has nothing like {pattern}"
        return replace(self, text=text)

    def without(self, pattern):
        """Drops the lines that match."""
        return self.edited(rf"^.*(?:{pattern}).*\n", "")


def make_zone(name, records="", *, serial=1, server="127.0.0.1"):
    """A zone with `records` (relative names, TTL 3600), an SOA, and the name server `ns` at `server`."""
    lines = [
        f"$ORIGIN {name}",
        "$TTL 3600",
        f"@ SOA ns hostmaster {serial} 7200 900 604800 300",
        "@ NS ns",
        f"ns A {server}",
        *(line.strip() for line in records.strip().splitlines()),
    ]
    return Zone(name, "\n".join(lines) + "\n")


def sign(zone, algorithm="ECDSAP256SHA256", *, digest=2, nsec3=False, options=()):
    """Signs with a new KSK and ZSK. The result has one record a line, its fields set apart by tabs."""
    with tempfile.TemporaryDirectory() as folder:

        def tool(*command, **more):
            return run_tool(*command, cwd=folder, **more).strip()

        def new_key(*role):
            size = ["-b", "1024"] if algorithm.startswith("RSA") else []
            return tool("ldns-keygen", "-a", algorithm, *size, *role, zone.name)

        ksk = new_key("-k")
        ds = tool("ldns-key2ds", "-n", f"-{digest}", f"{ksk}.key")
        denial = ["-n", "-t", "0"] if nsec3 else []
        text = tool("ldns-signzone", *denial, *options, "-f", "-", "-", ksk, new_key(), input=zone.text)
    return Zone(zone.name, text + "\n", ds + "\n")
