"""Two readers on two cores against one on one, driven in-process: hits and misses.

No socket is used, so no core is needed for the load. Misses go to a forwarder that replies at once,
and count once the writer, which shares the readers' cores, has stored them.
"""

from ..bench import Bench
from ..process import run as run_tool
from ..results import SUBJECT, Row


def run(bench: Bench) -> None:
    options = bench.options
    cores = [options.server_core, options.load_core]

    def rates(readers: int) -> list[float]:
        pinning = ["taskset", "--cpu-list", ",".join(map(str, cores[:readers]))]
        program = options.build / "bench" / "bench-readers"
        printed = run_tool([*pinning, program, str(readers), str(bench.scaled(200_000))])
        return [float(word) for word in printed.split()]

    rows = [
        bench.row(Row(f"Two readers against one: {work}", "times", "neither")) for work in ("misses", "hits")
    ]
    for _ in bench.rounds(7):
        for row, one, two in zip(rows, rates(1), rates(2)):
            row.add(SUBJECT, two / one)
