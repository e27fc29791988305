"""Load time and memory of a blocklist of a million names.

Time runs from exec until the list's last name, which exists upstream, is blocked. Memory is
counted beyond that of the same server with a list of one name. Each server reads the format that
is usual for it: graftd plain names, dnsmasq `local=` lines, the others an RPZ zone.
"""

from .. import names
from ..bench import Bench
from ..records import NXDOMAIN, Question
from ..results import Row
from ..servers import RESOLVERS
from ..servers.base import Blocklist, Setup
from ..servers.dnsmasq import Dnsmasq
from ..servers.graftd import Graftd
from ..servers.unbound import Unbound
from .zones import measure_start, sample

CHECKED_NAMES = 500


def run(bench: Bench) -> None:
    blocked = names.generate(bench.scaled(1_000_000), "x", per_domain=2)
    checked = [*sample(blocked)[:CHECKED_NAMES], blocked[-1]]
    bench.internet.add_hosts(dict.fromkeys(checked))
    bench.internet.start()
    questions = [Question(name, rcode=NXDOMAIN) for name in checked]
    check = bench.questions(questions)
    full = Setup(blocklist=Blocklist(blocked, bench.folder))
    tiny = Setup(blocklist=Blocklist(blocked[-1:], bench.folder))

    time = bench.row(Row(f"Blocklist of {len(blocked):,} names: load", "s", peer_limit=0.35))
    memory = bench.row(Row("Memory per blocked name", "bytes", peer_limit=0.45))
    kinds = bench.kinds((*RESOLVERS, Dnsmasq), usual=(Graftd, Dnsmasq, Unbound))
    for _ in bench.rounds(3):
        for kind in filter(bench.is_in_play, kinds):
            with bench.attempt(kind):
                bench.say(f"starting {kind.title}")
                base = measure_start(bench, kind, tiny, questions[-1])
                start = measure_start(bench, kind, full, questions[-1], check)
                time.add(kind.title, start.seconds)
                memory.add(kind.title, (start.memory_bytes - base.memory_bytes) / len(blocked))
