"""The hardware and the software versions that a run's figures belong to."""

import os
import platform
import re
import subprocess
from contextlib import suppress
from pathlib import Path

from . import servers


def describe() -> dict[str, str]:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / (1 << 30)
    processor = model[1] if model else platform.machine()
    return {
        "Machine": f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB",
        "Kernel": f"Linux {platform.release()}",
        "Peers": ", ".join(_peer_versions()),
    }


def _peer_versions() -> list[str]:
    versions = []
    for kind in servers.ALL:
        if not kind.version_command:
            continue
        with suppress(FileNotFoundError):
            done = subprocess.run(kind.version_command.split(), capture_output=True, text=True)
            if number := re.search(r"\d+(\.\d+)+", done.stdout + done.stderr):
                versions.append(f"{kind.title} {number[0]}")
    return versions
