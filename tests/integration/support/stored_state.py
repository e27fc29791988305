"""A small state of every kind that graftd stores: having one build store it, and seeing what another finds.

A state is a folder that holds all that is needed to open it again at any later time:

    state/              graftd's state folder
    files/              the files that the configuration names
    circumstances.json  the time, a port, the entries of Redis, and what the build that stored it said
"""

import contextlib
import json
import os
import shutil
import struct
import tarfile
import time
from pathlib import Path
from unittest import mock

from .clients import run_tool
from .host_clock import HostClock
from .internet import Nsd
from .messages import addresses, flags, rcode
from .metrics import Scrape
from .mock import route
from .network import Endpoint, free_endpoint, reserve_port
from .primaries import difference
from .redis import Redis
from .rollover import RootKey
from .waiting import eventually
from .zones import Zone, make_zone, sign

ARCHIVES = Path(__file__).parents[1] / "stored_states"

# The cache holds only for the routes that it was saved with, so these keep their port. No other test uses
# the addresses, and nothing listens there when a state is opened.
STUB_ADDRESS = "127.53.9.1"
ROOT_ADDRESS = "127.53.9.2"

RARE_RECORDS = r"""
    *.wild TXT "two" "strings"
    alias CNAME www
    mail MX 10 www
    child NS ns.child
    ns.child AAAA 2001:db8::53
    a\.dot\000 TYPE65280 \# 3 010203
"""
CACHED_RECORDS = "www A 198.51.100.1\nalias CNAME www\nshared A 198.51.100.2\nflushed A 198.51.100.3"

# What each kind of file gives an operator, and what `observe` must find.
EXPECTED = {
    "a loaded zone": ["192.0.2.1"],
    "an update": ["192.0.2.2"],
    "a rollback of the update": "NXDOMAIN",
    "a replaced zone": ["192.0.2.12"],
    "a rollback of the replacement": ["192.0.2.11"],
    "an update to a configured zone": ["192.0.2.21"],
    "a secondary copy": ["192.0.2.31"],
    "a list": "NXDOMAIN",
    "a list's action": ["0.0.0.0"],
    "a list from a primary": "NXDOMAIN",
    "a change to that list": "NXDOMAIN",
    "the zones' records": "as before",
    "the lists of zones and blocklists": "as before",
    "a cached answer": ["198.51.100.1", "AD"],
    "a cached alias": ["198.51.100.1", "AD"],
    "a cached denial": "NXDOMAIN AD",
    "a server's round trip": "as before",
    "an entry of Redis": ["198.51.100.2", "AD"],
    "a flush, which holds for Redis too": "SERVFAIL",
    "a revoked anchor": "SERVFAIL",
    "the anchor beside it": ["198.51.100.4", "AD"],
}


def _outcome(graftd, name):
    reply = graftd.ask(name, do=True)
    validated = sorted(flags(reply) & {"AD"})
    return addresses(reply) + validated if addresses(reply) else " ".join([rcode(reply), *validated])


def _signed_keys_zone(signers, others):
    keys = "".join(f"@ DNSKEY {key.dnskey.partition('DNSKEY')[2]}" for key in (*signers, *others))
    zone = make_zone("keys.example.", "www A 198.51.100.4\n" + keys)
    files = [key.files for key in signers]
    return Zone(zone.name, run_tool("ldns-signzone", "-d", "-f", "-", "-", *files, input=zone.text))


class _ZoneKey(RootKey):
    """A key of keys.example., which can be revoked as the root's can."""

    def __init__(self, folder):
        folder.mkdir(parents=True)
        name = run_tool("ldns-keygen", "-a", "ECDSAP256SHA256", "-k", "keys.example.", cwd=folder)
        self.files = folder / name.strip()


def _configured(lab, build, folder, port, redis, keys_server, primaries):
    """A graftd that is not started, and that has the files of the state in `folder`."""
    graftd = lab.graftd(start=False)
    graftd.build = build
    graftd.page = free_endpoint()
    shutil.copytree(folder / "files", graftd.folder, dirs_exist_ok=True)
    graftd.write("root.hints", f". 3600 NS ns.root.\nns.root. 3600 A {ROOT_ADDRESS}\n")
    graftd.configure(
        server=dict(threads=1),
        metrics=dict(listen=graftd.page),
        resolver=dict(upstream_port=port),
        dnssec=dict(validate=True, trust_anchors="anchors"),
        cache=dict(redis=redis.endpoint, redis_timeout_ms=1000, prefetch=False, serve_stale=False),
        stub=[
            dict(zone="cached.example.", servers=[Endpoint(STUB_ADDRESS, port)]),
            route("keys.example.", keys_server),
        ],
        zone=[
            dict(name="file.example.", file="file.zone"),
            dict(name="copy.example.", primaries=[primaries[0]]),
        ],
        blocklist=[dict(name="feed", zone="rpz.example.", primaries=[primaries[1]])],
    )
    return graftd


def _start(graftd, redis):
    pings = redis.pings()
    graftd.start()
    eventually(lambda: redis.pings() > pings, "graftd has reached Redis")


def _dumps(graftd):
    zones = ["updated.example.", "replaced.example.", "file.example.", "copy.example."]
    return {zone: graftd.try_ctl("zone", "dump", zone).stdout.splitlines() for zone in zones}


def _listings(graftd):
    zones = json.loads(graftd.ctl("--json", "zone", "list"))["zones"]
    lists = json.loads(graftd.ctl("--json", "blocklist", "list"))["blocklists"]
    common = ["name", "source", "overrides-file"]
    return [[zone[key] for key in [*common, "serial", "records"]] for zone in zones] + [
        [each[key] for key in [*common, "action", "rules", "lines", "unusable"]] for each in lists
    ]


def _round_trip(graftd, port):
    return Scrape(graftd.page)("upstream_server_round_trip_seconds", server=f"{STUB_ADDRESS}:{port}")


def _store_zones_and_lists(graftd):
    graftd.load(make_zone("updated.example.", "www A 192.0.2.1" + RARE_RECORDS))
    graftd.ctl("zone", "update", "updated.example.", "-", input="update add new 60 A 192.0.2.2\n")
    graftd.load(make_zone("replaced.example.", "www A 192.0.2.11"))
    graftd.load(make_zone("replaced.example.", "www A 192.0.2.12", serial=2))
    graftd.ctl("zone", "update", "file.example.", "-", input="update add new 60 A 192.0.2.21\n")
    graftd.ctl("blocklist", "load", "ads", "-", input="||ads.example^\n0.0.0.0 more.example\nnot a rule\n")
    graftd.ctl("blocklist", "load", "nulls", "-", "--action", "null", input="null.example\n")

    def are_current():
        transfers = json.loads(graftd.ctl("--json", "transfer", "list"))["transfers"]
        return [transfer["state"] for transfer in transfers] == ["current"] * 2

    eventually(are_current, "both transfers are done")


def _policy(label, serial):
    return make_zone("rpz.example.", f"bad.example CNAME .\n{label}.example CNAME .", serial=serial)


def _change_policy(graftd, feed):
    changed = _policy("new", serial=2)
    feed.faults["IXFR"] = difference(feed.zone, changed)
    feed.zone = changed
    graftd.ctl("transfer", "refresh", "rpz.example.")
    graftd.wait_for_log("transferred serial 2")


def _share(graftd, redis):
    """Returns what it has put into Redis for two names."""
    entries = {}
    for name in ("shared.cached.example.", "flushed.cached.example."):
        graftd.ask(name)
        key = eventually(lambda: redis.run("keys", f"graftd:*:{name}:A"), f"{name} is in Redis")
        entries[key.decode()] = redis.run("get", key).hex()
    return entries


def store(lab, build, folder):
    """Has the programs in `build` store a state, in the new `folder`."""
    files = folder / "files"
    files.mkdir(parents=True)
    old, new = _ZoneKey(lab.folder / f"{folder.name}-old"), _ZoneKey(lab.folder / f"{folder.name}-new")
    cached = sign(make_zone("cached.example.", CACHED_RECORDS, server=STUB_ADDRESS))
    (files / "anchors").write_text(cached.ds + old.ds + new.ds)
    (files / "file.zone").write_text(make_zone("file.example.").text)
    (files / "signed-by-old.zone").write_text(_signed_keys_zone([old], [new]).text)
    (files / "signed-by-new.zone").write_text(_signed_keys_zone([new], []).text)

    port = reserve_port()
    stub = lab.server(Nsd, Endpoint(STUB_ADDRESS, port), [cached])
    keys_server = lab.server(Nsd, free_endpoint(), [_signed_keys_zone([new, old.revoked()], [])])
    redis = lab.server(Redis)
    feed = lab.scripted_primary(_policy("old", serial=1))
    primaries = [
        lab.scripted_primary(make_zone("copy.example.", "www A 192.0.2.31", serial=7)).endpoint,
        feed.endpoint,
    ]
    graftd, neighbour = (
        _configured(lab, build, folder, port, redis, keys_server, primaries) for _ in range(2)
    )

    _start(neighbour, redis)
    shared = _share(neighbour, redis)
    neighbour.stop()
    redis.run("flushall")

    _start(graftd, redis)
    _store_zones_and_lists(graftd)
    _change_policy(graftd, feed)
    graftd.ctl("cache", "flush", "flushed.cached.example.")
    graftd.ask("www.keys.example.")
    eventually((graftd.state / "anchors").exists, "the revocation is stored")
    for name in ("www.cached.example.", "alias.cached.example.", "missing.cached.example."):
        graftd.ask(name)
        graftd.wait_until_cached(name)
    said = dict(dumps=_dumps(graftd), listings=_listings(graftd), round_trip=_round_trip(graftd, port))
    assert said["round_trip"] and all(said["dumps"].values())
    graftd.stop()
    stub.stop()

    shutil.copytree(graftd.state, folder / "state")
    circumstances = dict(time=int(time.time()), port=port, redis=shared, said=said)
    (folder / "circumstances.json").write_text(json.dumps(circumstances, indent=1))


@contextlib.contextmanager
def _clock_at(lab, unix_time):
    """For the programs that are started meanwhile."""
    clock = HostClock(lab.folder)
    clock.step(unix_time - int(time.time()))
    with mock.patch.dict(os.environ, clock.environment):
        yield


def observe(lab, build, folder):
    """Opens a copy of the state with the programs in `build`, a moment after it was stored, and with its
    servers and primaries gone. Returns what is found, as in EXPECTED, and the log of the start."""
    circumstances = json.loads((folder / "circumstances.json").read_text())
    port, said = circumstances["port"], circumstances["said"]

    def keys_zone(signer):
        return Zone("keys.example.", (folder / f"files/signed-by-{signer}.zone").read_text())

    keys_server = lab.server(Nsd, free_endpoint(), [keys_zone("old")])
    redis = lab.server(Redis)
    for key, value in circumstances["redis"].items():
        redis.run("set", key, value=bytes.fromhex(value))
    graftd = _configured(lab, build, folder, port, redis, keys_server, [free_endpoint(), free_endpoint()])
    shutil.copytree(folder / "state", graftd.state)
    with _clock_at(lab, circumstances["time"] + 2):
        _start(graftd, redis)
    log = graftd.log

    def compared(key, now):
        return "as before" if now == said[key] else now

    def after_rollback(zone, name):
        graftd.try_ctl("zone", "rollback", zone)
        return _outcome(graftd, name)

    def signed_by_new_key():
        keys_server.stop()
        keys_server.zones = [keys_zone("new")]
        keys_server.start()
        graftd.ctl("cache", "flush", "--tree", "keys.example.")
        redis.run("flushall")
        return _outcome(graftd, "www.keys.example.")

    found = {
        "a server's round trip": compared("round_trip", _round_trip(graftd, port)),
        "the zones' records": compared("dumps", _dumps(graftd)),
        "the lists of zones and blocklists": compared("listings", _listings(graftd)),
        "a loaded zone": _outcome(graftd, "www.updated.example."),
        "an update": _outcome(graftd, "new.updated.example."),
        "a rollback of the update": after_rollback("updated.example.", "new.updated.example."),
        "a replaced zone": _outcome(graftd, "www.replaced.example."),
        "a rollback of the replacement": after_rollback("replaced.example.", "www.replaced.example."),
        "an update to a configured zone": _outcome(graftd, "new.file.example."),
        "a secondary copy": _outcome(graftd, "www.copy.example."),
        "a list": _outcome(graftd, "www.ads.example."),
        "a list's action": _outcome(graftd, "null.example."),
        "a list from a primary": _outcome(graftd, "bad.example."),
        "a change to that list": _outcome(graftd, "new.example."),
        "a cached answer": _outcome(graftd, "www.cached.example."),
        "a cached alias": _outcome(graftd, "alias.cached.example."),
        "a cached denial": _outcome(graftd, "missing.cached.example."),
        "an entry of Redis": _outcome(graftd, "shared.cached.example."),
        "a flush, which holds for Redis too": _outcome(graftd, "flushed.cached.example."),
        "a revoked anchor": _outcome(graftd, "www.keys.example."),
        "the anchor beside it": signed_by_new_key(),
    }
    graftd.stop()
    return found, log


def complaints(log):
    """The warnings and errors about stored files, which all name the state folder."""
    return [line for line in log.splitlines() if " info: " not in line and "/state" in line]


def format_of(file):
    """The kind and version of a stored file, or None if it is empty."""
    with open(file, "rb") as stream:
        header = stream.read(20)
    if header.startswith(b"graftHT\n"):
        return "servers", struct.unpack_from("<II", header, 8)
    if header.startswith(b"graftd\0\0"):
        return header[8:16].rstrip(b"\0").decode(), int.from_bytes(header[16:], "big")
    assert not header, f"{file} is of no known kind"
    return None


def formats(folder):
    found = {format_of(file) for file in (folder / "state").rglob("*") if file.is_file()} - {None}
    entries = json.loads((folder / "circumstances.json").read_text())["redis"]
    return found | {("redis", bytes.fromhex(value)[0]) for value in entries.values()}


def pack(folder, name):
    def anonymous(member):
        member.uid = member.gid = 0
        member.uname = member.gname = ""
        return member

    with tarfile.open(ARCHIVES / f"{name}.tar.xz", "w:xz") as archive:
        archive.add(folder, ".", filter=anonymous)


def unpack(archive, folder):
    folder.mkdir()
    run_tool("tar", "--no-same-owner", "-xf", archive, "-C", folder)
    return folder
