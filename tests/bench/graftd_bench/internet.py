"""A small Internet: three NSD servers, as root, TLD and leaf, on port 53 of loopback addresses."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from . import probe
from .names import domain_of
from .process import Daemon, run
from .records import (
    Question,
    address_of,
    address_record,
    apex_records,
    delegation,
    server_name,
    write_lines,
)

ROOT, TLD, LEAF = "127.0.0.2", "127.0.0.3", "127.0.0.4"
ROOT_HINTS = [f". 86400 NS {server_name('')}", f"{server_name('')} 86400 A {ROOT}"]

NSD_CONFIG = """
server:
    ip-address: {address}
    server-count: 1
    username: ""
    zonesdir: "{folder}"
    database: ""
    pidfile: ""
    zonelistfile: zone.list
    xfrdfile: ""
    xfrdir: "{folder}"
    minimal-responses: yes
    rrl-ratelimit: 0
    rrl-whitelist-ratelimit: 0
remote-control:
    control-enable: no
"""


class Internet:
    """Every name's last two labels are a zone. Add records, then start it."""

    def __init__(self, folder: Path, core: int) -> None:
        self.signed: set[str] = set()  # domains; those above them are signed too
        self.trust_anchor: Path | None = None
        self._folder = folder
        self._core = core
        self._domains: defaultdict[str, list[str]] = defaultdict(list)
        self._daemons: dict[str, Daemon] = {}

    def add(self, owner: str, record: str) -> None:
        self._domains[domain_of(owner)].append(record)

    def add_hosts(self, names: Iterable[str]) -> None:
        for name in names:
            self.add(name, address_record(name))

    def start(self) -> None:
        tlds = self._serve(LEAF, self._domains)
        self._serve(ROOT, self._serve(TLD, tlds))
        for address, zone in (LEAF, next(iter(self._domains))), (TLD, next(iter(tlds))), (ROOT, ""):
            self._wait(address, Question(server_name(zone).removesuffix(".")))

    def change_hosts(self, names: list[str]) -> None:
        """Moves these names, which must be whole unsigned domains, to their second addresses."""
        changed = defaultdict(list)
        for name in names:
            changed[domain_of(name)].append(address_record(name, version=2))
        self._domains.update(changed)
        for zone, records in changed.items():
            self._write_zone(LEAF, zone, records, serial=2)
        self._daemons[LEAF].hang_up()
        self._wait(LEAF, Question(names[-1], data=address_of(names[-1], version=2)))

    def stop(self) -> None:
        for daemon in self._daemons.values():
            daemon.kill()

    def _wait(self, address: str, question: Question) -> None:
        probe.wait_for((address, 53), question, self._daemons[address])

    def _serve(self, address: str, zones: dict[str, list[str]]) -> dict[str, list[str]]:
        """Starts one level's server, and returns the zones of the level above."""
        folder = self._folder / address
        folder.mkdir()
        config = [NSD_CONFIG.format(address=address, folder=folder)]
        parents: defaultdict[str, list[str]] = defaultdict(list)
        for zone, records in zones.items():
            file = self._write_zone(address, zone, records)
            parent = zone.partition(".")[2]
            parents[parent] += delegation(zone, address)
            if zone in self.signed:
                parents[parent].append(self._sign(zone, file))
                self.signed.add(parent)
            config.append(f'zone:\n    name: "{zone}."\n    zonefile: "{file.name}"')
        command = ["nsd", "-d", "-c", str(write_lines(folder / "nsd.conf", config))]
        self._daemons[address] = Daemon(command, self._core, folder)
        return parents

    def _write_zone(self, address: str, zone: str, records: list[str], serial: int = 1) -> Path:
        path = self._folder / address / f"{zone}.zone"
        return write_lines(path, apex_records(zone, address, serial) + records)

    def _sign(self, zone: str, file: Path) -> str:
        """Signs the file in place with one ECDSA P-256 key and NSEC; returns the DS record."""
        folder = file.parent
        key = run(["ldns-keygen", "-k", "-a", "ECDSAP256SHA256", f"{zone}."], folder).strip()
        run(["ldns-signzone", "-o", f"{zone}.", "-f", file, file, key], folder)
        ds_file = folder / f"{key}.ds"
        if not zone:
            self.trust_anchor = ds_file
        return ds_file.read_text().strip()
