"""SIGHUP and graftctl reload: what they apply, what they keep, and what they refuse."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import dns.message
import pytest

from support.clients import Tcp, Udp
from support.internet import leaf_zone
from support.messages import addresses, flags, question, rcode
from support.mock import always, route, silence
from support.network import free_endpoint
from support.primaries import Key, served_serial
from support.waiting import PATIENCE, eventually
from support.zones import make_zone, sign

OLD = "198.51.100.1"
NEW = "198.51.100.2"
PUBLIC = "203.0.113.9"


def outcome(graftd, name, **options):
    reply = graftd.ask(name, **options)
    return addresses(reply)[0] if reply.answer else rcode(reply)


def zone_table(graftd, name, address, records=""):
    zone = make_zone(name, f"www A {address}\n{records}")
    return dict(name=name, file=graftd.write(zone.file_name, zone.text))


def list_table(graftd, *names):
    return dict(name="ads", file=graftd.write("ads.txt", "\n".join(names) + "\n"))


def fill_cache(graftd, *names):
    for name in names:
        graftd.ask(name)
    graftd.wait_until_cached(*names)


def test_sighup_applies_the_access_list(lab):
    graftd = lab.graftd(zones=[make_zone("home.example.", f"www A {OLD}")])
    graftd.configure(server=dict(allow=["127.0.0.2"]))
    assert outcome(graftd, "www.home.example.") == OLD

    os.kill(graftd.pid, signal.SIGHUP)
    graftd.wait_for_log(f"reloaded {graftd.config_file}")
    assert outcome(graftd, "www.home.example.") == "REFUSED"
    assert outcome(graftd, "www.home.example.", source="127.0.0.2") == OLD


def test_an_open_connection_stays_and_meets_the_new_settings(lab):
    graftd = lab.graftd()
    with Tcp(graftd.endpoint) as client:
        assert rcode(client.exchange(question("localhost."))) == "NOERROR"
        graftd.reload(server=dict(allow=["127.0.0.2"]))
        assert rcode(client.exchange(question("localhost."))) == "REFUSED"


def test_the_rate_limit_comes_and_goes(lab):
    graftd = lab.graftd()
    graftd.reload(server=dict(rate_limit=1))
    eventually(lambda: outcome(graftd, "localhost.", over=Tcp) == "REFUSED", "the limit bites")
    graftd.reload(server=dict(rate_limit=0))
    assert {outcome(graftd, "localhost.", over=Tcp) for _ in range(20)} == {"127.0.0.1"}


def test_a_new_forwarder_drops_only_what_is_cached_of_its_zone(lab):
    public, old, new = (lab.mock(always(address)) for address in (PUBLIC, OLD, NEW))
    graftd = lab.graftd(forward=[route(".", public), route("corp.example.", old)])
    fill_cache(graftd, "www.example.", "www.corp.example.")

    graftd.reload(forward=[route("corp.example.", new), route(".", public)])
    assert outcome(graftd, "www.corp.example.") == NEW
    graftd.reload(forward=[route(".", public)])
    assert outcome(graftd, "www.corp.example.") == PUBLIC
    assert outcome(graftd, "www.example.") == PUBLIC
    assert len(public.queries_for("www.example.")) == 1


def test_settings_that_no_answer_rests_on_leave_the_cache_alone(lab):
    upstream = lab.mock(always(OLD))
    graftd = lab.forwarding_to(upstream)
    fill_cache(graftd, "www.example.")

    graftd.reload()
    graftd.reload(
        server=dict(allow=["127.0.0.0/24"], identity="renamed"),
        log=dict(level="debug"),
        cache=dict(size="32MiB", prefetch=False),
        zone=[zone_table(graftd, "home.example.", NEW)],
        blocklist=[list_table(graftd, "www.example")],
    )
    assert outcome(graftd, "www.example.") == "NXDOMAIN"
    graftd.reload(blocklist=[])
    assert outcome(graftd, "www.example.") == OLD
    assert len(upstream.queries_for("www.example.")) == 1


def test_a_query_under_way_is_answered_and_the_old_forwarders_word_is_not_kept(lab):
    reloaded = threading.Event()
    old = lab.mock(lambda query: reloaded.wait(PATIENCE) and query.address_reply(OLD))
    graftd = lab.forwarding_to(old)
    with Udp(graftd.endpoint) as client:
        client.send(question("www.example."))
        eventually(lambda: old.queries, "the old forwarder is asked")
        graftd.reload(forward=[route(".", lab.mock(always(NEW)))])
        reloaded.set()
        assert addresses(client.receive()) == [OLD]
    assert outcome(graftd, "www.example.") == NEW


def test_zones_and_lists_are_added_changed_and_removed(lab):
    graftd = lab.forwarding_to(lab.mock(always(PUBLIC)))
    names = ["www.home.example.", "a.example.", "b.example."]

    def outcomes():
        return [outcome(graftd, name) for name in names]

    fill_cache(graftd, *names)
    graftd.reload(
        zone=[zone_table(graftd, "home.example.", OLD)], blocklist=[list_table(graftd, "a.example")]
    )
    assert outcomes() == [OLD, "NXDOMAIN", PUBLIC]
    graftd.reload(
        zone=[zone_table(graftd, "home.example.", NEW)], blocklist=[list_table(graftd, "b.example")]
    )
    assert outcomes() == [NEW, PUBLIC, "NXDOMAIN"]
    graftd.reload(zone=[], blocklist=[])
    assert outcomes() == [PUBLIC] * 3


def test_what_graftctl_loaded_outlives_a_reload(lab):
    graftd = lab.graftd(zones=[make_zone("home.example.", f"www A {OLD}")])
    graftd.load(make_zone("home.example.", f"www A {NEW}"))
    graftd.load(make_zone("extra.example.", f"www A {NEW}"))
    graftd.ctl("blocklist", "load", "ads", "-", input="ads.example\n")

    result = graftd.try_ctl("reload")
    assert result.returncode == 0 and "home.example. stays as graftctl left it" in result.stderr
    assert outcome(graftd, "www.home.example.") == outcome(graftd, "www.extra.example.") == NEW
    assert outcome(graftd, "ads.example.") == "NXDOMAIN"


def test_a_secondary_takes_a_new_key_and_is_otherwise_not_transferred_again(lab):
    name, key = "corp.example.", Key()
    primary = lab.scripted_primary(make_zone(name), key)
    graftd = lab.graftd()
    zone = dict(name=name, primaries=[primary.endpoint], key=key.name)
    graftd.reload(zone=[zone], key=[key.table(graftd)])
    eventually(lambda: served_serial(graftd, name) == 1, "the zone has arrived")

    primary.key = Key()
    graftd.reload(key=[primary.key.table(graftd)])
    assert served_serial(graftd, name) == 1
    assert primary.queries.count("AXFR") == 1
    primary.zone = make_zone(name, serial=2)
    graftd.ctl("transfer", "refresh", name)
    eventually(lambda: served_serial(graftd, name) == 2, "the new key has fetched the change")

    graftd.reload(zone=[], key=[])
    assert graftd.request("transfer list")[0]["transfers"] == []
    assert served_serial(graftd, name) is None


def test_cached_answers_are_judged_again_under_new_anchors_and_exceptions(lab):
    leaves = [sign(leaf_zone(name, f"www A {OLD}")) for name in ("one.example.", "two.example.")]
    internet = lab.internet(leaves, signed=True)
    graftd = lab.graftd(internet)

    def verdict(name):
        reply = graftd.ask(name, do=True)
        return rcode(reply), "AD" in flags(reply)

    fill_cache(graftd, "www.one.example.", "www.two.example.")
    graftd.reload(dnssec=dict(insecure=["one.example"]))
    assert graftd.has_cached("www.two.example.")
    assert (verdict("www.one.example."), verdict("www.two.example.")) == (
        ("NOERROR", False),
        ("NOERROR", True),
    )

    graftd.write("anchors", sign(make_zone(".")).ds)
    graftd.reload(dnssec=dict(insecure=[]))
    assert verdict("www.two.example.") == ("SERVFAIL", False)
    graftd.write("anchors", internet.anchor)
    graftd.reload()
    assert verdict("www.two.example.") == ("NOERROR", True)


def test_the_cache_shrinks_to_a_new_size(lab):
    text = " ".join(['"' + "x" * 250 + '"'] * 100)
    graftd = lab.forwarding_to(
        lab.mock(
            lambda query: query.reply(truncated=True)
            if query.transport == "udp"
            else query.reply(f"{query.name} 3600 TXT {text}")
        )
    )
    with Tcp(graftd.endpoint) as client:
        for number in range(80):
            assert client.exchange(question(f"n{number}.example.", "TXT")).answer
    eventually(lambda: graftd.counter("memory.cache") > 3 << 19, "the cache is filled")

    graftd.reload(cache=dict(size="1MiB"))
    eventually(lambda: graftd.counter("memory.cache") <= 1 << 20, "the cache has shrunk")
    assert "TXT" in graftd.ctl("cache", "dump")


def test_the_log_follows_its_settings(lab):
    graftd = lab.graftd(log=dict(level="error"))
    graftd.ask("before.localhost.")
    graftd.reload(log=dict(level="info", queries=True))
    graftd.ask("during.localhost.")
    graftd.reload(log=dict(level="error", queries=False))
    graftd.ask("after.localhost.")
    graftd.stop()
    assert [word in graftd.log for word in ("before.", "during.", "after.")] == [False, True, False]
    assert graftd.log.count("reloaded") == 1


FAULTS = {
    "key": (lambda graftd: dict(cache=dict(sise=1)), 'did you mean "size"'),
    "zone": (lambda graftd: dict(zone=[zone_table(graftd, "b.example.", "1.2.3")]), "b.example.zone:6"),
    "list": (lambda graftd: dict(blocklist=[dict(name="more", file="missing.txt")]), "missing.txt"),
    "anchors": (lambda graftd: dict(dnssec=dict(trust_anchors=graftd.write("ds", ". DS x\n"))), "ds:1"),
    "secret": (lambda graftd: dict(key=[dict(name="xfer", secret_file="absent")]), "absent"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_configuration_is_refused_whole(lab, fault):
    graftd = lab.forwarding_to(lab.mock(always(OLD)))
    sound = dict(
        log=dict(queries=True),
        forward=[route(".", lab.mock(always(NEW)))],
        zone=[zone_table(graftd, "home.example.", NEW)],
        blocklist=[list_table(graftd, "ads.example")],
    )
    graftd.configure(**sound)
    sound_text = graftd.config_file.read_text()
    spoil, cause = FAULTS[fault]
    for name, part in spoil(graftd).items():
        graftd.configure(**{name: sound.get(name, []) + part if isinstance(part, list) else part})

    refusal = graftd.try_ctl("reload")
    assert refusal.returncode == 1
    assert cause in refusal.stderr and "the old configuration stays" in refusal.stderr
    graftd.wait_for_log(cause)
    assert outcome(graftd, "www.home.example.") == outcome(graftd, "ads.example.") == OLD

    graftd.config_file.write_text(sound_text)
    graftd.ctl("reload")
    assert (outcome(graftd, "www.home.example."), outcome(graftd, "ads.example.")) == (NEW, "NXDOMAIN")
    graftd.stop()
    assert graftd.log.count("ads.example. A") == 1


def test_sighup_without_the_file_changes_nothing(lab):
    graftd = lab.graftd(zones=[make_zone("home.example.", f"www A {OLD}")])
    graftd.config_file.unlink()
    os.kill(graftd.pid, signal.SIGHUP)
    graftd.wait_for_log("the old configuration stays")
    assert outcome(graftd, "www.home.example.") == OLD


def test_settings_that_take_a_restart_are_named_until_they_are_put_back(lab):
    graftd = lab.graftd()
    original = graftd.config_file.read_text()
    result = graftd.reload(
        server=dict(listen=[free_endpoint()], threads=3, state_dir="elsewhere", control_socket="other"),
        metrics=dict(listen=free_endpoint()),
        cache=dict(persist=False, redis=free_endpoint(), redis_timeout_ms=9),
        zone=[zone_table(graftd, "home.example.", NEW)],
    )
    assert set(result["need-restart"]) == {
        *(f"server.{key}" for key in ("listen", "threads", "state-dir", "control-socket")),
        *(f"cache.{key}" for key in ("persist", "redis")),
        "metrics.listen",
    }
    assert outcome(graftd, "www.home.example.") == NEW
    graftd.wait_for_log("server.threads has changed, which takes a restart")
    assert "a restart is needed for server.listen, " in graftd.ctl("reload")

    graftd.config_file.write_text(original)
    assert "restart" not in graftd.ctl("reload")


def test_a_stop_amid_reloads_is_clean(lab):
    graftd = lab.graftd(log=dict(queries=True))
    graftd.configure(zone=[zone_table(graftd, "home.example.", NEW, "$GENERATE 1-5000 h$ A 192.0.2.1")])
    for _ in range(50):
        os.kill(graftd.pid, signal.SIGHUP)
    graftd.restart()
    assert outcome(graftd, "h5000.home.example.") == "192.0.2.1"


def test_a_stop_ends_the_wait_of_an_explain(lab):
    upstream = lab.mock(silence)
    graftd = lab.graftd(forward=[route(".", upstream)])
    with ThreadPoolExecutor() as pool, Udp(graftd.endpoint) as client:
        # The answer that graftd owes keeps its control socket open for a while.
        client.send(question("owed.example."))
        explained = pool.submit(graftd.try_ctl, "explain", "slow.example.")
        eventually(lambda: upstream.queries_for("slow.example."), "the forwarder has been asked")
        graftd.stop()
    assert "graftd is stopping" in explained.result().stderr


def ask_until(done, transport, server, names):
    """Returns the distinct replies. A lost one ends this with a timeout."""
    queries = [question(name).to_wire() for name in names] * 8
    replies = set()
    with transport(server) as client:
        while not done.is_set():
            for query in queries:
                client.send(query)
            replies.update(client.receive_wire() for _ in queries)
    return replies


def test_no_query_is_lost_or_leaked_while_a_name_moves_between_a_forwarder_and_a_zone(lab):
    public, private = lab.mock(always(PUBLIC)), lab.mock(always(OLD))
    graftd = lab.graftd(start=False)
    forwarded = dict(forward=[route(".", public), route("corp.example.", private)], zone=[], blocklist=[])
    local = dict(
        forward=[route(".", public)],
        zone=[zone_table(graftd, "corp.example.", NEW)],
        blocklist=[list_table(graftd, "ads.example")],
    )
    graftd.configure(**forwarded)
    graftd.start()

    done = threading.Event()
    names = ["www.corp.example.", "www.example.", "ads.example."]
    with ThreadPoolExecutor() as pool:
        clients = [
            pool.submit(ask_until, done, transport, graftd.endpoint, names) for transport in (Udp, Tcp)
        ]
        try:
            for settings in [local, forwarded] * 20:
                graftd.reload(**settings)
        finally:
            done.set()

    replies = [dns.message.from_wire(wire) for client in clients for wire in client.result()]
    assert {(str(reply.question[0].name), rcode(reply), *addresses(reply)) for reply in replies} == {
        ("www.corp.example.", "NOERROR", OLD),
        ("www.corp.example.", "NOERROR", NEW),
        ("www.example.", "NOERROR", PUBLIC),
        ("ads.example.", "NOERROR", PUBLIC),
        ("ads.example.", "NXDOMAIN"),
    }
    assert not public.queries_for("www.corp.example.")
