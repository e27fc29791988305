"""What features add to a cache hit: graftd with each, against graftd without, on 200,000 names.

Every figure is the median of the ratios within rounds, so a drift of the machine's speed cancels.
"""

import json
from dataclasses import dataclass

from .. import names
from ..bench import Bench
from ..load import Load
from ..results import SUBJECT, Row
from ..servers.graftd import Graftd, configured
from .caches import Hosts, start_warm, timed_turns


@dataclass(frozen=True)
class Comparison:
    kind: type[Graftd]
    base: type[Graftd]
    limit: float


def run(bench: Bench) -> None:
    hosts = Hosts.publish(bench, bench.scaled(200_000), "a")
    bench.internet.start()
    comparisons = [Comparison(_with_local_names(bench), Graftd, 1.05)]
    kinds = tuple(dict.fromkeys(kind for each in comparisons for kind in (each.base, each.kind)))
    servers = start_warm(bench, kinds, hosts)

    costs: dict[str, list[float]] = {kind.title: [] for kind in kinds}
    for title, outcome in timed_turns(bench, servers, Load(hosts.questions, "uniform"), usual_rounds=15):
        costs[title].append(outcome.cpu_us)
    for each in comparisons:
        title = f"Cache hit with {each.kind.title}: CPU against {each.base.title}"
        row = bench.row(Row(title, "times", "neither", limit=each.limit))
        for cost, base in zip(costs[each.kind.title], costs[each.base.title]):
            row.add(SUBJECT, cost / base)


def _with_local_names(bench: Bench) -> type[Graftd]:
    count = bench.scaled(10_000)
    hosts = bench.file(
        f"10.0.{n // 256 % 256}.{n % 256} {name}" for n, name in enumerate(names.generate(count, "l"))
    )
    tables = [
        "[local]",
        'domain = "lan"',
        f"hosts = [{json.dumps(str(hosts))}]",
        "[filter]",
        "rebinding = true",
    ]
    return configured(f"{count:,} local names and rebinding protection", tables)
