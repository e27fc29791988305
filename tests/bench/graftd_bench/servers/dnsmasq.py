"""dnsmasq: the peer for blocklists. It forwards to the leaf server, as it cannot iterate."""

from ..internet import LEAF
from ..process import Command
from .base import Server


class Dnsmasq(Server):
    key = title = "dnsmasq"
    version_command = "dnsmasq --version"

    def configure(self) -> Command:
        blocked = self.setup.blocklist.names if self.setup.blocklist else []
        config = self.write(
            "dnsmasq.conf",
            f"port={self.port}",
            "listen-address=127.0.0.1",
            "bind-interfaces",
            "no-resolv",
            "no-hosts",
            f"server={LEAF}",
            *(f"local=/{name}/" for name in blocked),
        )
        return ["dnsmasq", "--no-daemon", f"--conf-file={config}"]
