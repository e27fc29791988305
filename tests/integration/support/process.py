"""A server process with a folder and a log of its own."""

import signal
import subprocess

from .waiting import PATIENCE, eventually


class Process:
    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        (folder / "log").touch()
        self._child = None

    @property
    def pid(self):
        return self._child.pid

    @property
    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def launch(self, command, is_ready, **options):
        assert self._child is None, "it is running already"
        with open(self.folder / "log", "ab") as log:
            self._child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options
            )

        def has_started():
            assert self._child.poll() is None, f"{command[0]} did not start:\n{self.log}"
            return is_ready()

        eventually(has_started, f"{command[0]} is ready")

    def end(self, signal_number=signal.SIGTERM):
        """Returns the exit status, or None if it was not started."""
        child, self._child = self._child, None
        if child is None:
            return None
        child.send_signal(signal_number)
        try:
            return child.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
            raise AssertionError(f"{child.args[0]} did not stop:\n{self.log}") from None
