"""dnsmasq as a home router runs it: it knows the hosts of one domain, and here has nobody to forward to."""

import contextlib
import os
import shutil

import dns.exception
import dns.query

from .messages import question
from .network import free_endpoint
from .process import Process


class Dnsmasq(Process):
    def __init__(self, folder, domain, *options):
        super().__init__(folder)
        self.endpoint = free_endpoint()
        self._domain = domain
        self._options = options

    def _answers(self):
        with contextlib.suppress(OSError, dns.exception.Timeout):
            return dns.query.udp(question(self._domain), self.endpoint.address, 0.1, self.endpoint.port)

    def start(self):
        program = shutil.which("dnsmasq", path=os.environ["PATH"] + ":/usr/sbin")
        alone = ["--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--bind-interfaces"]
        place = [f"--listen-address={self.endpoint.address}", f"--port={self.endpoint.port}"]
        self.launch([program, *alone, *place, f"--local=/{self._domain}/", *self._options], self._answers)

    def stop(self):
        self.end()
