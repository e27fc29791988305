"""The command line."""

import argparse
import math
from pathlib import Path

from . import servers
from .workloads import WORKLOADS

PROJECT = Path(__file__).resolve().parents[3]
SERVER_KEYS = [kind.key for kind in servers.ALL]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        description="Measures graftd beside its peers, on two cores, in a private network.",
        epilog=_epilog(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("workloads", nargs="*", metavar="WORKLOAD", help="default: hit")
    add("--servers", type=_servers, default=[], metavar="A,B", help=", ".join(SERVER_KEYS))
    add("--rounds", type=_count, metavar="N", help="default: 1 to 7, by workload")
    add("--seconds", type=_positive, default=1.5, metavar="S", help="of a timed round (1.5)")
    add("--scale", type=_positive, default=1, metavar="X", help="multiplies counts of names (1)")
    add("--names", type=Path, metavar="FILE", help="for realistic: one a line, most popular first")
    add("--soak-seconds", type=_positive, default=600, metavar="S", help="default: 600")
    add("--build", type=Path, default=PROJECT / "build", metavar="DIR", help="default: build")
    add("--baseline", type=Path, metavar="DIR", help="another build of graftd, to take turns too")
    add("--no-build", action="store_true", help="use the programs in DIR as they are")
    add("--output", type=Path, metavar="DIR", help="for results.{json,md,svg} (build/bench)")
    add("--redraw", type=Path, metavar="JSON", help="measure nothing: write table and chart again")

    arguments = parser.parse_intermixed_args()
    chosen = []
    for name in arguments.workloads or ["hit"]:
        if name != "all" and name not in WORKLOADS:
            parser.error(f"no workload {name!r}: choose from {', '.join(WORKLOADS)}, all")
        chosen += [each for each in WORKLOADS if each != "soak"] if name == "all" else [name]
    if arguments.names and not arguments.names.is_file():
        parser.error(f"--names: {arguments.names} is not a file")
    if arguments.baseline and not (arguments.baseline / "graftd").is_file():
        parser.error(f"--baseline: {arguments.baseline} has no graftd")
    arguments.baseline = arguments.baseline and arguments.baseline.resolve()
    arguments.workloads = list(dict.fromkeys(chosen))
    arguments.build = arguments.build.resolve()
    arguments.output = arguments.output or arguments.build / "bench"
    return arguments


def _epilog() -> str:
    summaries = {name: str(module.__doc__).splitlines()[0] for name, module in WORKLOADS.items()}
    summaries["all"] = "Every workload but soak."
    lines = [f"  {name:10} {summary}" for name, summary in summaries.items()]
    status = "The exit status is 1 if graftd failed or lost a query, but not for a missed target."
    return "\n".join(["workloads:", *lines, "", status])


def _servers(text: str) -> list[str]:
    keys = text.split(",")
    for key in keys:
        if key not in SERVER_KEYS:
            choices = ", ".join(SERVER_KEYS)
            raise argparse.ArgumentTypeError(f"no server {key!r}: choose from {choices}")
    return keys


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)


def _positive(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")
    return number
