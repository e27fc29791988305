"""How graftd reaches a real Redis, and what it says when that goes wrong."""

import os
import secrets
import signal
import socket

import pytest

from support import namespace
from support.graftd import run_program
from support.messages import addresses
from support.metrics import Scrape
from support.mock import always, route
from support.network import Endpoint, free_endpoint, reserve_port
from support.redis import Redis
from support.tls import NAME, Authority
from support.waiting import PATIENCE, eventually
from support.zones import make_zone

ADDRESS = "198.51.100.1"
PASSWORD = "correct horse #1"
HOST = "redis.corp.example"


def node(lab, place, *, start=True, zones=(), **cache):
    graftd = lab.graftd(
        start=False,
        zones=zones,
        forward=[route(".", lab.mock(always(ADDRESS)))],
        cache=dict(redis=place, redis_timeout_ms=1000, **cache),
        metrics=dict(listen=free_endpoint()),
    )
    if start:
        graftd.start()
    return graftd


def is_up(graftd):
    return Scrape(graftd.settings["metrics"]["listen"])("redis_up") == 1


def miss(graftd):
    name = f"{secrets.token_hex(8)}.example."
    assert addresses(graftd.ask(name)) == [ADDRESS]
    return name


def assert_shares(graftd, redis):
    def stores_a_miss():
        miss(graftd)
        return redis.run("keys", "graftd:1:*:A")

    redis.run("flushall")
    eventually(stores_a_miss, "an answer is in Redis")
    eventually(lambda: is_up(graftd), "redis_up is 1")


def assert_down(graftd, cause):
    graftd.wait_for_log(cause)
    assert not is_up(graftd)
    miss(graftd)


def password_file(lab, text=PASSWORD + "\n"):
    file = lab.folder / "password"
    file.write_bytes(text.encode())
    return file


def test_a_connection_that_finds_no_descriptor_closes_none(lab):
    redis = lab.server(Redis)
    graftd = node(lab, redis.endpoint)
    assert_shares(graftd, redis)
    with graftd.no_more_descriptors():
        redis.run("client", "kill", "type", "normal")
        eventually(
            lambda: "Too many open files" in graftd.log or not os.path.exists(f"/proc/{graftd.pid}/fd/0"),
            "graftd has tried to connect",
        )
    assert os.readlink(f"/proc/{graftd.pid}/fd/0") == "/dev/null"
    assert_shares(graftd, redis)


REFUSALS = {
    "READONLY": ("replicaof 127.0.0.1 {port}", "replicaof no one"),
    "OOM": ("config set maxmemory 1", "config set maxmemory 0"),
    "NOREPLICAS": ("config set min-replicas-to-write 1", "config set min-replicas-to-write 0"),
    "NOPERM": ("acl setuser default -getrange", "acl setuser default +getrange"),
}


@pytest.mark.parametrize("error", REFUSALS)
def test_an_error_reply_shows_in_the_metric_and_once_in_the_log(lab, error):
    redis = lab.server(Redis)
    graftd = node(lab, redis.endpoint)
    assert_shares(graftd, redis)
    cause, cure = REFUSALS[error]
    assert redis.run(*cause.format(port=reserve_port()).split()) == b"OK"
    for _ in range(20):
        miss(graftd)
    assert_down(graftd, f"refuses commands: {error}")

    redis.run(*cure.split())
    graftd.wait_for_log("is back in use")  # with no miss to find it out
    assert is_up(graftd) and graftd.log.count(error) == 1
    assert_shares(graftd, redis)


def test_a_full_redis_is_down_from_the_start_and_still_read(lab):
    redis = lab.server(Redis)
    first = node(lab, redis.endpoint)
    assert_shares(first, redis)
    name = redis.run("keys", "graftd:1:*:A").split()[0].decode().split(":")[3]
    redis.run("config", "set", "maxmemory", "1")

    second = node(lab, redis.endpoint, start=False)
    second.configure(server=dict(threads=1))
    second.start()
    second.wait_for_log("refuses commands: OOM")
    assert not is_up(second)
    assert addresses(second.ask(name)) == [ADDRESS] and second.counter("upstream.queries") == 0


def test_one_key_of_the_wrong_type_is_no_outage(lab):
    redis = lab.server(Redis)
    graftd = node(lab, redis.endpoint)
    assert_shares(graftd, redis)
    key = "graftd:1:.:list.example.:A"
    redis.run("rpush", key, "item")
    assert addresses(graftd.ask("list.example.")) == [ADDRESS]
    eventually(lambda: redis.run("type", key) == b"string", "the entry has taken its place")
    assert is_up(graftd) and "Redis" not in graftd.log


@pytest.mark.parametrize("text", [PASSWORD, f"\ufeff{PASSWORD}\r\n"], ids=["bare", "bom-crlf"])
def test_a_password_comes_from_a_file(lab, text):
    redis = lab.server(Redis, "--requirepass", PASSWORD)
    assert_shares(node(lab, redis.socket, redis_password_file=password_file(lab, text)), redis)


def test_a_reload_mends_a_missing_password_and_a_wrong_one(lab):
    redis = lab.server(Redis, "--requirepass", PASSWORD)
    graftd = node(lab, redis.endpoint)
    assert_down(graftd, "NOAUTH")
    graftd.reload(cache=dict(redis_password_file=password_file(lab, "wrong horse")))
    assert_down(graftd, "it refused the password: WRONGPASS")
    password_file(lab)
    assert graftd.reload()["need-restart"] == []
    assert_shares(graftd, redis)
    assert "horse" not in graftd.log


def test_a_user_needs_only_the_rights_that_the_manual_gives(lab):
    redis = lab.server(Redis)
    redis.run("acl", "setuser", "graftd", "on", f">{PASSWORD}", *"~graftd:* +ping +set +getrange".split())
    redis.run("acl", "setuser", "default", "off")
    assert_shares(
        node(lab, redis.endpoint, redis_user="graftd", redis_password_file=password_file(lab)), redis
    )


def test_a_password_that_redis_quotes_stays_out_of_the_log(lab):
    redis = lab.server(Redis, "--rename-command", "AUTH", "", "--rename-command", "HELLO", "")
    graftd = node(lab, redis.endpoint, redis_password_file=password_file(lab))
    assert_down(graftd, "unknown command")
    assert "horse" not in graftd.log


@pytest.fixture
def authority(lab):
    return Authority(lab.folder / "ca")


@pytest.mark.parametrize("name", ["", f"#{NAME}"])
def test_tls_carries_the_password_and_the_entries(lab, authority, name):
    redis = lab.server(Redis, "--requirepass", PASSWORD, identity=authority.issue())
    access = dict(redis_ca_file=authority.file, redis_password_file=password_file(lab))
    first, second = (node(lab, f"tls://{redis.endpoint}{name}", **access) for _ in range(2))
    assert_shares(second, redis)
    assert_shares(first, redis)
    names = [f"host{number}.example." for number in range(100)]
    first.ask_at_once(names)
    eventually(lambda: len(redis.run("keys", "*:host*").split()) == len(names), "all are in Redis")
    assert all(addresses(reply) == [ADDRESS] for reply in second.ask_at_once(names))
    assert second.counter("upstream.shared") == len(names)

    redis.stop()
    assert_down(first, "is passed over")
    redis.start()
    assert_shares(first, redis)


@pytest.mark.parametrize(
    "fault", ["hostname mismatch", "certificate has expired", "unable to get local issuer"]
)
def test_a_bad_certificate_gets_no_command(lab, authority, fault):
    identity = authority.issue("other.example" if "mismatch" in fault else NAME, expired="expired" in fault)
    redis = lab.server(Redis, identity=identity)
    trust = {} if "issuer" in fault else dict(redis_ca_file=authority.file)
    graftd = node(lab, f"tls://{redis.endpoint}#{NAME}", **trust)
    assert_down(graftd, f"TLS: {fault}")
    assert b"cmdstat_set" not in redis.run("info", "commandstats")


def test_a_reload_reads_the_authorities_again(lab, authority):
    redis = lab.server(Redis, identity=authority.issue())
    file = lab.folder / "trusted.pem"
    file.write_text(authority.file.read_text())
    graftd = node(lab, f"tls://{redis.endpoint}", redis_ca_file=file)
    assert_shares(graftd, redis)

    file.write_text("damaged")
    assert "cache.redis-ca-file: " in graftd.try_ctl("reload").stderr and is_up(graftd)
    checked = run_program(graftd.build / "graftd", "--check", "--config", graftd.config_file)
    assert checked.returncode != 0 and "cache.redis-ca-file: " in checked.stderr

    file.write_text(Authority(lab.folder / "stranger").file.read_text())
    graftd.reload()
    assert_down(graftd, "TLS: unable to get local issuer")


def test_a_reload_moves_to_another_redis(lab):
    old, new = lab.server(Redis), lab.server(Redis)
    graftd = node(lab, old.endpoint)
    assert_shares(graftd, old)
    assert graftd.reload(cache=dict(redis=new.socket, redis_timeout_ms=900))["need-restart"] == []
    name = miss(graftd)
    assert_shares(graftd, new)
    assert not old.run("keys", f"*{name}*")


def zone_of(*servers, serial=1):
    return make_zone("corp.example.", "\n".join(f"redis A {each}" for each in servers), serial=serial)


def resolving_for_itself(lab, port, *servers, resolver="127.0.0.1"):
    """A node that is its host's resolver, and has Redis's name in a zone."""
    assert namespace.is_inside(), "elsewhere port 53 is not ours"
    graftd = node(lab, f"{HOST}:{port}", start=False, zones=[zone_of(*servers)])
    graftd.configure(server=dict(listen=[graftd.endpoint, "127.0.0.1:53"]))
    files = [
        graftd.write("resolv.conf", f"nameserver {resolver}\noptions timeout:30 attempts:5\n"),
        graftd.write("nsswitch.conf", "hosts: dns\n"),
    ]
    mount = 'mount --bind "$0" /etc/resolv.conf && mount --bind "$1" /etc/nsswitch.conf && shift && exec "$@"'
    graftd.launch(
        [
            "unshare",
            "--mount",
            "sh",
            "-c",
            mount,
            *files,
            graftd.build / "graftd",
            "--config",
            graftd.config_file,
        ],
        lambda: graftd.control_socket.exists() and graftd.try_ctl("status").returncode == 0,
    )
    return graftd


@pytest.mark.own_network
def test_a_name_is_looked_up_through_graftd_itself_and_again_when_it_fails(lab):
    port = reserve_port()
    old, new = (lab.server(Redis, endpoint=Endpoint(each, port)) for each in ("127.0.0.2", "127.0.0.3"))
    graftd = resolving_for_itself(lab, port)
    assert_down(graftd, "its name cannot be looked up")
    graftd.load(zone_of("127.0.0.2", serial=2))
    assert_shares(graftd, old)

    graftd.load(zone_of("127.0.0.3", serial=3))
    old.run("replicaof", "127.0.0.1", str(reserve_port()))
    assert_shares(graftd, new)


@pytest.mark.own_network
def test_a_look_up_that_hangs_holds_up_neither_start_nor_stop(lab):
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.settimeout(PATIENCE)
        silent.bind(("127.0.0.9", 53))
        graftd = resolving_for_itself(lab, reserve_port(), resolver="127.0.0.9")
        assert b"redis" in silent.recv(512)
        miss(graftd)
        assert not is_up(graftd)
        graftd.stop()


@pytest.mark.own_network
def test_every_address_is_tried(lab):
    port = reserve_port()
    servers = [lab.server(Redis, endpoint=Endpoint(f"127.0.0.{last}", port)) for last in (2, 3)]
    graftd = resolving_for_itself(lab, port, "127.0.0.2", "127.0.0.3", "127.0.0.4")
    # Whatever the order, one of these turns has a stalled server before the sound one.
    for stalled, sound in (servers, reversed(servers)):
        os.kill(stalled.pid, signal.SIGSTOP)
        try:
            assert_shares(graftd, sound)
        finally:
            os.kill(stalled.pid, signal.SIGCONT)

    for server in servers:
        server.stop()
    for last in (2, 3, 4):
        assert_down(graftd, f"127.0.0.{last}: Connection refused")
