"""Unbound, after the Performance Tuning page of its manual."""

from ..process import Command, run
from ..records import TTL
from .base import POLICY_ZONE, ZONE, Server

CONFIG = """
remote-control:
    control-enable: yes
    control-interface: "{folder}/control"
server:
    interface: 127.0.0.1@{port}
    directory: "{folder}"
    chroot: ""
    username: ""
    pidfile: ""
    use-syslog: no
    do-ip6: no
    do-not-query-localhost: no
    root-hints: "{hints}"
    module-config: "{modules}"
    num-threads: 1
    msg-cache-slabs: 1
    rrset-cache-slabs: 1
    infra-cache-slabs: 1
    key-cache-slabs: 1
    msg-cache-size: {messages}
    rrset-cache-size: {rrsets}
    neg-cache-size: 64m
    key-cache-size: 64m
    infra-cache-numhosts: 100000
    cache-max-negative-ttl: {ttl}
    outgoing-range: 8192
    num-queries-per-thread: 4096
    incoming-num-tcp: 100
    so-rcvbuf: 4m
    so-sndbuf: 4m
"""

TLS = """
    interface: 127.0.0.1@{dot_port}
    interface: 127.0.0.1@{doh_port}
    tls-port: {dot_port}
    https-port: {doh_port}
    tls-service-pem: "{certificate.chain}"
    tls-service-key: "{certificate.key}"
"""


class Unbound(Server):
    key = "unbound"
    title = "Unbound"
    version_command = "unbound -V"

    def configure(self) -> Command:
        setup = self.setup
        modules = ["respip"] if setup.blocklist else []
        modules += ["validator", "iterator"] if setup.trust_anchor else ["iterator"]
        parts = [
            CONFIG.format(
                folder=self.folder,
                port=self.port,
                hints=self.place.root_hints,
                modules=" ".join(modules),
                messages=setup.cache_bytes // 2,
                rrsets=setup.cache_bytes // 2,
                ttl=TTL,
            )
        ]
        if setup.trust_anchor:
            parts.append(f'trust-anchor-file: "{setup.trust_anchor}"')
        if setup.certificate:
            parts.append(TLS.format(certificate=setup.certificate, **vars(self)))
        if setup.zone_file:
            parts += ["auth-zone:", f"name: {ZONE}", f'zonefile: "{setup.zone_file}"']
        if setup.blocklist:
            parts += ["rpz:", f"name: {POLICY_ZONE}", f'zonefile: "{setup.blocklist.rpz}"']
        return ["unbound", "-d", "-c", self.write("unbound.conf", *parts)]

    def reload_zone(self) -> None:
        self._control("auth_zone_reload", ZONE)

    def add_record(self, name: str, address: str) -> None:
        self._control("local_zone", name, "static")
        self._control("local_data", f"{name}. {TTL} A {address}")

    def flush_cache(self) -> None:
        self._control("flush_zone", ".")

    def _control(self, *words: str) -> None:
        run(["unbound-control", "-c", self.folder / "unbound.conf", *words])
