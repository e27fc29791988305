"""Knot Resolver, with its cache on tmpfs and no module that the workload does not need."""

from ..process import Command
from .base import Server

CONFIG = """
net.listen('127.0.0.1', {port}, {{ kind = 'dns' }})
net.ipv6 = false
cache.size = {cache_bytes}
for _, name in ipairs({{ 'ta_signal_query', 'ta_sentinel', 'priming', 'detect_time_skew' }}) do
    modules.unload(name)
end
modules.load('hints')
hints.root_file('{hints}')
modules.unload('hints')
option('ALLOW_LOCAL', true)
trust_anchors.remove('.')
"""


class KnotResolver(Server):
    key = "knot-resolver"
    title = "Knot Resolver"
    version_command = "kresd --version"

    def configure(self) -> Command:
        setup = self.setup
        hints = self.place.root_hints
        parts = [CONFIG.format(port=self.port, cache_bytes=setup.cache_bytes, hints=hints)]
        if setup.trust_anchor:
            parts.append(f"trust_anchors.add_file('{setup.trust_anchor}', true)")
        if setup.blocklist:
            parts.append(f"policy.add(policy.rpz(policy.DENY, '{setup.blocklist.rpz}', false))")
        if setup.certificate:
            parts += [
                f"net.tls('{setup.certificate.chain}', '{setup.certificate.key}')",
                f"net.listen('127.0.0.1', {self.dot_port}, {{ kind = 'tls' }})",
                f"net.listen('127.0.0.1', {self.doh_port}, {{ kind = 'doh2' }})",
            ]
        return ["kresd", "--noninteractive", "-c", self.write("kresd.conf", *parts), self.folder]
