"""A real redis-server that keeps nothing on disk."""

import re
import subprocess

from .network import free_endpoint
from .process import Process
from .waiting import PATIENCE


class Redis(Process):
    def __init__(self, folder):
        super().__init__(folder)
        self.endpoint = free_endpoint()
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
            ["redis-server", *where, "--dir", self.folder, "--save", ""], lambda: self.run("ping") == b"PONG"
        )

    def stop(self):
        self.end()

    def pings(self):
        return int(re.search(rb"cmdstat_ping:calls=(\d+)", self.run("info", "commandstats"))[1])

    def run(self, *words, value=None):
        """`value`, if given, is the last word, and may be any bytes."""
        command = ["redis-cli", "-s", self.socket, *([] if value is None else ["-x"]), *words]
        return subprocess.run(
            command, input=value or b"", capture_output=True, timeout=PATIENCE
        ).stdout.removesuffix(b"\n")
