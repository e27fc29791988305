"""graftd.service under the real systemd and journald, in a container of this host's /usr with no network."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from support.messages import question

SOURCE = Path(__file__).parents[2]
# More than the journal's default of 10,000 lines in 30 s, which it raises up to sixfold for free disk space.
QUERIES = 65_000

LOAD = f"""
import socket
client = socket.socket(type=socket.SOCK_DGRAM)
client.settimeout(60)
client.connect(("127.0.0.1", 5335))
for _ in range({QUERIES} // 50):
    for _ in range(50):
        client.send({question("localhost.").to_wire()!r})
    for _ in range(50):
        client.recv(512)
"""
LOAD_UNIT = """
[Unit]
Requires=systemd-journald.service
Wants=graftd.service
After=graftd.service
SuccessAction=exit-force
FailureAction=exit-force
[Service]
Type=oneshot
ExecStart=python3 /srv/load.py
ExecStart=sh -c 'until journalctl -u graftd -o cat >/srv/journal; python3 /srv/count.py; do sleep 1; done'
TimeoutStartSec=120
"""
# Whether the journal accounts for every query.
COUNT = f"""
import re, sys
journal = open("/srv/journal").read()
left_out = sum(map(int, re.findall(r"(\\d+) queries were left out", journal)))
count = journal.count(" udp localhost. ") + left_out
open("/srv/count", "w").write(str(count))
sys.exit(count < {QUERIES})
"""


def make_root(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    (root / "usr").mkdir()
    for name in ("bin", "sbin", "lib", "lib64"):
        (root / name).symlink_to(f"usr/{name}")


@pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("systemd-nspawn"), reason="needs root and nspawn")
def test_the_journal_drops_no_line_of_the_query_log_unnoticed(build, tmp_path):
    unit = (SOURCE / "systemd/graftd.service").read_text()
    root = tmp_path / "root"
    make_root(
        root,
        {
            "etc/os-release": "ID=debian\n",
            "etc/machine-id": "1" * 32 + "\n",
            "etc/sysusers.d/graftd.conf": (SOURCE / "systemd/graftd.sysusers").read_text(),
            "etc/graftd/graftd.toml": "server.threads = 1\nlog.queries = true\n"
            + 'forward = [{servers = ["127.0.0.1:9"]}]\n',
            "etc/systemd/system/graftd.service": re.sub("=/usr/bin/", "=/srv/", unit),
            "etc/systemd/system/load.service": LOAD_UNIT,
            "srv/load.py": LOAD,
            "srv/count.py": COUNT,
        },
    )
    shutil.copy(build / "graftd", root / "srv")
    nspawn = ["systemd-nspawn", "--quiet", f"--directory={root}", "--bind-ro=/usr", "--private-network"]
    nspawn += ["--register=no", "--link-journal=no", "--console=pipe", f"--machine=graftd-{os.getpid()}"]
    nspawn += [] if Path("/run/systemd/system").exists() else ["--keep-unit"]

    def run(*arguments):
        return subprocess.run([*nspawn, *arguments], input="", capture_output=True, text=True, timeout=300)

    if (trial := run("systemd-sysusers")).returncode != 0:
        pytest.skip(f"this host runs no container: {trial.stderr}")
    booted = run("--boot", "systemd.unit=load.service")
    assert (root / "srv/count").exists(), booted.stdout + booted.stderr
    assert int((root / "srv/count").read_text()) == QUERIES
