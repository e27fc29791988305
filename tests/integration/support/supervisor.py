"""A service manager's side of sd_notify(3) and sd_listen_fds(3)."""

import contextlib
import os
import socket
import sys
import threading

from .waiting import eventually

# Runs between the manager and the program, since only then is the process's id known.
_PASS_SOCKETS = """
import fcntl, os, sys
held = [int(number) for number in sys.argv[1].split()]
copies = [fcntl.fcntl(number, fcntl.F_DUPFD_CLOEXEC, 3 + len(held)) for number in held]
for number in held:
    os.close(number)
for place, number in enumerate(copies, 3):
    os.dup2(number, place)
os.environ.update(LISTEN_PID=str(os.getpid()), LISTEN_FDS=str(len(held)))
os.execvp(sys.argv[2], sys.argv[2:])
"""


class Supervisor:
    """Keeps its sockets open from one run of graftd to the next, and remembers each line that it is told."""

    def __init__(self, folder, abstract=False):
        folder.mkdir(parents=True)
        self.address = f"{'@' if abstract else ''}{folder}/notify"
        self.lines = []
        self._sockets = []
        self._inbox = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._inbox.bind(f"\0{self.address[1:]}" if abstract else self.address)
        self._listener = threading.Thread(target=self._listen)

    def start(self):
        self._listener.start()

    def stop(self):
        self._inbox.shutdown(socket.SHUT_RD)
        self._listener.join()
        for held in [self._inbox, *self._sockets]:
            held.close()

    def _listen(self):
        while message := self._inbox.recv(4096):
            self.lines += message.decode().split("\n")

    def hold(self, endpoint, kinds=(socket.SOCK_DGRAM, socket.SOCK_STREAM), listening=True, reusable=False):
        for kind in kinds:
            self._sockets.append(socket.socket(endpoint.family, kind))
            self._sockets[-1].setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, reusable)
            self._sockets[-1].bind(endpoint)
            if kind == socket.SOCK_STREAM and listening:
                self._sockets[-1].listen()

    def invocation(self, graftd, wrapper=(), **variables):
        """The command that starts graftd, and its options for subprocess."""
        numbers = [held.fileno() for held in self._sockets]
        command = [sys.executable, "-S", "-c", _PASS_SOCKETS, " ".join(map(str, numbers))]
        command += [*wrapper, graftd.build / "graftd", "--config", graftd.config_file]
        environment = os.environ | dict(NOTIFY_SOCKET=self.address) | variables
        return command, dict(env=environment, pass_fds=numbers)

    def run(self, graftd, wrapper=(), **variables):
        """Returns as soon as graftd says that it is ready."""
        before = self.count("READY=1")
        command, options = self.invocation(graftd, wrapper, **variables)
        graftd.launch(command, lambda: self.count("READY=1") > before, **options)

    def count(self, line):
        return self.lines.count(line)

    @contextlib.contextmanager
    def expecting(self, line, times=1):
        wanted = self.count(line) + times
        yield
        eventually(lambda: self.count(line) >= wanted, f"graftd says {line}")
