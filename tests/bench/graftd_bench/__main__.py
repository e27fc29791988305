"""Builds the programs, enters the namespace, runs the workloads and writes the results."""

import os
import resource
import signal
import subprocess
import sys
import tempfile
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from . import chart, machine, namespace, table
from .arguments import PROJECT, parse
from .bench import Bench, Options
from .errors import BenchError
from .results import SUBJECT, Results
from .workloads import WORKLOADS

HARNESS = "the benchmark"  # takes the blame for a fault that is no server's
MEMORY_FOLDER = "/dev/shm"  # keeps the disk out of the figures


def main() -> int:
    arguments = parse()
    if arguments.redraw:
        results = Results.load(arguments.redraw)
        write(results, arguments.output)
    else:
        if not namespace.is_inside():
            build(arguments)
            namespace.restart_inside()
        namespace.raise_loopback()
        results = measure(arguments)
    print(table.render(results))
    print(f"Written to {arguments.output}/results.{{json,md,svg}}", file=sys.stderr)
    return int(any(fault.server in (SUBJECT, HARNESS) for fault in results.faults))


def build(arguments: Namespace) -> None:
    if arguments.no_build:
        return
    targets = ["bench-floor", "bench-load"]
    if not arguments.servers or SUBJECT in arguments.servers:
        targets += ["graftd", "graftctl", "bench-readers"]
    commands = [
        ["cmake", "--build", arguments.build, "--parallel", str(os.cpu_count()), "--target", *targets]
    ]
    if not (arguments.build / "CMakeCache.txt").exists():
        commands.insert(0, ["cmake", "--preset", "release", "-B", arguments.build])
    try:
        for command in [[PROJECT / "scripts" / "deps", "build", "bench"], *commands]:
            subprocess.run(command, cwd=PROJECT, stdout=sys.stderr, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise BenchError(f"cannot build: {error}") from error


def measure(arguments: Namespace) -> Results:
    options = take_cores(arguments)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    names = options.names.name if options.names else "generated"
    settings = f"scale {options.scale:g}, rounds of {options.seconds:g} s, popular names: {names}"
    results = Results({**machine.describe(), "Settings": settings})
    write(results, arguments.output)
    for name in arguments.workloads:
        with ExitStack() as cleanup:
            folder = tempfile.TemporaryDirectory(prefix="graftd-bench-", dir=MEMORY_FOLDER)
            bench = Bench(name, options, results, Path(cleanup.enter_context(folder)), cleanup)
            bench.say("preparing")
            try:
                WORKLOADS[name].run(bench)
            except BenchError as error:
                bench.fault(HARNESS, str(error))
        bench.say("done")
        write(results, arguments.output)
    return results


def take_cores(arguments: Namespace) -> Options:
    """Moves this process, and so the load that it starts, off the servers' core."""
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        raise BenchError("two cores are needed: one for the server and one for the load")
    load_core, server_core = cores[:2]
    os.sched_setaffinity(0, {load_core})
    return Options(
        build=arguments.build,
        baseline=arguments.baseline,
        server_core=server_core,
        load_core=load_core,
        servers=arguments.servers,
        rounds=arguments.rounds,
        seconds=arguments.seconds,
        scale=arguments.scale,
        names=arguments.names,
        soak_seconds=arguments.soak_seconds,
    )


def write(results: Results, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    results.save(folder / "results.json")
    (folder / "results.md").write_text(table.render(results))
    (folder / "results.svg").write_text(chart.render(results))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (BenchError, OSError) as failure:
        sys.exit(f"scripts/bench: {failure}")
    except KeyboardInterrupt:
        sys.exit("scripts/bench: interrupted")
