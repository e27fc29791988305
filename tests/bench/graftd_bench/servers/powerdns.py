"""PowerDNS Recursor, after its Performance Guide: the worker reads the socket itself."""

from ..process import Command
from ..records import TTL
from .base import Server

BYTES_PER_ENTRY = 256  # its caches are limited by count

CONFIG = """
local-address=127.0.0.1:{port}
socket-dir={folder}
daemon=no
disable-syslog=yes
quiet=yes
security-poll-suffix=
hint-file={hints}
dont-query=
lua-config-file={lua}
dnssec={dnssec}
threads=1
pdns-distributes-queries=no
reuseport=yes
max-cache-entries={entries}
max-packetcache-entries={entries}
packetcache-ttl={ttl}
packetcache-servfail-ttl={ttl}
max-negative-ttl={ttl}
max-concurrent-requests-per-tcp-connection=100
"""


class PowerDns(Server):
    key = "powerdns"
    title = "PowerDNS"
    version_command = "pdns_recursor --version"

    def configure(self) -> Command:
        setup = self.setup
        lua = ["clearTA()"]
        if setup.trust_anchor:
            ds = setup.trust_anchor.read_text().partition("DS")[2].strip()
            lua.append(f"addTA('.', '{ds}')")
        if setup.blocklist:
            lua.append(f"rpzFile('{setup.blocklist.rpz}')")
        config = CONFIG.format(
            port=self.port,
            folder=self.folder,
            hints=self.place.root_hints,
            lua=self.write("recursor.lua", *lua),
            dnssec="validate" if setup.trust_anchor else "off",
            entries=setup.cache_bytes // BYTES_PER_ENTRY,
            ttl=TTL,
        )
        self.write("recursor.conf", config)
        return ["pdns_recursor", f"--config-dir={self.folder}"]
