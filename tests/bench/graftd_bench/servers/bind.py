"""BIND, with minimal responses and no query log."""

from ..process import Command
from ..records import TTL
from .base import POLICY_ZONE, ZONE, Server


class Bind(Server):
    key = "bind"
    title = "BIND"
    version_command = "named -v"

    def configure(self) -> Command:
        setup = self.setup
        parts = [
            "controls { };",
            f'zone "." {{ type hint; file "{self.place.root_hints}"; }};',
            "options {",
            *self._options(),
            "};",
        ]
        if setup.trust_anchor:
            *numbers, digest = setup.trust_anchor.read_text().split()[-4:]
            parts.append(f'trust-anchors {{ . static-ds {" ".join(numbers)} "{digest}"; }};')
        if setup.zone_file:
            parts.append(f'zone "{ZONE}" {{ type primary; file "{setup.zone_file}"; }};')
        if setup.blocklist:
            parts.append(f'zone "{POLICY_ZONE}" {{ type primary; file "{setup.blocklist.rpz}"; }};')
        if setup.certificate:
            chain, key = setup.certificate.chain, setup.certificate.key
            parts.append(f'tls bench {{ cert-file "{chain}"; key-file "{key}"; }};')
        return ["named", "-g", "-4", "-n", "1", "-c", self.write("named.conf", *parts)]

    def _options(self) -> list[str]:
        options = [
            f'directory "{self.folder}";',
            "pid-file none;",
            "session-keyfile none;",
            f"listen-on port {self.port} {{ 127.0.0.1; }};",
            "allow-recursion { 127.0.0.0/8; };",
            f"dnssec-validation {'yes' if self.setup.trust_anchor else 'no'};",
            f"max-cache-size {self.setup.cache_bytes};",
            f"max-ncache-ttl {TTL};",
            "minimal-responses yes;",
            "recursive-clients 10000;",
            "querylog no;",
            "notify no;",
        ]
        if self.setup.blocklist:
            options.append(
                f'response-policy {{ zone "{POLICY_ZONE}" log no; }}'
                " break-dnssec yes qname-wait-recurse no min-update-interval 0;"
            )
        if self.setup.certificate:
            options += [
                f"listen-on port {self.dot_port} tls bench {{ 127.0.0.1; }};",
                f"listen-on port {self.doh_port} tls bench http default {{ 127.0.0.1; }};",
            ]
        return options
