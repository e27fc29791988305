"""Validation on a host whose OpenSSL refuses SHA-1 signatures."""

import os
from dataclasses import replace
from pathlib import Path

from dns.edns import EDECode

from support.clients import run_tool
from support.internet import leaf_zone
from support.messages import error_codes, flags, rcode
from support.zones import sign

ADDRESS = "198.51.100.1"


def signed(label, algorithm, **options):
    return sign(leaf_zone(f"{label}.example.", f"www A {ADDRESS}"), algorithm, **options)


def start_without_sha1(graftd):
    library = graftd.folder / "no_sha1_shim.so"
    run_tool("cc", "-shared", "-fPIC", "-o", library, Path(__file__).parent / "support/no_sha1_shim.c")
    sanitizer = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    graftd.launch(
        [graftd.build / "graftd", "--config", graftd.config_file],
        lambda: graftd.control_socket.exists() and graftd.try_ctl("status").returncode == 0,
        env=os.environ | dict(LD_PRELOAD=str(library), ASAN_OPTIONS=sanitizer),
    )


def test_only_zones_that_have_nothing_but_sha1_become_insecure(lab):
    stripped = signed("stripped", "RSASHA1")
    zones = [
        signed("five", "RSASHA1"),
        signed("seven", "RSASHA1-NSEC3-SHA1", nsec3=True),
        signed("digests", "RSASHA256", digest=1, nsec3=True),
        signed("forged", "RSASHA256").edited(ADDRESS, "203.0.113.66"),
        # Its parent also vouches for a better key, whose signatures are not there.
        replace(stripped, ds=stripped.ds + signed("stripped", "RSASHA256").ds),
    ]
    graftd = lab.graftd(lab.internet(zones, signed=True), start=False)
    start_without_sha1(graftd)

    def outcome(name):
        reply = graftd.ask(f"{name}.example.", do=True)
        return rcode(reply), "AD" in flags(reply)

    for label in ("five", "seven"):
        assert outcome(f"www.{label}") == ("NOERROR", False)
        assert outcome(f"missing.{label}") == ("NXDOMAIN", False)
    assert error_codes(graftd.ask("www.five.example.")) == [EDECode.UNSUPPORTED_DNSKEY_ALGORITHM]
    assert outcome("www.digests") == ("NOERROR", True)
    assert outcome("missing.digests") == ("NXDOMAIN", True)
    assert outcome("www.forged") == outcome("www.stripped") == ("SERVFAIL", False)
    graftd.wait_for_log("OpenSSL refuses SHA-1 signatures")
