"""One of the root's two anchors is revoked (RFC 5011), in a key set too large for UDP."""

import itertools
import signal
from typing import NamedTuple

import pytest

from support.clients import Tcp, ask
from support.internet import leaf_zone
from support.messages import addresses, error_codes, flags, rcode
from support.mock import route
from support.rollover import RootKey, ValidatingUnbound, resign_root
from support.waiting import eventually
from support.zones import sign

ADDRESS = "198.51.100.1"
DNSKEY_MISSING = 9
REVOKE = 0x80


class Keys(NamedTuple):
    old: RootKey
    new: RootKey
    zsk: RootKey


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("root-keys")
    return Keys(RootKey(folder / "old", "-k"), RootKey(folder / "new", "-k"), RootKey(folder / "zsk"))


class Rollover:
    """The root starts with both anchors published, and the new one signing."""

    def __init__(self, lab, keys, form, path):
        self.lab, self.keys = lab, keys
        self.internet = lab.internet([sign(leaf_zone("shop.example.", f"* A {ADDRESS}"))], signed=True)
        self.internet.anchor = getattr(keys.old, form) + getattr(keys.new, form)
        self.forwarder = None
        self.publish([keys.new], [keys.old])
        if path == "forwarded":
            self.forwarder = lab.server(ValidatingUnbound, self.internet, self.internet.anchor)

    def publish(self, signers, others=(), key_ttl=3600):
        resign_root(self.internet, [*signers, self.keys.zsk], others, key_ttl=key_ttl)
        if self.forwarder:  # which forgets the earlier keys
            self.forwarder.stop()
            self.forwarder.start()

    def revoke(self, **options):
        self.publish([self.keys.new, self.keys.old.revoked()], **options)
        whole = ask(self.internet.root.endpoint, ".", "DNSKEY", do=True, over=Tcp)
        assert len(whole.to_wire()) > 1232
        assert "TC" in flags(ask((self.forwarder or self.internet.root).endpoint, ".", "DNSKEY", do=True))

    def graftd(self, **settings):
        forward = [route(".", self.forwarder)] if self.forwarder else []
        return self.lab.graftd(self.internet, forward=forward, **settings)

    def wait_for_revocation(self, graftd):
        graftd.wait_for_log(f"key {self.keys.old.tag} of . is revoked")
        eventually(lambda: (graftd.state / "anchors").exists(), "the revocation is stored")

    def check_that_only_the_new_key_is_trusted(self, graftd):
        assert trusts(graftd, self.keys.new) and not trusts(graftd, self.keys.old)

        # As one who had stolen the old key would sign. It deceives a resolver that missed the revocation.
        self.publish([self.keys.old], [self.keys.new])
        assert validates(self.graftd(), "www")
        graftd.ctl("cache", "flush")
        reply = graftd.ask("stolen.shop.example.", do=True)
        assert (rcode(reply), error_codes(reply)) == ("SERVFAIL", [DNSKEY_MISSING])

        self.publish([self.keys.new])
        graftd.ctl("cache", "flush")
        assert validates(graftd, "afterwards")


@pytest.fixture(params=["ds-iterated", "dnskey-iterated", "ds-forwarded", "dnskey-forwarded"])
def rollover(lab, keys, request):
    return Rollover(lab, keys, *request.param.split("-"))


def validates(graftd, label):
    reply = graftd.ask(f"{label}.shop.example.", do=True)
    return addresses(reply) == [ADDRESS] and "AD" in flags(reply)


def trusts(graftd, key):
    """By the root key sentinel (RFC 8509)."""
    is_anchor = validates(graftd, f"root-key-sentinel-is-ta-{key.tag:05}")
    assert validates(graftd, f"root-key-sentinel-not-ta-{key.tag:05}") != is_anchor
    return is_anchor


def serves_revoked_key(graftd):
    reply = graftd.ask(".", "DNSKEY", do=True, over=Tcp)
    assert "AD" in flags(reply)
    return any(key.flags & REVOKE for key in reply.answer[0])


def test_a_cold_start_validates_and_learns_of_the_revocation(rollover):
    rollover.revoke()
    graftd = rollover.graftd()
    assert validates(graftd, "www")
    rollover.wait_for_revocation(graftd)
    assert serves_revoked_key(graftd)
    rollover.check_that_only_the_new_key_is_trusted(graftd)


def test_a_warm_cache_validates_throughout_and_learns_of_it_when_the_old_set_expires(rollover, keys):
    rollover.publish([keys.new], [keys.old], key_ttl=3)
    graftd = rollover.graftd()
    assert validates(graftd, "www") and trusts(graftd, keys.old)
    graftd.wait_until_cached("www.shop.example.")
    rollover.revoke()

    def has_learnt():
        assert validates(graftd, "www")
        denial = graftd.ask(f"absent{next(numbers)}.", do=True)
        assert rcode(denial) == "NXDOMAIN" and "AD" in flags(denial)
        return serves_revoked_key(graftd)

    numbers = itertools.count()
    eventually(has_learnt, "the new key set is fetched")
    rollover.wait_for_revocation(graftd)
    rollover.check_that_only_the_new_key_is_trusted(graftd)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL], ids=["stopped", "killed"])
def test_the_revocation_outlasts_a_restart_and_a_reload(rollover, keys, ending):
    rollover.revoke()
    graftd = rollover.graftd()
    assert validates(graftd, "www")
    rollover.wait_for_revocation(graftd)
    graftd.stop(ending)

    rollover.publish([keys.new])  # so that it cannot be learnt again
    graftd.start()
    assert validates(graftd, "www") and not trusts(graftd, keys.old)
    graftd.write("anchors", keys.new.ds + keys.old.dnskey)
    graftd.reload()
    rollover.check_that_only_the_new_key_is_trusted(graftd)


def test_a_revocation_while_graftd_is_stopped_is_learnt_despite_the_saved_cache(rollover, keys):
    rollover.publish([keys.new], [keys.old], key_ttl=5)
    graftd = rollover.graftd()
    assert validates(graftd, "www")
    graftd.wait_until_cached("www.shop.example.")
    graftd.stop()
    rollover.revoke()

    graftd.start()
    assert graftd.has_cached("www.shop.example.") and validates(graftd, "www") and validates(graftd, "other")
    eventually(lambda: serves_revoked_key(graftd), "the new key set is fetched")
    rollover.wait_for_revocation(graftd)
    rollover.check_that_only_the_new_key_is_trusted(graftd)


def test_a_revoked_key_cannot_vouch_for_the_set_that_revokes_it(rollover, keys):
    rollover.publish([keys.old.revoked()], [keys.new])
    graftd = rollover.graftd()
    assert rcode(graftd.ask("www.shop.example.", do=True)) == "SERVFAIL"
    rollover.wait_for_revocation(graftd)


def test_a_revoke_bit_without_the_keys_own_signature_revokes_nothing(rollover, keys):
    rollover.publish([keys.new], [keys.old.revoked()])
    graftd = rollover.graftd()
    assert validates(graftd, "www")
    graftd.wait_until_cached("www.shop.example.")
    assert trusts(graftd, keys.old)


def test_the_log_says_so_if_the_revoked_key_was_the_only_anchor(lab, keys):
    rollover = Rollover(lab, keys, "ds", "iterated")
    rollover.internet.anchor = keys.old.ds
    rollover.revoke()
    graftd = rollover.graftd()
    graftd.ask("www.shop.example.")
    graftd.wait_for_log(". has no trust anchor left")
