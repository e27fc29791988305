"""What the cache keeps and drops as zones and answers change, and the order in which it gives addresses."""

import threading
from concurrent.futures import ThreadPoolExecutor

import dns.rdatatype
import dns.rrset
import pytest

from support.clients import Tcp, Udp, run_tool
from support.internet import ROOT_ADDRESS, TLD_ADDRESS, leaf_zone
from support.messages import addresses, flags, question, rcode
from support.mock import always
from support.waiting import PATIENCE, eventually
from support.zones import Zone, make_zone, sign

ADDRESS = "198.51.100.1"
WWW = "www.shop.example."
SOA = "example. 0 SOA ns.example. hostmaster.example. 1 7200 900 604800 0"
POOL = [f"192.0.2.{number}" for number in (4, 1, 3, 2)]
POOL6 = ["2001:db8::2", "2001:db8::1"]


def root_copy(serial, more=""):
    delegation = f"example NS ns.example\nns.example A {TLD_ADDRESS}\n"
    return sign(make_zone(".", delegation + more, serial=serial, server=ROOT_ADDRESS))


@pytest.mark.parametrize("while_stopped", [False, True], ids=["running", "stopped"])
def test_a_new_serial_of_the_root_copy_spares_unchanged_domains(lab, while_stopped):
    internet = lab.internet([leaf_zone("shop.example.", f"www A {ADDRESS}")])
    first = root_copy(1, f"gone NS ns.gone\nns.gone A {TLD_ADDRESS}")
    second = root_copy(2, f"new NS ns.new\nns.new A {TLD_ADDRESS}")
    graftd = lab.graftd(internet, zones=[first], start=False)
    graftd.configure(dnssec=dict(validate=True, trust_anchors=graftd.write("anchors", first.ds + second.ds)))
    graftd.start()
    assert addresses(graftd.ask(WWW)) == [ADDRESS]
    assert rcode(graftd.ask("new.", "DS")) == "NXDOMAIN"
    assert rcode(graftd.ask("gone.", "DS")) == "NOERROR"
    graftd.wait_until_cached(WWW, "new.")
    internet.stop()

    if while_stopped:
        graftd.stop()
        graftd.write(second.file_name, second.text)
        graftd.start()
    else:
        graftd.load(second)
    assert addresses(graftd.ask(WWW)) == [ADDRESS]
    assert rcode(graftd.ask("new.", "DS")) == "NOERROR"
    assert rcode(graftd.ask("gone.", "DS")) == "NXDOMAIN"
    reply = graftd.ask(".", "SOA", do=True)
    assert reply.answer[0][0].serial == 2
    assert "AD" in flags(reply)


@pytest.mark.parametrize(
    "change",
    [
        lambda graftd: graftd.load(make_zone("corp.")),
        lambda graftd: graftd.ctl("cache", "flush", "other.example."),
        lambda graftd: graftd.reload(
            forward=[*graftd.settings["forward"], dict(zone="corp.", servers=["127.0.0.1:9"])]
        ),
    ],
    ids=["zone", "flush", "reload"],
)
def test_a_resolution_under_way_is_cached_despite_an_unrelated_change(lab, change):
    changed = threading.Event()
    upstream = lab.mock(lambda query: changed.wait(PATIENCE) and query.address_reply(ADDRESS))
    graftd = lab.forwarding_to(upstream)
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(graftd.ask, WWW)
        try:
            eventually(lambda: upstream.queries, "the forwarder is asked")
            change(graftd)
        finally:
            changed.set()
        assert addresses(reply.result()) == [ADDRESS]
    graftd.wait_until_cached(WWW)


@pytest.mark.parametrize(
    "withdrawal",
    [
        always("198.51.100.2", ttl=0),
        lambda query: query.reply(authority=[SOA]),
        lambda query: query.reply(rcode="NXDOMAIN", authority=[SOA]),
    ],
    ids=["answer", "nodata", "nxdomain"],
)
def test_what_a_ttl_of_0_withdrew_is_not_served_stale(lab, withdrawal):
    upstream = lab.mock(always(ADDRESS, ttl=1))
    graftd = lab.forwarding_to(upstream)
    graftd.ask(WWW)
    graftd.wait_until_cached(WWW)
    upstream.script = withdrawal
    eventually(lambda: addresses(graftd.ask(WWW)) != [ADDRESS], "the record has expired")
    eventually(lambda: not graftd.has_cached(WWW), "the old record is gone")

    upstream.script = lambda query: query.reply(rcode="SERVFAIL")
    assert rcode(graftd.ask(WWW)) == "SERVFAIL"


def pool_reply(query):
    asked = query.message.question[0]
    reply = query.reply()
    pool = {dns.rdatatype.A: POOL, dns.rdatatype.AAAA: POOL6}.get(asked.rdtype)
    if not pool:
        return query.reply(authority=[SOA.replace(" 0", " 3600")])
    reply.answer = [dns.rrset.from_text_list(asked.name, 3600, "IN", asked.rdtype, pool)]
    return reply


@pytest.mark.parametrize("name", [WWW, "www.corp."], ids=["cached", "local"])
def test_addresses_rotate_until_a_reload_turns_that_off(lab, name):
    records = [f"www A {address}" for address in POOL] + [f"www AAAA {address}" for address in POOL6]
    graftd = lab.forwarding_to(lab.mock(pool_reply), zones=[make_zone("corp.", "\n".join(records))])

    def first_addresses():
        with Udp(graftd.endpoint) as client:
            replies = [client.exchange(question(name, rrtype)) for rrtype in ["A", "AAAA"] * 100]
        assert all(addresses(reply) in (sorted(POOL), sorted(POOL6)) for reply in replies)
        return {reply.answer[0][0].address for reply in replies}

    assert first_addresses() == {*POOL, *POOL6}
    graftd.reload(cache=dict(rotate=False))
    assert len(first_addresses()) == 2


def test_addresses_are_cached_beside_any_number_of_odd_types(lab):
    graftd = lab.forwarding_to(lab.mock(pool_reply))

    def ask_odd_types(first):
        for number in range(first, first + 70):
            assert rcode(graftd.ask(WWW, f"TYPE{number}")) == "NOERROR"
        eventually(lambda: f"TYPE{number}" in graftd.ctl("cache", "dump", WWW), "the last one is cached")

    ask_odd_types(1000)
    graftd.ask(WWW, "A")
    graftd.ask(WWW, "AAAA")
    ask_odd_types(2000)
    assert addresses(graftd.ask(WWW, "A", rd=False)) == sorted(POOL)
    assert addresses(graftd.ask(WWW, "AAAA", rd=False)) == sorted(POOL6)


def signed_by_bind(zone, folder):
    """ldns makes a wrong signature over more than 64 KiB of uncompressed records."""
    (folder / zone.file_name).write_text(zone.text)
    run_tool("dnssec-keygen", "-q", "-a", "ECDSAP256SHA256", "-f", "KSK", zone.name, cwd=folder)
    run_tool(
        "dnssec-signzone", "-Sz", "-O", "full", "-f", "signed", "-o", zone.name, zone.file_name, cwd=folder
    )
    return Zone(zone.name, (folder / "signed").read_text(), (folder / f"dsset-{zone.name}").read_text())


def test_a_signed_set_that_fills_a_message_is_cached_and_saved(lab):
    many = sorted(f"10.0.{number // 256}.{number % 256}" for number in range(4000))
    zone = leaf_zone("shop.example.", "\n".join(f"www A {address}" for address in many))
    internet = lab.internet([signed_by_bind(zone, lab.folder)], signed=True)
    graftd = lab.graftd(internet)
    assert addresses(graftd.ask(WWW, over=Tcp)) == many
    graftd.wait_until_cached(WWW)
    internet.stop()

    graftd.restart()
    assert "TC" in flags(graftd.ask(WWW))
    reply = graftd.ask(WWW, over=Tcp, do=True)
    assert addresses(reply) == many
    assert "AD" in flags(reply)
    assert reply.answer[1].rdtype == dns.rdatatype.RRSIG
