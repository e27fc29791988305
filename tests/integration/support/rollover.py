"""A root whose keys can be rolled, and Unbound as a validating forwarder in front of it."""

import copy
import shutil

from .clients import run_tool
from .network import free_endpoint
from .process import Process
from .zones import Zone


class RootKey:
    """RSA with 2,048 bits, as the real root's keys are."""

    def __init__(self, folder, *role):
        folder.mkdir(parents=True)
        name = run_tool("ldns-keygen", "-a", "RSASHA256", "-b", "2048", *role, ".", cwd=folder).strip()
        self.files = folder / name

    @property
    def dnskey(self):
        with open(f"{self.files}.key") as file:
            return file.read().partition(";")[0].strip() + "\n"

    @property
    def ds(self):
        return run_tool("ldns-key2ds", "-n", "-2", f"{self.files}.key")

    @property
    def tag(self):
        return int(self.ds.split()[4])

    def revoked(self):
        key = copy.copy(self)
        key.files = self.files.with_name("revoked")
        for suffix in (".key", ".private"):
            shutil.copy(f"{self.files}{suffix}", f"{key.files}{suffix}")
        run_tool("ldns-revoke", f"{key.files}.key")
        return key


def resign_root(internet, signers, others=(), *, key_ttl):
    """Has the root server publish all these keys, with the signatures of `signers` alone."""
    zone = internet.root_zone.without(r"\t(RRSIG|NSEC|DNSKEY)\t")
    keys = "".join(f". {key_ttl} DNSKEY {key.dnskey.partition('DNSKEY')[2]}" for key in (*signers, *others))
    files = [key.files for key in signers]
    text = run_tool("ldns-signzone", "-d", "-f", "-", "-", *files, input=zone.text + keys)
    internet.root.stop()
    internet.root.zones = [Zone(".", text)]
    internet.root.start()


class ValidatingUnbound(Process):
    """Its anchors are fixed. Each zone is a stub, since Unbound follows referrals only to port 53."""

    def __init__(self, folder, internet, anchors):
        super().__init__(folder)
        self.endpoint = free_endpoint()
        (folder / "anchors").write_text(anchors)
        stubs = "".join(
            f'stub-zone:\n name: "{zone.name}"\n'
            f" stub-addr: {server.endpoint.address}@{server.endpoint.port}\n"
            for server in (internet.root, internet.tld, internet.leaf)
            for zone in server.zones
        )
        (folder / "unbound.conf").write_text(
            f"""
            server:
                interface: {self.endpoint.address}@{self.endpoint.port}
                outgoing-interface: 127.0.0.1
                do-ip6: no
                do-not-query-localhost: no
                directory: "{folder}"
                chroot: ""
                username: ""
                pidfile: ""
                use-syslog: no
                trust-anchor-file: "anchors"
                root-key-sentinel: no
            {stubs}
            """
        )

    def start(self):
        starts = self.log.count("start of service")
        command = ["/usr/sbin/unbound", "-d", "-c", self.folder / "unbound.conf"]
        self.launch(command, lambda: self.log.count("start of service") > starts)

    def stop(self):
        self.end()
