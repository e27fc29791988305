"""An Internet whose servers are some way off: NSD as root, TLDs and leaves, behind a relay."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from . import probe
from .bench import Bench
from .internet import LEAF, NSD_CONFIG, ROOT, TLD
from .process import Daemon, run
from .records import NXDOMAIN, TTL, Question, delegation, server_name, write_lines
from .relay import Link, Relay
from .servers.base import Server, Setup

HOP = 0.020  # seconds for a round trip
BEHIND_RELAY = {ROOT: "127.0.1.2", TLD: "127.0.1.3", LEAF: "127.0.1.4"}

# Every resolver denies this by itself (RFC 6303), so asking it leaves the cache empty.
LOCAL_QUESTION = Question("1.0.0.10.in-addr.arpa", rcode=NXDOMAIN)


@dataclass(frozen=True)
class Zone:
    name: str
    records: list[str]
    delegation: list[str]
    is_signed: bool


class DistantInternet:
    """The root and the TLDs are signed. Add domains, then run it."""

    def __init__(self, bench: Bench) -> None:
        self.relay = Relay()
        self._bench = bench
        self._domains: list[Zone] = []
        self._links = {address: Link(server, HOP) for address, server in BEHIND_RELAY.items()}
        self._trust_anchor = bench.folder / "root.ds"

    def add_domain(
        self, name: str, records: Iterable[str], servers: Iterable[str] = (), is_signed: bool = False
    ) -> None:
        """With no servers named, it has one of its own, with glue."""
        cut = [f"{name}. NS {server}." for server in servers] or delegation(name, LEAF)
        self._domains.append(Zone(name, list(records), cut, is_signed))

    def add_leaf_address(self, address: str, round_trip: float) -> None:
        """Another way to the server of all the domains."""
        self._links[address] = Link(BEHIND_RELAY[LEAF], round_trip)

    @contextmanager
    def running(self) -> Iterator[None]:
        with ExitStack() as cleanup:
            zones = self._domains
            for address, above in (LEAF, TLD), (TLD, ROOT), (ROOT, ROOT):
                cuts = self._serve(BEHIND_RELAY[address], zones, cleanup)
                zones = [Zone(name, records, delegation(name, above), True) for name, records in cuts.items()]
            for address, link in self._links.items():
                cleanup.enter_context(self.relay.listening(address, link))
            yield

    @contextmanager
    def resolver(self, kind: type[Server]) -> Iterator[Server]:
        """A validating one, just started, that has done whatever it does unasked."""
        server = self._bench.start(kind, Setup(trust_anchor=self._trust_anchor), LOCAL_QUESTION)
        try:
            self.relay.settle()
            yield server
        finally:
            server.daemon.kill()

    def _serve(self, address: str, zones: list[Zone], cleanup: ExitStack) -> dict[str, list[str]]:
        """Starts one level's server, and returns the records of the level above."""
        folder = self._bench.folder / address
        folder.mkdir()
        config = [NSD_CONFIG.format(address=address, folder=folder)]
        parents: defaultdict[str, list[str]] = defaultdict(list)
        for zone in zones:
            primary = server_name(zone.name)
            soa = f"{zone.name}. SOA {primary} {primary} 1 7200 3600 1209600 {TTL}"
            lines = [f"$TTL {TTL}", soa, *zone.delegation, *zone.records]
            file = write_lines(folder / f"{zone.name}.zone", lines)
            ds = [_sign(zone.name, file)] if zone.is_signed else []
            if zone.name:
                parents[zone.name.partition(".")[2]] += zone.delegation + ds
            else:
                write_lines(self._trust_anchor, ds)
            config.append(f'zone:\n    name: "{zone.name}."\n    zonefile: "{file.name}"')

        command = ["nsd", "-d", "-c", str(write_lines(folder / "nsd.conf", config))]
        daemon = Daemon(command, self._bench.options.load_core, folder)
        cleanup.callback(daemon.kill)
        probe.wait_for((address, 53), Question(server_name(zones[0].name).removesuffix(".")), daemon)
        return parents


def _sign(zone: str, file: Path) -> str:
    """Signs the file in place with one ECDSA P-256 key and NSEC; returns the DS record."""
    key = run(["ldns-keygen", "-k", "-a", "ECDSAP256SHA256", f"{zone}."], file.parent).strip()
    run(["ldns-signzone", "-o", f"{zone}.", "-f", file, file, key], file.parent)
    return (file.parent / f"{key}.ds").read_text().strip()
