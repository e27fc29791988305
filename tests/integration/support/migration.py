"""Runs Unbound or dnsmasq on a configuration, and then graftd on its import, at the same addresses."""

import contextlib
import os
import re
import shutil
import socket
from dataclasses import dataclass, field
from pathlib import Path

import dns.edns
import dns.flags
import dns.message
import dns.rdataclass
import dns.rdatatype

from . import namespace
from .clients import run_tool
from .graftd import SANITIZER_REPORT, run_program
from .messages import question, rcode
from .process import Process
from .waiting import PATIENCE, eventually

TABLES = Path(__file__).parents[3] / "daemon/graftctl/import"
NO_REPLY = "NO REPLY"


def find_program(name):
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")


def carried_directives(program):
    """Each as the set of its synonyms."""
    rows = re.findall(r'\bcarried\("([^"]+)"', (TABLES / f"{program}_table.cpp").read_text())
    return [set(row.split()) for row in rows]


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


@dataclass
class Probe:
    """From a line such as "www.example A at=127.0.0.2 from=127.0.0.3 port=53 over=tls ttl ad => OUTCOME"."""

    line: str
    port: int

    def __post_init__(self):
        asked, self.expected = (part.strip() for part in self.line.split("=>"))
        self.name, self.type, *words = asked.split()
        self.options = {"at": "127.0.0.1", "port": self.port} | dict(
            word.partition("=")[::2] for word in words
        )

    def is_met_by(self, outcome):
        return outcome in self.expected.split(" or ")

    def outcome(self):
        """With the option `soon` it waits for the one expected, as a transfer takes a moment."""
        if "soon" in self.options:
            eventually(lambda: self.is_met_by(self._ask()), self.line)
        return self._ask()

    def _ask(self):
        assert namespace.is_inside(), "a probe may go to any address"
        if "over" in self.options:
            place = [f"@{self.options['at']}", "-p", str(self.options["port"])]
            return run_tool("dig", "+short", f"+{self.options['over']}", *place, self.name, self.type).strip()
        reply = self._exchange()
        if reply is None:
            return NO_REPLY
        if "nsid" in self.options:
            return b"".join(each.to_wire() for each in reply.options if each.otype == dns.edns.NSID).decode()
        rrsets = [rrset for rrset in reply.answer if rrset.rdtype != dns.rdatatype.RRSIG]
        data = " | ".join(sorted(str(rdata).lower() for rrset in rrsets for rdata in rrset))
        words = [rcode(reply) if reply.rcode() else data or "NODATA"]
        if "ttl" in self.options and reply.answer:
            # A cached one counts down, however slow the machine is.
            ttl = reply.answer[0].ttl
            words.append(f"ttl {ttl if ttl < 100 else -(-ttl // 100) * 100}")
        if "ad" in self.options:
            words.append("secure" if reply.flags & dns.flags.AD else "insecure")
        return " ".join(words)

    def _exchange(self):
        nsid = [dns.edns.GenericOption(dns.edns.NSID, b"")] if "nsid" in self.options else None
        query = question(self.name, self.type, do="ad" in self.options, options=nsid)
        if "chaos" in self.options:
            query.question[0].rdclass = dns.rdataclass.CH
        family = socket.AF_INET6 if ":" in self.options["at"] else socket.AF_INET
        with socket.socket(family, socket.SOCK_DGRAM) as client:
            client.settimeout(0.1 if self.is_met_by(NO_REPLY) else PATIENCE)
            if "from" in self.options:
                client.bind((self.options["from"], 0))
            client.connect((self.options["at"], int(self.options["port"])))
            client.send(query.to_wire())
            with contextlib.suppress(TimeoutError, ConnectionRefusedError):
                return dns.message.from_wire(client.recv(4096))
        return None


@dataclass
class Scenario:
    """`files` has "main.conf". In them, {folder} and the values of the comparison are filled in."""

    files: dict
    probes: str
    port: int = 5300
    reported: set = field(default_factory=set)  # the directives that are not carried over
    logs: str = ""  # what each program's log must have


def _original(program, folder):
    if program == "unbound":
        return [find_program(program), "-d", "-c", folder / "main.conf"], "start of service"
    return [find_program(program), "--no-daemon", f"--conf-file={folder / 'main.conf'}"], "started, version"


def compare(build, program, folder, scenario, **values):
    """Returns a line for each probe that either program does not answer as expected."""
    values["folder"] = folder
    write_files(folder, {name: text.format(**values) for name, text in scenario.files.items()})
    imported = run_program(build / "graftctl", "import", program, folder / "main.conf")
    assert imported.returncode == 0, imported.stderr
    assert (
        set(re.findall(r"([\w.-]+): not carried over", imported.stderr)) == scenario.reported
    ), imported.stderr
    home = folder / "graftd"
    write_files(home, {"graftd.toml": imported.stdout})

    probes = [Probe(line, scenario.port) for line in scenario.probes.strip().splitlines()]
    places = os.environ | dict(STATE_DIRECTORY=str(home), RUNTIME_DIRECTORY=str(home))
    graftd = [build / "graftd", "--config", home / "graftd.toml"], "is ready"
    faults = []
    for name, (command, sign_of_start) in {program: _original(program, folder), "graftd": graftd}.items():
        server = Process(folder / name)
        try:
            server.launch(command, lambda: sign_of_start in server.log, env=places, cwd=folder)
            outcomes = [probe.outcome() for probe in probes]
        finally:
            status = server.end()
        assert status == 0 and not SANITIZER_REPORT.search(server.log), server.log
        assert scenario.logs in server.log, server.log
        faults += [
            f"{folder.name}: {probe.line.strip()}, but {name} gives {outcome}"
            for probe, outcome in zip(probes, outcomes)
            if not probe.is_met_by(outcome)
        ]
    return faults


def lines(pattern, count=120):
    return "".join(pattern.replace("N", str(number)) + "\n" for number in range(count))
