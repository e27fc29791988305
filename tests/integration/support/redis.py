"""A real redis-server that keeps nothing on disk."""

import re
import subprocess

from .network import free_endpoint
from .process import Process
from .waiting import PATIENCE


class Redis(Process):
    """With an `identity`, its port speaks only TLS. run() goes by its socket, as a user of its own."""

    def __init__(self, folder, *options, endpoint=None, identity=None):
        super().__init__(folder)
        self.endpoint = endpoint or free_endpoint()
        self._options = [*options, "--user", "tester", "on", "nopass", "~*", "+@all"]
        if identity:
            self._options += [
                "--port",
                "0",
                "--tls-port",
                str(self.endpoint.port),
                "--tls-auth-clients",
                "no",
            ]
            self._options += ["--tls-cert-file", identity.certificate, "--tls-key-file", identity.key]
        self.socket = folder / "redis.sock"

    def start(self):
        where = [
            "--bind",
            self.endpoint.address,
            "--port",
            str(self.endpoint.port),
            "--unixsocket",
            self.socket,
        ]
        self.launch(
            ["redis-server", *where, "--dir", self.folder, "--save", "", *self._options],
            lambda: self.run("ping") == b"PONG",
        )

    def stop(self):
        self.end()

    def pings(self):
        return int(re.search(rb"cmdstat_ping:calls=(\d+)", self.run("info", "commandstats"))[1])

    def run(self, *words, value=None):
        """`value`, if given, is the last word, and may be any bytes."""
        command = ["redis-cli", "-s", self.socket, "--user", "tester", "--pass", "any"]
        command += [*([] if value is None else ["-x"]), *words]
        return subprocess.run(
            command, input=value or b"", capture_output=True, timeout=PATIENCE
        ).stdout.removesuffix(b"\n")
