"""Generated policy zones, with every trigger and action, give the answers that BIND gives.

Each policy is a view of both servers, chosen by the client's network. RPZ_SEED picks other policies.
"""

import ipaddress
import os
import random
from types import SimpleNamespace

import pytest

from support.clients import Tcp, Udp, ask
from support.internet import Nsd
from support.messages import error_text, flags, rcode, records
from support.network import Endpoint, reserve_port
from support.resolvers import BindResolver
from support.zones import make_zone

POLICIES = 12
ZONES_IN_POLICY = 3
SERVERS = {"ns.a.example.": "127.53.0.3", "ns.b.example.": "127.53.0.4", "ns.c.example.": "127.53.0.21"}
HOSTED = {
    "a.example.": ["ns.a.example."],
    "b.example.": ["ns.b.example.", "ns.c.example."],
    "c.example.": ["ns.c.example."],
}
HOSTED |= {"sub.a.example.": ["ns.b.example."]}
ADDRESSES = ["198.51.100.1", "198.51.100.130", "203.0.113.7", "2001:db8::1", "2001:db8:0:1:0:0:1:0"]
LABELS = ["one", "two", "six", "alias", "chain", "missing"]
ACTIONS = ["CNAME .", "CNAME *.", "CNAME rpz-passthru.", "CNAME rpz-tcp-only.", "CNAME garden.example."]


def leaf(name):
    other = "c.example." if name != "c.example." else "b.example."
    lines = [f"@ NS {server}" for server in HOSTED[name]]
    lines += [f"{server} A {address}" for server, address in SERVERS.items() if server == f"ns.{name}"]
    lines += [
        f"one A {ADDRESSES[0]}",
        f"two A {ADDRESSES[1]}",
        f"two A {ADDRESSES[2]}",
        f"two AAAA {ADDRESSES[3]}",
    ]
    lines += [f"six AAAA {ADDRESSES[4]}", f"alias CNAME two.{other}", f"chain CNAME alias.{other}"]
    lines += ["sub NS ns.b.example."] if name == "a.example." else []
    return make_zone(name, "\n".join(lines)).edited(r"@ NS ns\nns A 127.0.0.1\n", "")


@pytest.fixture(scope="module")
def root(module_lab):
    port = reserve_port()
    delegations = [
        f"{zone} NS {server}"
        for zone, servers in HOSTED.items()
        for server in servers
        if zone.count(".") == 2
    ]
    delegations += [f"{server} A {address}" for server, address in SERVERS.items()]
    zones = {
        "127.53.0.1": [
            make_zone(".", "example. NS ns.example.\nns.example. A 127.53.0.2", server="127.53.0.1")
        ],
        "127.53.0.2": [
            make_zone("example.", "\n".join(["garden A 192.0.2.250", *delegations]), server="127.53.0.2")
        ],
    }
    for server, address in SERVERS.items():
        zones[address] = [leaf(name) for name, servers in HOSTED.items() if server in servers]
    return [module_lab.server(Nsd, Endpoint(address, port), served) for address, served in zones.items()][0]


def network_label(address, chance):
    address = ipaddress.ip_address(address)
    length = chance.choice([24, 25, 28, 32] if address.version == 4 else [32, 63, 64, 128])
    base = ipaddress.ip_network((address, length), strict=False).network_address
    parts = (
        str(base).replace("::", ":zz:").strip(":").split(":") if base.version == 6 else str(base).split(".")
    )
    return ".".join([str(length), *reversed(parts)])


def trigger(chance, clients):
    name = chance.choice(
        [f"{label}.{zone}" for label in LABELS for zone in HOSTED] + [f"*.{zone}" for zone in HOSTED] * 2
    )
    server = chance.choice([*SERVERS, "*.b.example.", "*.example."])
    return chance.choice(
        [name[:-1]] * 3
        + [network_label(chance.choice(ADDRESSES), chance) + ".rpz-ip"] * 3
        + [network_label(chance.choice(clients), chance) + ".rpz-client-ip", f"{server}rpz-nsdname"]
        + [network_label(chance.choice(list(SERVERS.values())), chance) + ".rpz-nsip"]
    )


def policy_zone(name, chance, clients):
    rules = {}
    for number in range(chance.randint(1, 4)):
        rules[trigger(chance, clients)] = chance.choice(
            [*ACTIONS, f"A 192.0.2.{number}", f"A 192.0.2.{9 + number}"]
        )
    text = "\n".join(f"{owner} {action}" for owner, action in rules.items())
    return make_zone(name, text).edited(r"@ NS ns\nns A 127.0.0.1\n", "@ NS localhost.\n")


def outcome(server, name, rrtype, over, client):
    reply = ask(server.endpoint, name, rrtype, over=over, source=client)
    return "TC" if "TC" in flags(reply) else (rcode(reply), sorted(records(reply.answer)))


def test_generated_policies_answer_as_in_bind(lab, root):
    chance = random.Random(int(os.environ.get("RPZ_SEED", 1)))
    policies = []
    for number in range(POLICIES):
        clients = [f"127.{100 + number}.0.1", f"127.{100 + number}.1.200"]
        zones = [policy_zone(f"p{number}-{place}.", chance, clients) for place in "cab"[:ZONES_IN_POLICY]]
        policies.append(
            SimpleNamespace(
                name=f"v{number}", network=f"127.{100 + number}.0.0/16", clients=clients, zones=zones
            )
        )
    every_zone = [zone for policy in policies for zone in policy.zones]

    def bind_view(policy):
        zones = "".join(
            f'zone "{zone.name}" {{ type primary; file "{zone.file_name}"; }};' for zone in policy.zones
        )
        order = "".join(f'zone "{zone.name}";' for zone in policy.zones)
        return f"""view {policy.name} {{ match-clients {{ {policy.network}; }}; response-policy {{ {order} }};
                   zone "." {{ type hint; file "hints"; }}; {zones} }};"""

    bind = lab.server(
        BindResolver,
        "".join(map(bind_view, policies)),
        root=root.endpoint,
        files={zone.file_name: zone.text for zone in every_zone},
        ready=lambda log: "running" in log and log.count("reload done") >= len(every_zone),
    )
    graftd = lab.graftd(SimpleNamespace(root=root, anchor=None), start=False)
    graftd.configure(
        blocklist=[
            dict(name=zone.name[:-1], file=graftd.write(zone.file_name, zone.text)) for zone in every_zone
        ],
        view=[
            dict(name=each.name, clients=[each.network], blocklists=[zone.name[:-1] for zone in each.zones])
            for each in policies
        ],
    )
    graftd.start()
    assert "unusable" not in graftd.log and "warning" not in graftd.log.replace("warning: the kernel", "")

    deciding = set()
    for policy in policies:
        for _ in range(30):
            name = f"{chance.choice(LABELS)}.{chance.choice(list(HOSTED))}"
            query = (
                name,
                chance.choice(["A", "A", "AAAA", "TXT"]),
                chance.choice([Udp, Udp, Tcp]),
                chance.choice(policy.clients),
            )
            assert outcome(graftd, *query) == outcome(bind, *query), (
                query,
                *(zone.text for zone in policy.zones),
            )
            deciding.add(error_text(graftd.ask(name, query[1], source=query[3])).rpartition(".")[2])
    assert deciding >= {"example", "rpz-ip", "rpz-client-ip", "rpz-nsdname", "rpz-nsip"}
