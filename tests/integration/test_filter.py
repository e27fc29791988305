"""[filter]: rebinding protection, unwanted addresses and types, and lone labels."""

import pytest
from dns.edns import EDECode

from support.graftd import run_program
from support.internet import leaf_zone
from support.messages import addresses, error_codes, error_text, flags, rcode, types
from support.mock import always, route, silence
from support.waiting import eventually
from support.zones import make_zone, sign

PUBLIC = "198.51.100.1"
PRIVATE = "192.168.1.10"


def serving(*records):
    return lambda query: query.reply(*(f"{query.name} 60 {record}" for record in records))


def is_filtered_out(reply):
    found = (rcode(reply), types(reply.authority), error_codes(reply))
    return found == ("NOERROR", ["SOA"], [EDECode.BLOCKED]) and set(types(reply.answer)) <= {"CNAME"}


@pytest.fixture(scope="module")
def guarded(module_lab):
    upstream = module_lab.mock(silence)
    return upstream, module_lab.forwarding_to(upstream, filter=dict(rebinding=True))


PRIVATE_RECORDS = [
    *(f"A {each}" for each in ("10.0.0.1", "172.31.0.1", PRIVATE, "127.0.0.2", "169.254.1.1", "0.0.0.0")),
    *(f"AAAA {each}" for each in ("::", "::1", "fd00::1", "fe80::1", "::ffff:10.0.0.1")),
    f"HTTPS 1 . alpn=h2 ipv4hint={PUBLIC},{PRIVATE}",
    "SVCB 1 svc.example. ipv6hint=fd00::1",
]
PUBLIC_RECORDS = [
    *(f"A {each}" for each in ("172.32.0.1", "100.64.0.1", "192.169.0.1")),
    *(f"AAAA {each}" for each in ("2001:db8::1", f"::ffff:{PUBLIC}")),
    f"HTTPS 1 . port=10 ipv4hint={PUBLIC}",
    "TXT 10.0.0.1",
]


@pytest.mark.parametrize("number, record", enumerate(PRIVATE_RECORDS + PUBLIC_RECORDS))
def test_a_private_address_is_taken_out_fresh_or_cached(guarded, number, record):
    upstream, graftd = guarded
    upstream.script = serving(record)
    name, rrtype = f"host{number}.example.", record.split()[0]
    for _ in range(2):
        reply = graftd.ask(name, rrtype)
        assert is_filtered_out(reply) if record in PRIVATE_RECORDS else types(reply.answer) == [rrtype]
        graftd.wait_until_cached(name)


def test_a_question_for_any_is_no_way_round(guarded):
    upstream, graftd = guarded
    upstream.script = serving(f"A {PRIVATE}")
    assert is_filtered_out(graftd.ask("any.example.", "ANY"))


def test_what_is_left_of_a_signed_set_has_neither_signature_nor_ad(lab):
    zone = sign(leaf_zone("signed.example.", f"www A {PUBLIC}\nwww A {PRIVATE}\nsound A {PUBLIC}"))
    graftd = lab.graftd(lab.internet([zone], signed=True), filter=dict(rebinding=True))
    assert "AD" in flags(graftd.ask("sound.signed.example.", do=True))
    reply = graftd.ask("www.signed.example.", do=True)
    assert (addresses(reply), types(reply.answer)) == ([PUBLIC], ["A"]) and "AD" not in flags(reply)
    assert "filter.rebinding" in error_text(reply) and graftd.counter("answers.filtered") == 1
    assert "a private address was taken out" in graftd.explain("www.signed.example.")

    graftd.reload(filter=dict(rebinding=False))
    reply = graftd.ask("www.signed.example.", do=True)
    assert sorted(addresses(reply)) == [PRIVATE, PUBLIC] and "AD" in flags(reply)


def test_stale_data_is_filtered_too(lab):
    upstream = lab.mock(always(PRIVATE, ttl=1))
    graftd = lab.forwarding_to(upstream, filter=dict(rebinding=True))
    graftd.ask("www.example.")
    graftd.wait_until_cached("www.example.")
    upstream.script = lambda query: query.reply(rcode="SERVFAIL")

    def is_stale():
        assert is_filtered_out(graftd.ask("www.example."))
        return graftd.counter("answers.stale")

    eventually(is_stale, "the answer is stale")


def test_own_data_own_routes_and_exceptions_keep_their_addresses(lab):
    def aliasing(query):
        if query.name.startswith("alias."):
            return query.reply(f"{query.name} 60 CNAME lb.cloud.example.")
        return query.address_reply(PRIVATE)

    graftd = lab.graftd(
        zones=[make_zone("home.example.", f"nas A {PRIVATE}\nalias CNAME lb.cloud.example.")],
        forward=[route(".", lab.mock(aliasing)), route("corp.example.", lab.mock(always(PRIVATE)))],
        filter={"rebinding": True, "except": ["media.example"]},
    )
    for name in ("nas.home", "alias.home", "www.corp", "x.media", "alias.media"):
        assert addresses(graftd.ask(f"{name}.example.")) == [PRIVATE], name
    for name in ("lb.cloud", "alias.other", "xmedia"):
        assert is_filtered_out(graftd.ask(f"{name}.example.")), name


@pytest.mark.parametrize("target", ["localhost.", "x.localhost.", "null.example."])
def test_an_alias_gets_no_address_of_graftds_own_making(lab, target):
    graftd = lab.forwarding_to(lab.mock(serving(f"CNAME {target}")), filter=dict(rebinding=True))
    graftd.ctl("blocklist", "load", "ads", "-", "--action", "null", input="null.example")
    assert is_filtered_out(graftd.ask("www.example.")) and addresses(graftd.ask(target))


def test_a_rewrite_keeps_its_private_target(lab):
    graftd = lab.forwarding_to(lab.mock(always(PRIVATE)), filter=dict(rebinding=True))
    graftd.ctl("blocklist", "load", "own", "-", input="www.example CNAME lb.cloud.example.")
    assert addresses(graftd.ask("www.example.")) == [PRIVATE]


def test_further_networks_are_taken_out(lab):
    upstream = lab.mock(serving("A 203.0.113.9"))
    graftd = lab.forwarding_to(upstream, filter=dict(addresses=["203.0.113.0/24"]))
    reply = graftd.ask("www.example.")
    assert is_filtered_out(reply) and "filter.addresses" in error_text(reply)
    upstream.script = always(PRIVATE)
    assert addresses(graftd.ask("other.example.")) == [PRIVATE]


def test_unwanted_types_and_lone_labels_never_go_upstream(lab):
    upstream = lab.mock(serving(f"A {PUBLIC}"))
    graftd = lab.forwarding_to(
        upstream,
        zones=[make_zone("home.example.", "nas AAAA fd00::1")],
        filter=dict(types=["aaaa"], single_label=True),
    )
    assert is_filtered_out(graftd.ask("www.example.", "AAAA")) and is_filtered_out(graftd.ask("printer."))
    assert "filter.single-label" in graftd.explain("printer.")
    assert upstream.queries_for("www.example.") == upstream.queries_for("printer.") == []
    assert addresses(graftd.ask("nas.home.example.", "AAAA")) == ["fd00::1"]
    assert addresses(graftd.ask("localhost.")) == ["127.0.0.1"]
    assert addresses(graftd.ask("www.example.")) == [PUBLIC]
    graftd.ask("com.", "NS")
    assert upstream.queries_for("com.")

    upstream.script = serving("AAAA 2001:db8::1")
    assert addresses(graftd.ask("v6.example.", "AAAA", do=True, cd=True)) == ["2001:db8::1"]
    assert is_filtered_out(graftd.ask("any.example.", "ANY"))


def test_an_unknown_type_is_refused(lab):
    graftd = lab.graftd(start=False, filter=dict(types=["AAAAA"]))
    result = run_program(graftd.build / "graftd", "--config", graftd.config_file, "--check")
    assert result.returncode == 1 and '"AAAAA" is no type' in result.stderr
