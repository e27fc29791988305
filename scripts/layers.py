"""Checks that includes point one way. Called by scripts/lint.

No folder may include one of a higher layer, and no folders may include each other, however indirectly.
"""

import graphlib
import re
import sys
from pathlib import Path

# Lowest first. A layer has the folders below its own too.
LAYERS = (
    "trie",
    "dns",
    "config",
    "daemon/system",
    "daemon/net",
    "daemon/data",
    "daemon/monitoring",
    "daemon/control",
    "daemon/service",
    "daemon/graftctl",
    "daemon/graftd",
)
INCLUDE = re.compile(r'^\s*#\s*include\s*"([^"]+)"', re.MULTILINE)


def layer_of(path: Path) -> int | None:
    return next((number for number, layer in enumerate(LAYERS) if path.is_relative_to(layer)), None)


def find_faults(root: Path) -> list[str]:
    faults = []
    # For each folder, the others that it includes, with one file that does.
    uses: dict[Path, dict[Path, Path]] = {}
    tops = sorted({Path(layer).parts[0] for layer in LAYERS})
    for file in sorted(path.relative_to(root) for top in tops for path in (root / top).rglob("*.[ch]pp")):
        layer = layer_of(file)
        if layer is None:
            faults.append(f"{file} is in no layer")
            continue
        for header in map(Path, INCLUDE.findall((root / file).read_text())):
            used = layer_of(header)
            if used is None or used > layer:
                faults.append(f"{file} includes {header}, which is not in its layer or one below")
            if header.parent != file.parent:
                uses.setdefault(file.parent, {}).setdefault(header.parent, file)
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        steps = (f"{uses[user][used]} includes {used}/" for used, user in zip(cycle, cycle[1:]))
        faults.append("folders include each other: " + ", ".join(steps))
    return faults


def main() -> int:
    faults = find_faults(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent)
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
