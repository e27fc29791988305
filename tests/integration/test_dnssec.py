"""Validation of a hierarchy signed by ldns and served by NSD, with delv as a second opinion."""

import time
from dataclasses import replace

import pytest
from dns.edns import EDECode

from support.clients import delv
from support.internet import leaf_zone
from support.messages import addresses, error_codes, error_text, flags, rcode, types
from support.mock import always, route
from support.zones import sign

ADDRESS = "198.51.100.1"
FORGED = "203.0.113.66"
RECORDS = f"""
    www A {ADDRESS}
    alias CNAME www
    *.wild A {ADDRESS}
    a.empty A {ADDRESS}
    to-unsigned CNAME www.unsigned.example.
    """
DAY = 86400

ALGORITHMS = {
    5: "RSASHA1",
    7: "RSASHA1-NSEC3-SHA1",
    8: "RSASHA256",
    10: "RSASHA512",
    13: "ECDSAP256SHA256",
    14: "ECDSAP384SHA384",
    15: "ED25519",
    16: "ED448",
}
# The label of each sound zone, and how it is signed. Algorithm 5 is older than NSEC3.
SECURE = {
    **{f"nsec-{number}": dict(algorithm=name) for number, name in ALGORITHMS.items()},
    **{f"nsec3-{n}": dict(algorithm=name, nsec3=True) for n, name in ALGORITHMS.items() if n != 5},
    "digest-1": dict(digest=1),
    "digest-4": dict(digest=4),
    "salted": dict(nsec3=True, options=["-s", "abcdef", "-t", "10"]),
}
# Name, type, rcode and the types of the answer, for a question of each shape.
QUESTIONS = [
    ("www", "A", "NOERROR", ["A"]),
    ("alias", "A", "NOERROR", ["CNAME", "A"]),
    ("x.wild", "A", "NOERROR", ["A"]),
    ("x.wild", "TXT", "NOERROR", []),
    ("www", "TXT", "NOERROR", []),
    ("empty", "A", "NOERROR", []),
    ("missing", "A", "NXDOMAIN", []),
]


def valid_between(first_day, last_day):
    now = int(time.time())
    return ["-i", str(now + first_day * DAY), "-e", str(now + last_day * DAY)]


def with_ds_field(zone, index, value):
    fields = zone.ds.split()
    fields[index] = value
    return replace(zone, ds=" ".join(fields) + "\n")


# How each broken zone is made, the name to ask for, and the reason to be given.
BOGUS = {
    "expired": (lambda z: sign(z, options=valid_between(-30, -10)), "www", EDECode.SIGNATURE_EXPIRED),
    "early": (lambda z: sign(z, options=valid_between(10, 30)), "www", EDECode.SIGNATURE_NOT_YET_VALID),
    "forged": (lambda z: sign(z).edited(ADDRESS, FORGED), "www", EDECode.DNSSEC_BOGUS),
    "no-rrsig": (lambda z: sign(z).without(r"^www\..*\tRRSIG\tA "), "www", EDECode.RRSIGS_MISSING),
    "other-key": (lambda z: replace(sign(z), ds=sign(z).ds), "www", EDECode.DNSKEY_MISSING),
    "no-keys": (lambda z: replace(z, ds=sign(z).ds), "www", EDECode.DNSKEY_MISSING),
    "no-denial": (lambda z: sign(z).without(r"\tNSEC[\t ]"), "missing", EDECode.NSEC_MISSING),
    "no-wildcard-proof": (lambda z: sign(z).without(r"\tNSEC[\t ]"), "x.wild", EDECode.NSEC_MISSING),
}
# How each zone that cannot be validated is made, the name to ask for, and its rcode.
INSECURE = {
    "unsigned": (lambda z: z, "www", "NOERROR"),
    "no-ds": (lambda z: replace(sign(z), ds=""), "www", "NOERROR"),
    "unknown-algorithm": (lambda z: with_ds_field(sign(z), -3, "200"), "www", "NOERROR"),
    "unknown-digest": (lambda z: with_ds_field(sign(z), -2, "200"), "www", "NOERROR"),
    "opt-out": (lambda z: sign(z, nsec3=True, options=["-p"]), "missing", "NXDOMAIN"),
    "many-iterations": (lambda z: sign(z, nsec3=True, options=["-t", "51"]), "missing", "NXDOMAIN"),
}
SOUND = "www.nsec-13.example."


def plain_zone(label):
    return leaf_zone(f"{label}.example.", RECORDS)


@pytest.fixture(scope="module")
def leaves():
    sound = [sign(plain_zone(label), **how) for label, how in SECURE.items()]
    return sound + [make(plain_zone(label)) for label, (make, *_) in (BOGUS | INSECURE).items()]


@pytest.fixture(scope="module")
def internet(module_lab, leaves):
    return module_lab.internet(leaves, signed=True)


@pytest.fixture(scope="module")
def delv_anchors(module_lab, internet):
    *_, tag, algorithm, digest_type, digest = internet.anchor.split()
    file = module_lab.folder / "delv.conf"
    file.write_text(f'trust-anchors {{ . static-ds {tag} {algorithm} {digest_type} "{digest}"; }};\n')
    return file


def forwarding_validator(lab, internet):
    graftd = lab.forwarding_to(lab.graftd(internet), start=False)
    graftd.configure(dnssec=dict(validate=True, trust_anchors=graftd.write("anchors", internet.anchor)))
    graftd.start()
    return graftd


def validator_with_root_zone(lab, internet, root_zone):
    """Its root hints lead nowhere."""
    port = internet.root.endpoint.port
    graftd = lab.graftd(internet, zones=[root_zone], resolver=dict(upstream_port=port), start=False)
    graftd.write("root.hints", ". 3600 NS ns.root.\nns.root. 3600 A 127.53.0.99\n")
    graftd.start()
    return graftd


@pytest.fixture(scope="module", params=["iterating", "forwarding", "local root"])
def graftd(request, module_lab, internet):
    if request.param == "forwarding":
        return forwarding_validator(module_lab, internet)
    if request.param == "local root":
        return validator_with_root_zone(module_lab, internet, internet.root_zone)
    return module_lab.graftd(internet)


def assert_secure(graftd, label):
    for name, rrtype, status, answer in QUESTIONS:
        reply = graftd.ask(f"{name}.{label}.example.", rrtype, do=True)
        assert (rcode(reply), "AD" in flags(reply)) == (status, True), reply
        assert types(reply.answer) == [kind for data in answer for kind in (data, "RRSIG")], reply


def assert_bogus(graftd, label):
    _, name, reason = BOGUS[label]
    for do in (True, False):
        reply = graftd.ask(f"{name}.{label}.example.", do=do)
        assert (rcode(reply), reply.answer) == ("SERVFAIL", []), reply
        assert reason in error_codes(reply) and f"{label}.example" in error_text(reply), error_text(reply)


def assert_delv_validates(graftd, anchors, label):
    for name, rrtype, verdict in [
        ("alias", "A", "; fully validated"),
        ("x.wild", "A", "; fully validated"),
        ("www", "TXT", "; negative response, fully validated"),
        ("missing", "A", "; negative response, fully validated"),
    ]:
        output = delv(graftd.endpoint, anchors, f"{name}.{label}.example.", rrtype)
        assert verdict in output.splitlines(), output


@pytest.mark.parametrize("label", SECURE)
def test_a_sound_zone_is_secure_cold_and_cached(graftd, label):
    assert_secure(graftd, label)
    graftd.wait_until_cached(f"www.{label}.example.")
    assert_secure(graftd, label)


@pytest.mark.parametrize("graftd", ["iterating"], indirect=True)
@pytest.mark.parametrize("label", SECURE)
def test_delv_validates_through_graftd(graftd, delv_anchors, label):
    assert_delv_validates(graftd, delv_anchors, label)


@pytest.mark.parametrize("label", BOGUS)
def test_a_broken_zone_gets_servfail_with_its_reason_unless_checking_is_disabled(graftd, label):
    name = f"{BOGUS[label][1]}.{label}.example."
    for _ in ("cold", "cached"):
        unchecked = graftd.ask(name, cd=True, do=True)
        assert rcode(unchecked) != "SERVFAIL" and "AD" not in flags(unchecked)
        assert unchecked.answer or name.startswith("missing")
        assert_bogus(graftd, label)


@pytest.mark.parametrize("label", INSECURE)
def test_what_cannot_be_validated_is_served_without_ad(graftd, label):
    _, name, status = INSECURE[label]
    for _ in ("cold", "cached"):
        reply = graftd.ask(f"{name}.{label}.example.", do=True)
        assert (rcode(reply), "AD" in flags(reply)) == (status, False), reply


def test_a_chain_is_as_secure_as_its_weakest_link(graftd):
    reply = graftd.ask("to-unsigned.nsec-13.example.", do=True)
    assert addresses(reply) == [ADDRESS] and "AD" not in flags(reply)


def test_ad_and_signatures_go_only_to_clients_that_ask_for_them(graftd):
    plain = graftd.dig(SOUND, "+noadflag")
    assert "ad" not in plain.flags and plain.answer == [f"{SOUND} A {ADDRESS}"]
    aware = graftd.dig(SOUND, "+adflag")
    assert "ad" in aware.flags and aware.answer == plain.answer
    assert types(graftd.ask("missing.nsec-13.example.").authority) == ["SOA"]


def test_verdicts_and_proofs_survive_a_restart(lab, leaves):
    internet = lab.internet(leaves, signed=True)
    graftd = lab.graftd(internet)
    for label in ("nsec-13", "nsec3-8"):
        assert_secure(graftd, label)
    assert addresses(graftd.ask("www.forged.example.", cd=True)) == [FORGED]
    graftd.ask("www.unsigned.example.")
    graftd.wait_until_cached("www.unsigned.example.")

    graftd.restart()
    assert_bogus(graftd, "forged")
    internet.stop()
    for label in ("nsec-13", "nsec3-8"):
        assert_secure(graftd, label)
    reply = graftd.ask("www.unsigned.example.", do=True)
    assert addresses(reply) == [ADDRESS] and "AD" not in flags(reply)


def test_what_was_cached_unchecked_is_not_served_once_validation_is_on(lab, internet):
    graftd = lab.graftd(internet, dnssec=dict(validate=False))
    assert addresses(graftd.ask("www.forged.example.")) == [FORGED]
    assert "AD" not in flags(graftd.ask(SOUND, do=True))
    graftd.wait_until_cached("www.forged.example.", SOUND)

    graftd.configure(dnssec=dict(validate=True))
    graftd.restart()
    assert_bogus(graftd, "forged")
    assert "AD" in flags(graftd.ask(SOUND, do=True))


def test_validation_is_on_by_default_and_trusts_only_the_real_root(lab, internet):
    graftd = lab.graftd(internet, start=False)
    del graftd.settings["dnssec"]
    graftd.configure()
    graftd.start()
    reply = graftd.ask(SOUND)
    assert (rcode(reply), error_codes(reply)) == ("SERVFAIL", [EDECode.DNSKEY_MISSING])


def test_a_forged_local_root_zone_is_not_trusted(lab, internet):
    forged = internet.root_zone.edited(r"(\tDS\t\d+ \d+ \d+ )\w+", r"\g<1>" + "0" * 64)
    reply = validator_with_root_zone(lab, internet, forged).ask(SOUND)
    assert (rcode(reply), error_codes(reply)) == ("SERVFAIL", [EDECode.DNSSEC_BOGUS])


@pytest.mark.parametrize("label", ["nsec-13", "nsec3-13"])
def test_delv_validates_a_signed_local_zone(lab, internet, leaves, delv_anchors, label):
    zone = next(zone for zone in leaves if zone.name == f"{label}.example.")
    graftd = lab.graftd(internet, zones=[zone])
    assert "AA" in flags(graftd.ask(f"www.{zone.name}"))
    assert_delv_validates(graftd, delv_anchors, label)


def test_a_negative_anchor_lets_a_broken_zone_through(lab, internet):
    graftd = lab.graftd(internet, dnssec=dict(insecure=["expired.example"]))
    reply = graftd.ask("www.expired.example.", do=True)
    assert addresses(reply) == [ADDRESS] and "AD" not in flags(reply)
    assert_bogus(graftd, "forged")


def test_a_private_zone_under_a_signed_parent_needs_one_insecure_entry_and_says_so(lab, internet):
    graftd = lab.graftd(internet, forward=[route("corp.example", lab.mock(always(ADDRESS)))])
    reply = graftd.ask("www.corp.example.")
    assert rcode(reply) == "SERVFAIL" and "insecure" in error_text(reply)

    graftd.configure(dnssec=dict(insecure=["corp.example"]))
    graftd.restart()
    assert addresses(graftd.ask("www.corp.example.")) == [ADDRESS]


@pytest.mark.parametrize("nsec3", [False, True], ids=["NSEC", "NSEC3"])
def test_cached_proofs_deny_names_that_were_never_asked_for(lab, nsec3):
    internet = lab.internet([sign(leaf_zone("small.example."), nsec3=nsec3)], signed=True)
    graftd = lab.graftd(internet)
    # The zone has two names and so two gaps, which these questions bring into the cache.
    for number in range(30):
        assert rcode(graftd.ask(f"asked{number}.small.example.")) == "NXDOMAIN"
    graftd.ask("ns.small.example.")
    graftd.wait_until_cached("ns.small.example.")
    internet.stop()

    for number in range(30):
        reply = graftd.ask(f"fresh{number}.small.example.", do=True)
        assert (rcode(reply), "AD" in flags(reply)) == ("NXDOMAIN", True)


def test_explain_shows_the_chain_of_trust_and_the_link_that_broke(lab, internet):
    graftd = lab.graftd(internet)
    story = graftd.ctl("explain", SOUND)
    assert all(word in story for word in ("DS", "DNSKEY", "secure"))
    story = graftd.try_ctl("explain", "www.early.example.").stdout
    assert any("early.example" in line and "valid" in line for line in story.splitlines())
