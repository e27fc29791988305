"""Cache misses with every zone signed (ECDSA P-256) and every answer validated.

Each round asks 5,000 new names, 50 a domain. An answer without AD and a signature is wrong.
"""

from pathlib import Path

from .. import names
from ..bench import Bench
from ..records import Question, address_of
from ..servers import RESOLVERS
from ..servers.base import Setup
from .caches import Hosts, miss_turns, record_cost, start_all


def run(bench: Bench) -> None:
    first = Hosts.publish(bench, 1, "a")
    lists = [_publish_signed(bench, str(seed)) for seed in bench.rounds(3)]
    bench.internet.start()
    setup = Setup(trust_anchor=bench.internet.trust_anchor)
    servers = start_all(bench, bench.kinds(RESOLVERS), setup, first.first())
    record_cost(bench, "Validated miss", miss_turns(bench, servers, lists), peer_limit=0.55)


def _publish_signed(bench: Bench, seed: str) -> Path:
    hosts = names.generate(bench.scaled(5_000), seed)
    bench.internet.add_hosts(hosts)
    bench.internet.signed.update(map(names.domain_of, hosts))
    return bench.questions(Question(name, data=address_of(name), security="secure") for name in hosts)
