"""What features add to a cache hit: graftd with each, against graftd without, on 200,000 names.

Every figure is the median of the ratios within rounds, so a drift of the machine's speed cancels.
"""

import ipaddress
import json
import random
import string
from dataclasses import dataclass
from pathlib import Path

from .. import names
from ..bench import Bench
from ..load import Load
from ..process import Command
from ..results import SUBJECT, Row
from ..servers.graftd import Graftd, configured
from .caches import Hosts, start_warm, timed_turns

VIEWS = 64
PATTERNS = 1000
CLIENT_NETWORKS = list(ipaddress.ip_network("127.1.0.0/22").subnets(new_prefix=28))


@dataclass(frozen=True)
class Comparison:
    kind: type[Graftd]
    base: type[Graftd]
    limit: float


class _WithWebPage(Graftd):
    title = "the web page on and nobody looking"

    def configure(self) -> Command:
        command = super().configure()
        with (self.folder / "graftd.toml").open("a") as config:
            config.write(f'[web]\nlisten = "127.0.0.1:{self.doh_port}"\n')
        return command


def run(bench: Bench) -> None:
    hosts = Hosts.publish(bench, bench.scaled(200_000), "a")
    bench.internet.start()
    blocked = names.generate(bench.scaled(1_000_000), "x", per_domain=2)
    one_list = configured("one list", _lists(bench, blocked, 1))
    eight_lists = _lists(bench, blocked, 8)
    many_views = configured(f"{VIEWS} views and 8 lists", eight_lists + _views())
    patterns = configured(
        f"{VIEWS} views, 8 lists and {PATTERNS:,} patterns",
        eight_lists + _list("patterns", bench.file(_patterns())) + _views(),
    )
    comparisons = [
        Comparison(_with_local_names(bench), Graftd, 1.05),
        Comparison(many_views, one_list, 1.1),
        Comparison(patterns, one_list, 1.25),
        Comparison(_WithWebPage, Graftd, 1.03),
        Comparison(configured("dnstap", ["[dnstap]", 'file = "/dev/null"']), Graftd, 1.3),
    ]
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

    servers += start_warm(bench, (configured("8 lists", eight_lists),), hosts)
    sizes = {server.title: server.daemon.memory_bytes() for server in servers}
    row = bench.row(Row(f"Memory with {VIEWS} views against none", "times", "neither", limit=1.05))
    row.add(SUBJECT, sizes[many_views.title] / sizes["8 lists"])


def _list(name: str, file: Path) -> list[str]:
    return ["[[blocklist]]", f'name = "{name}"', f"file = {json.dumps(str(file))}"]


def _lists(bench: Bench, blocked: list[str], count: int) -> list[str]:
    return [line for n in range(count) for line in _list(f"list{n}", bench.file(blocked[n::count]))]


def _views() -> list[str]:
    """The load's addresses are spread over all of them."""
    lines = []
    for view in range(VIEWS):
        clients = [str(network) for network in CLIENT_NETWORKS[view::VIEWS]]
        lines += ["[[view]]", f'name = "view{view}"', f"clients = {json.dumps(clients)}"]
    return lines


def _patterns() -> list[str]:
    """Forms that public lists use. One in a hundred has no literal text to look for."""
    forms = ["||{0}*.{1}.com^", "||*-{0}.{1}.net^", "-{0}.{1}.org^", "||{0}.{1}.", r"/^{0}[0-9]+\.{1}\./"]
    chance = random.Random(0)

    def word() -> str:
        return "".join(chance.choices(string.ascii_lowercase, k=chance.randint(6, 10)))

    return [
        rf"/^[0-9]{{{12 + n // 100}}}\.[a-f]+\./"
        if n % 100 == 0
        else chance.choice(forms).format(word(), word())
        for n in range(PATTERNS)
    ]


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
