"""graftd, with its default settings wherever the workload allows."""

from typing import ClassVar

from ..process import Command, run
from ..records import TTL
from ..results import BASELINE
from .base import MIB, ZONE, Server


class Graftd(Server):
    key = title = "graftd"
    further_tables: ClassVar[list[str]] = []

    def configure(self) -> Command:
        setup = self.setup
        parts = [
            "[server]",
            f'listen = ["127.0.0.1:{self.port}"]',
            "threads = 1",
            'state-dir = "state"',
            'control-socket = "control"',
            "[cache]",
            f'size = "{setup.cache_bytes // MIB}MiB"',
            "[resolver]",
            f'root-hints = "{self.place.root_hints}"',
            "query-loopback = true",
            "ipv6 = false",
            "[dnssec]",
            f'trust-anchors = "{setup.trust_anchor}"' if setup.trust_anchor else "validate = false",
        ]
        if setup.zone_file:
            parts += ["[[zone]]", f'name = "{ZONE}"', f'file = "{setup.zone_file}"']
        if setup.blocklist:
            parts += ["[[blocklist]]", 'name = "ads"', f'file = "{setup.blocklist.plain}"']
        if setup.certificate:
            parts += [
                "[tls]",
                f'certificate = "{setup.certificate.chain}"',
                f'key = "{setup.certificate.key}"',
                f'dot-listen = ["127.0.0.1:{self.dot_port}"]',
                f'doh-listen = ["127.0.0.1:{self.doh_port}"]',
            ]
        return [
            self.place.build / "graftd",
            "--config",
            self.write("graftd.toml", *parts, *self.further_tables),
        ]

    def reload_zone(self) -> None:
        self._control("zone", "load", ZONE, str(self.setup.zone_file))

    def add_record(self, name: str, address: str) -> None:
        update = self.write("update", f"update add {name}. {TTL} A {address}")
        self._control("zone", "update", ZONE, str(update))

    def flush_cache(self) -> None:
        self._control("cache", "flush")

    def refresh_list(self, name: str) -> None:
        self._control("blocklist", "refresh", name)

    def _control(self, *words: str) -> None:
        run([self.place.build / "graftctl", "--socket", self.folder / "control", *words])


class Baseline(Graftd):
    """Another build, such as the last release."""

    key = title = BASELINE


def configured(title: str, tables: list[str]) -> type[Graftd]:
    """graftd with these lines at the end of its configuration."""
    return type("Configured", (Graftd,), {"title": title, "further_tables": tables})
