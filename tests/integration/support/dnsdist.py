"""A real dnsdist."""

import re
from pathlib import Path

from .network import free_endpoint, require_loopback
from .process import Process

FLEET = Path(__file__).resolve().parents[3] / "docker" / "fleet"
SOURCE = "127.0.6.1"


def health_reports(log):
    """Each backend's address and status, as dnsdist 1 words them or in the fields of dnsdist 2.1."""
    worded = re.findall(r"Marking downstream (\S+) as '(\w+)'", log)
    return worded or re.findall(r'backend\.address="(\S+)".* backend\.health_check\.status="(\w+)"', log)


class ScriptedDnsdist(Process):
    """Takes plain DNS on `endpoint`, and does what the lines of Lua say."""

    def __init__(self, folder, *lines):
        super().__init__(folder)
        self.endpoint = free_endpoint()
        preamble = [f'setLocal("{self.endpoint}")', 'setSecurityPollSuffix("")']
        (folder / "dnsdist.conf").write_text("\n".join([*preamble, *lines]))

    def start(self):
        self.launch(
            ["dnsdist", "--supervised", "--disable-syslog", "--config", self.folder / "dnsdist.conf"],
            lambda: health_reports(self.log),
        )

    def stop(self):
        self.end()


class Dnsdist(Process):
    """With the configuration that docker/fleet ships."""

    def __init__(self, folder, *nodes):
        super().__init__(folder)
        self.endpoint = free_endpoint()
        self._nodes = [node.endpoint for node in nodes]
        for node in self._nodes:
            require_loopback(node.address)

    def start(self):
        self.launch(
            [
                *("env", f"LISTEN={self.endpoint}", f"SOURCE={SOURCE}"),
                f"NODES={' '.join(map(str, self._nodes))}",
                *("dnsdist", "--supervised", "--disable-syslog", "--config", FLEET / "dnsdist.conf"),
            ],
            lambda: all(self.status_of(node) == "up" for node in self._nodes),
        )

    def stop(self):
        self.end()

    def status_of(self, node):
        reports = [status for address, status in health_reports(self.log) if address == str(node)]
        return reports[-1] if reports else None
