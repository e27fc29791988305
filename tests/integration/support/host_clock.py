"""The clocks as one graftd sees them: a test can set them wrong, or have the host sleep."""

import mmap
import os
import struct
from pathlib import Path

from .clients import run_tool

OFFSETS = struct.Struct("=qq")


class HostClock:
    def __init__(self, folder):
        self._library = folder / "clock_shim.so"
        self._file = folder / "clock_offsets"
        source = Path(__file__).with_name("clock_shim.c")
        run_tool("cc", "-shared", "-fPIC", "-o", self._library, source)
        self._file.write_bytes(OFFSETS.pack(0, 0))

    @property
    def environment(self):
        # AddressSanitizer would otherwise insist on being the first library.
        sanitizer = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
        return dict(LD_PRELOAD=str(self._library), CLOCK_OFFSETS=str(self._file), ASAN_OPTIONS=sanitizer)

    def step(self, seconds):
        """As when the clock is set, or a virtual machine was paused."""
        self._move(seconds, 0)

    def sleep(self, seconds):
        self._move(seconds, seconds)

    def _move(self, wall, boot):
        with open(self._file, "r+b") as file, mmap.mmap(file.fileno(), 0) as shared:
            old_wall, old_boot = OFFSETS.unpack(shared)
            shared[:] = OFFSETS.pack(old_wall + wall, old_boot + boot)
