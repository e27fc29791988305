"""Certificates, a client of DNS over TLS, and two servers of it: Unbound and a scripted one."""

import contextlib
import socket
import ssl
import time
from pathlib import Path
from typing import NamedTuple

from .clients import Tcp, run_tool
from .mock import Mock
from .network import free_endpoint
from .process import Process

NAME = "dns.example"
NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes".split()
OF_AUTHORITY = ("basicConstraints=critical,CA:TRUE", "keyUsage=critical,keyCertSign")
DAY = 24 * 3600


class Identity(NamedTuple):
    certificate: Path
    key: Path


def names_of(host):
    return f"subjectAltName=DNS:{host},IP:127.0.0.1"


def time_in(seconds):
    return time.strftime("%Y%m%d%H%M%SZ", time.gmtime(time.time() + seconds))


class Authority:
    """A root, and an intermediate that issues the certificates, so that a server must send its chain."""

    def __init__(self, folder):
        folder.mkdir(parents=True)
        self._folder = folder
        self._count = 0
        root = self._make(f"root {folder.name}", None, *OF_AUTHORITY)
        self._issuer = self._make(f"issuer {folder.name}", root, *OF_AUTHORITY)
        self.file = root.certificate

    def issue(self, name=NAME, *, expired=False):
        if expired:
            return self.issue_briefly(-DAY, name)
        return self._chained(self._make("server", self._issuer, names_of(name)))

    def issue_by_common_name(self):
        return self._chained(self._make(NAME, self._issuer, "keyUsage=digitalSignature"))

    def issue_briefly(self, seconds, name=NAME):
        """Only `openssl ca` can set a time of day, or one in the past."""
        identity = self.issue(name)
        index, config = self._folder / "index", self._folder / "ca.conf"
        index.write_text("")
        config.write_text(
            f"[ca]\ndatabase={index}\nserial={index}.serial\nnew_certs_dir={self._folder}\n"
            "policy=any\ndefault_md=sha256\ncopy_extensions=copy\n[any]\ncommonName=supplied\n"
        )
        subject = ["-subj", "/CN=server", "-addext", names_of(name)]
        request = run_tool("openssl", "req", "-new", "-key", identity.key, *subject)
        signer = ["-config", config, "-name", "ca", "-cert", self._issuer.certificate]
        signer += ["-keyfile", self._issuer.key, "-rand_serial", "-batch", "-notext"]
        dates = ["-startdate", time_in(-2 * DAY), "-enddate", time_in(seconds)]
        files = ["-in", "/dev/stdin", "-out", identity.certificate]
        run_tool("openssl", "ca", *signer, *dates, *files, input=request)
        return self._chained(identity)

    def _chained(self, identity):
        with identity.certificate.open("a") as chain:
            chain.write(self._issuer.certificate.read_text())
        return identity

    def client_context(self, *protocols):
        context = ssl.create_default_context(cafile=self.file)
        if protocols:
            context.set_alpn_protocols(protocols)
        return context

    def _make(self, subject, issuer, *extensions):
        self._count += 1
        made = Identity(self._folder / f"{self._count}.pem", self._folder / f"{self._count}.key")
        details = ["-subj", f"/CN={subject}", "-keyout", made.key]
        for extension in extensions:
            details += ["-addext", extension]
        request = run_tool("openssl", "req", "-new", *NEW_KEY, *details)
        signer = ["-CA", issuer.certificate, "-CAkey", issuer.key] if issuer else ["-key", made.key]
        terms = ["-days", "2", "-copy_extensions", "copy", "-out", made.certificate]
        run_tool("openssl", "x509", "-req", *signer, *terms, input=request)
        return made


class Tls(Tcp):
    def __init__(self, server, context, *, source=None, session=None):
        super().__init__(server, source)
        self._stream.close()
        self.socket = context.wrap_socket(self.socket, server_hostname=NAME, session=session)
        self._stream = self.socket.makefile("rb")

    def read(self, size=-1):
        return self._stream.read(size)


class TlsMock(Mock):
    """Its TCP side speaks TLS. What reaches its UDP side was sent in the clear."""

    def __init__(self, _folder, script, identity, version=ssl.TLSVersion.TLSv1_3):
        super().__init__(script)
        self.resumed = []  # for each handshake
        self._context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._context.maximum_version = version
        self.present(identity)

    def present(self, identity):
        self._context.load_cert_chain(*identity)

    def _serve_connection(self, connection, client, server):
        self._connections.append(connection)
        with contextlib.suppress(OSError):
            with self._context.wrap_socket(connection.dup(), server_side=True) as secured:
                self.resumed.append(secured.session_reused)
                super()._serve_connection(secured, client, server)

    def hang_up(self):
        """Cuts the connections beneath TLS, which their own threads are using."""
        for connection in [each for each in self._connections if not isinstance(each, ssl.SSLSocket)]:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


class Unbound(Process):
    """Answers every name under `example.` with one address, over TLS or HTTPS, and asks nobody."""

    def __init__(self, folder, identity, address, protocol="tls"):
        super().__init__(folder)
        self.endpoint = free_endpoint()
        (folder / "unbound.conf").write_text(
            f"""
            server:
                interface: {self.endpoint.address}@{self.endpoint.port}
                {protocol}-port: {self.endpoint.port}
                tls-service-pem: "{identity.certificate}"
                tls-service-key: "{identity.key}"
                directory: "{folder}"
                chroot: ""
                username: ""
                pidfile: ""
                use-syslog: no
                log-queries: yes
                module-config: iterator
                local-zone: "." refuse
                local-zone: "example." redirect
                local-data: "example. 3600 A {address}"
            """
        )

    def start(self):
        command = ["/usr/sbin/unbound", "-d", "-c", self.folder / "unbound.conf"]
        self.launch(command, lambda: "start of service" in self.log)

    def stop(self):
        self.end()
