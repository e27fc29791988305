"""The graftd and graftctl under test, seen only through their public interface."""

import contextlib
import functools
import json
import os
import re
import resource
import signal
import socket
import subprocess

import pytest

from . import clients
from .network import free_endpoint, require_loopback
from .process import Process
from .waiting import PATIENCE, eventually

SANITIZER_REPORT = re.compile(r"\w+Sanitizer|runtime error:")


@functools.cache
def sanitizers(build):
    program = (build / "graftd").read_bytes()
    return {name for name in ("asan", "ubsan", "tsan") if f"lib{name}.so".encode() in program}


def to_toml(settings):
    """A dict is a [table] and a list of dicts is [[tables]]. Keys are written with "-" for "_"."""
    lines = []
    for name, content in settings.items():
        is_array = isinstance(content, list)
        for table in content if is_array else [content]:
            lines.append(f"[[{name}]]" if is_array else f"[{name}]")
            lines += [f"{key.replace('_', '-')} = {_toml_value(value)}" for key, value in table.items()]
    return "\n".join(lines) + "\n"


def _toml_value(value):
    if isinstance(value, dict):
        pairs = (f"{key.replace('_', '-')} = {_toml_value(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml_value, value))}]"
    return json.dumps(value if isinstance(value, int) else str(value))


def run_program(*command, input=""):
    result = subprocess.run(command, input=input, capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode >= 0 and not SANITIZER_REPORT.search(result.stderr), result.stderr
    return result


class Graftd(Process):
    """Its root hints are always on loopback: the root of `internet`, or else a port where nothing listens.

    `zones` are served from files. Other keywords are tables of the config, laid over the defaults.
    """

    def __init__(self, build, folder, internet=None, zones=(), **settings):
        super().__init__(folder)
        self.build = build
        self.endpoint = free_endpoint()
        self.config_file = folder / "graftd.toml"
        self.control_socket = folder / "control"
        self.state = folder / "state"

        root = internet.root.endpoint if internet else free_endpoint()
        require_loopback(root.address)
        hints = self.write("root.hints", f". 3600 NS ns.root.\nns.root. 3600 A {root.address}\n")
        self.settings = {
            "server": dict(
                listen=[self.endpoint], threads=2, state_dir=self.state, control_socket=self.control_socket
            ),
            "resolver": dict(root_hints=hints, upstream_port=root.port, query_loopback=True),
            "dnssec": dict(validate=False),
            "zone": [dict(name=zone.name, file=self.write(zone.file_name, zone.text)) for zone in zones],
        }
        if internet and internet.anchor:
            self.settings["dnssec"] = dict(trust_anchors=self.write("anchors", internet.anchor))
        self.configure(**settings)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def configure(self, **settings):
        """Rewrites the config file, for the next start or reload."""
        for name, content in settings.items():
            is_array = isinstance(content, list)
            self.settings[name] = content if is_array else self.settings.get(name, {}) | content
        self.config_file.write_text(to_toml(self.settings))

    def start(self):
        self.launch(
            [self.build / "graftd", "--config", self.config_file],
            lambda: self.control_socket.exists() and self.try_ctl("status").returncode == 0,
        )

    def stop(self, signal_number=signal.SIGTERM):
        """Fails the test if graftd had died, exits uncleanly or has a sanitizer report in its log."""
        status = self.end(signal_number)
        expected = -signal.SIGKILL if signal_number == signal.SIGKILL else 0
        assert status in (None, expected), f"graftd ended with status {status}:\n{self.log}"
        assert status is None or not SANITIZER_REPORT.search(self.log), self.log

    def restart(self):
        self.stop()
        self.start()

    def reload(self, **settings):
        """Lays `settings` over the config, which graftd must accept. Returns the command's result."""
        self.configure(**settings)
        return json.loads(self.ctl("--json", "reload"))

    def wait_for_log(self, text):
        eventually(lambda: text in self.log, f"the log says {text}")

    @contextlib.contextmanager
    def no_room_past(self, size):
        """As a full disk: no file can grow past `size`, the log included."""
        usual = resource.prlimit(self.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self.pid, resource.RLIMIT_FSIZE, (size, usual[1]))
        yield
        resource.prlimit(self.pid, resource.RLIMIT_FSIZE, usual)

    @contextlib.contextmanager
    def no_more_descriptors(self):
        if "ubsan" in sanitizers(self.build):
            pytest.skip("the sanitizer needs a pipe of its own to check an object's type")
        usual = resource.prlimit(self.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(self.pid, resource.RLIMIT_NOFILE, (3, usual[1]))
        try:
            yield
        finally:
            resource.prlimit(self.pid, resource.RLIMIT_NOFILE, usual)

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.pid}/fd"))

    def ask(self, name, rrtype="A", **options):
        return clients.ask(self.endpoint, name, rrtype, **options)

    def ask_at_once(self, names, rrtype="A"):
        with clients.Crowd(self.endpoint, names, rrtype) as crowd:
            return crowd.replies()

    def explain(self, name, rrtype="A"):
        return self.try_ctl("explain", name, rrtype).stdout

    def dig(self, *arguments):
        return clients.dig(self.endpoint, *arguments)

    def ctl_command(self, *arguments):
        return [self.build / "graftctl", "--socket", self.control_socket, *arguments]

    def try_ctl(self, *arguments, input=""):
        return run_program(*self.ctl_command(*arguments), input=input)

    def ctl(self, *arguments, input=""):
        """Returns the output of a graftctl command that must succeed."""
        result = self.try_ctl(*arguments, input=input)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def request(self, command, file=None, **arguments):
        """Returns a command's result and text, without graftctl, which a sanitizer makes slow to start."""
        content = (file or "").encode()
        if file is not None:
            arguments["files"] = [dict(name="(standard input)", size=len(content))]
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(PATIENCE)
            connection.connect(str(self.control_socket))
            connection.sendall(
                json.dumps(dict(version=1, command=command, **arguments)).encode() + b"\n" + content
            )
            with connection.makefile("rb") as reply:
                *pieces, last = map(json.loads, reply)
        assert last["ok"], last
        return last["result"], "".join(piece["text"] for piece in pieces)

    def counter(self, name):
        return self.request("stats")[0][name]

    def load(self, zone):
        self.request("zone load", zone.text, name=zone.name)

    def has_cached(self, name):
        return name in self.request("cache dump", name=name)[1]

    def wait_until_cached(self, *names):
        """An answer may reach the client before it reaches the cache."""
        for name in names:
            eventually(lambda: self.has_cached(name), f"{name} is cached")
