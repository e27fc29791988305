"""The check that includes point one way."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "layers.py"


@pytest.mark.parametrize(
    "includes, fault",
    [
        ({"daemon/data/a": "daemon/net/loop/b", "daemon/net/loop/b": "dns/wire/c"}, ""),
        ({"daemon/net/a": "daemon/data/b"}, "daemon/net/a.hpp includes daemon/data/b.hpp"),
        ({"dns/a/x": "dns/b/x", "dns/b/x": "dns/c/x", "dns/c/x": "dns/a/x"}, "dns/c/x.hpp includes dns/a/"),
        ({"daemon/extra/a": "dns/wire/b"}, "daemon/extra/a.hpp is in no layer"),
    ],
)
def test_a_fault_is_named(tmp_path, includes, fault):
    for file, header in includes.items():
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / f"{file}.hpp").write_text(f'#include "{header}.hpp"\n')
    result = subprocess.run([sys.executable, SCRIPT, tmp_path], capture_output=True, text=True)
    assert result.returncode == (1 if fault else 0) and fault in result.stderr
