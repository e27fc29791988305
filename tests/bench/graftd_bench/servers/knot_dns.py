"""Knot DNS, an authoritative server: the peer for zones, with no journal to write."""

from ..process import Command
from .base import ZONE, Server

CONFIG = """
server:
    listen: 127.0.0.1@{port}
    rundir: "{folder}"
    udp-workers: 1
    tcp-workers: 1
    background-workers: 1
database:
    storage: "{folder}"
log:
  - target: stderr
    any: info
zone:
  - domain: {zone}
    file: "{file}"
    journal-content: none
    zonefile-sync: -1
"""


class KnotDns(Server):
    key = "knot-dns"
    title = "Knot DNS"
    version_command = "knotd --version"

    def configure(self) -> Command:
        file = self.setup.zone_file
        config = CONFIG.format(port=self.port, folder=self.folder, zone=ZONE, file=file)
        return ["knotd", "-c", self.write("knot.conf", config)]
