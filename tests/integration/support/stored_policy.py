"""As stored_state.py, for what release 1.0.0 did not store: records, rules, patterns and missing domains."""

import shutil

from .internet import leaf_zone
from .messages import addresses, rcode
from .mock import always, route
from .stored_state import ARCHIVES, format_of
from .waiting import eventually

POLICY_ARCHIVES = ARCHIVES / "policy"
FORWARDED = "198.51.100.1"
KID = "127.0.1.1"

# By name and client.
EXPECTED = {
    ("nas.example.", None): ["192.0.2.1"],
    ("nas.example.", KID): ["192.0.2.2"],
    ("ad1.example.", None): "NXDOMAIN",
    ("ad2.example.", None): [FORWARDED],
    ("games.example.", None): [FORWARDED],
    ("games.example.", KID): "NXDOMAIN",
    ("www.example.", "127.0.1.9"): "NXDOMAIN",
    ("www.office.", None): [FORWARDED],
}


def _configured(lab, *internet):
    graftd = lab.graftd(*internet, start=False)
    upstream = lab.mock(always(FORWARDED))
    graftd.configure(
        dnssec=dict(validate=True, insecure=["example."]),
        forward=[route("example.", upstream), route("office.", upstream)],
        view=[dict(name="kids", clients=[KID])],
    )
    return graftd


def store(lab, folder):
    graftd = _configured(lab, lab.internet([leaf_zone("shop.example.")], signed=True))
    graftd.start()
    graftd.ctl("record", "add", "nas.example A 192.0.2.1")
    graftd.ctl("record", "add", "nas.example A 192.0.2.2", "--view", "kids")
    graftd.ctl("blocklist", "load", "patterns", "-", input="||ad*.example^\n")
    graftd.ctl("blocklist", "load", "zone", "-", input="$TTL 60\n32.9.1.0.127.rpz-client-ip CNAME .\n")
    graftd.ctl("allow", "ad2.example")
    graftd.ctl("block", "games.example", "--view", "kids")
    graftd.ask("www.office.")
    eventually((graftd.state / "missing-domains").exists, "the root's denial is stored")
    graftd.ctl("cache", "flush")
    graftd.stop()
    shutil.copytree(graftd.state, folder / "state")


def observe(lab, folder):
    """With the Internet down. Returns what is found, as in EXPECTED, and the log."""
    graftd = _configured(lab)
    shutil.copytree(folder / "state", graftd.state)
    graftd.start()
    replies = {(name, client): graftd.ask(name, source=client) for name, client in EXPECTED}
    return {key: addresses(reply) or rcode(reply) for key, reply in replies.items()}, graftd.log


def formats(folder):
    return {format_of(file) for file in (folder / "state").rglob("*") if file.is_file()} - {None}
