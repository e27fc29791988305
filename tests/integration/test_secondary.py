"""Zones that come from primaries: transfers, NOTIFY, the SOA's timers and TSIG."""

import signal
import time
from dataclasses import replace

import dns.flags
import dns.message
import dns.opcode
import dns.rcode
import dns.tsig
import pytest

from support.clients import Tcp, Udp
from support.graftd import run_program
from support.messages import addresses, rcode, rrset
from support.network import free_endpoint
from support.primaries import (
    HANG_UP,
    Bind,
    Key,
    Knot,
    in_sequence,
    parse,
    reply_with,
    rrsets,
    served_serial,
)
from support.waiting import eventually
from support.zones import Zone, make_zone, sign

NAME = "corp.example."
KEY = Key()


def version(serial, records="", timers=None):
    """In each, www has an address of its own."""
    zone = make_zone(NAME, f"www A 192.0.2.{serial % 256}\n{records}", serial=serial)
    return zone.edited("7200 900 604800", timers) if timers else zone


def follow(graftd, *primaries, key=None):
    zone = dict(name=NAME, primaries=[primary.endpoint for primary in primaries])
    graftd.configure(
        zone=[zone | dict(key=key.name) if key else zone], key=[key.table(graftd)] if key else []
    )
    graftd.start()
    return graftd


def secondary_of(lab, *primaries, key=None):
    return follow(lab.graftd(start=False), *primaries, key=key)


def status(graftd, name=NAME):
    transfers = graftd.request("transfer list")[0]["transfers"]
    return next(transfer for transfer in transfers if transfer["name"] == name)


def wait_for_serial(graftd, serial):
    eventually(lambda: status(graftd).get("serial") == serial, f"serial {serial} has arrived")
    assert served_serial(graftd, NAME) == serial


def wait_for_state(graftd, state):
    eventually(lambda: status(graftd)["state"] == state, f"the zone is {state}")


def wait_for_log(graftd, text):
    eventually(lambda: text in graftd.log, f"the log says {text}")


def www(graftd):
    reply = graftd.ask(f"www.{NAME}")
    return addresses(reply) or rcode(reply)


def dumped(graftd):
    return parse(Zone(NAME, graftd.ctl("zone", "dump", NAME)))


def pair(lab, key=None, zone=version(1)):
    """A primary, and a secondary that has its zone."""
    primary = lab.scripted_primary(zone, key)
    graftd = secondary_of(lab, primary, key=key)
    wait_for_state(graftd, "current")
    return primary, graftd


def refresh(graftd, *options):
    graftd.ctl("transfer", "refresh", NAME, *options)


@pytest.mark.parametrize("server", [Bind, Knot])
class TestRealPrimaries:
    def start(self, lab, server, zone, key=KEY, our_key=KEY):
        graftd = lab.graftd(start=False)
        primary = lab.real_primary(server, zone, key, graftd.endpoint)
        return primary, follow(graftd, primary, key=our_key)

    def test_a_zone_arrives_whole_and_then_by_notify_and_changes(self, lab, server):
        hosts = "\n".join(f"host{n} TXT {'x' * 100}" for n in range(3000))
        primary, graftd = self.start(lab, server, version(1, f"{hosts}\nold MX 5 www"))
        wait_for_serial(graftd, 1)
        assert dumped(graftd) == parse(primary.zone)

        changed = [
            version(2, f"{hosts}\nold CNAME www\n*.Wild SRV 1 2 3 www\nsub NS ns.sub\nns.sub AAAA ::2"),
            version(3, hosts.replace("xx", "y", 1000) + "\nold 60 CNAME www"),
        ]
        for serial, zone in enumerate(changed, start=2):
            primary.publish(zone)
            wait_for_serial(graftd, serial)
            wait_for_log(graftd, f"serial {serial} from {primary.endpoint} by IXFR")
            assert dumped(graftd) == parse(zone)
        assert graftd.ask(f"old.{NAME}").answer[0].ttl == 60
        assert "failed" not in graftd.log and "refused" not in graftd.log
        assert KEY.secret not in graftd.log + graftd.ctl("transfer", "list")

        primary.stop()
        graftd.stop(signal.SIGKILL)
        graftd.start()
        assert dumped(graftd) == parse(changed[-1])

    @pytest.mark.parametrize("nsec3", [False, True])
    def test_a_zone_that_is_signed_anew_is_followed(self, lab, server, nsec3):
        primary, graftd = self.start(lab, server, sign(version(1, "a A 192.0.2.9"), nsec3=nsec3))
        wait_for_serial(graftd, 1)
        zone = sign(version(2, "b A 192.0.2.9"), nsec3=nsec3)
        primary.publish(zone)
        # BIND keeps no differences for this NSEC3 zone, and answers IXFR with all of it.
        method = "AXFR" if nsec3 and server is Bind else "IXFR"
        wait_for_log(graftd, f"serial 2 from {primary.endpoint} by {method}")
        assert dumped(graftd) == parse(zone)

    @pytest.mark.parametrize("algorithm", ["hmac-sha1", "hmac-sha224", "hmac-sha384", "hmac-sha512"])
    def test_every_algorithm_works(self, lab, server, algorithm):
        key = Key("Other.Key.", algorithm)
        _, graftd = self.start(lab, server, version(1), key, key)
        wait_for_serial(graftd, 1)

    @pytest.mark.parametrize(
        "our_key, cause",
        [(Key(), "BADSIG"), (replace(KEY, name="other."), "BADKEY"), (None, "the primary answered")],
    )
    def test_the_wrong_key_is_explained(self, lab, server, our_key, cause):
        _, graftd = self.start(lab, server, version(1), our_key=our_key)
        eventually(lambda: cause in status(graftd).get("error", ""), f"the status says {cause}")
        assert status(graftd)["state"] == "waiting"
        assert www(graftd) == "SERVFAIL"


def failing_with(code):
    def fault(query, _replies):
        reply = reply_with(query)
        reply.set_rcode(dns.rcode.from_text(code))
        return [reply]

    return fault


def inserting(record):
    return lambda query, replies: [*replies[:-1], reply_with(query, rrset(record)), replies[-1]]


def altered(_query, replies):
    wires = in_sequence(replies)
    return [wire.replace(bytes([192, 0, 2, 2]), bytes([192, 0, 2, 66])) for wire in wires]


def truncate_mac(message, size):
    """As bytes, with the start of the right MAC."""
    wire = message.to_wire()
    mac = message.tsig[0].mac
    rdata = message.tsig[0].to_wire()
    short = message.tsig[0].replace(mac=mac[:size]).to_wire()
    return wire[: -len(rdata) - 2] + len(short).to_bytes(2, "big") + short


FAULTS = {
    "cut off": (lambda _, replies: [*in_sequence(replies)[:-1], HANG_UP], "closed the connection"),
    "stalled": (lambda _, replies: replies[:-1], "stalled for 15 seconds"),
    "refused": (failing_with("REFUSED"), "the primary answered REFUSED"),
    "malformed": (lambda _, replies: [in_sequence(replies)[0][:-3]], "malformed"),
    "altered": (altered, "BADSIG"),
    "unsigned": (lambda _, replies: in_sequence(replies, range(len(replies))), "the reply is not signed"),
    "unsigned end": (lambda _, replies: in_sequence(replies, [len(replies) - 1]), "last message is not"),
    "short MAC": (lambda _, replies: [truncate_mac(replies[0], 16)], "BADTRUNC"),
    "no MAC": (lambda _, replies: [truncate_mac(replies[0], 0)], "impossible size"),
    "bad zone": (inserting(f"www.{NAME} 60 CNAME elsewhere."), "CNAME"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_faulty_transfer_changes_nothing_and_is_explained(lab, name):
    fault, cause = FAULTS[name]
    primary, graftd = pair(lab, KEY)
    primary.zone = version(2)
    primary.faults = {"IXFR": failing_with("NOTIMP"), "AXFR": fault}
    refresh(graftd)
    wait_for_state(graftd, "failing")
    assert cause in status(graftd)["error"]
    wait_for_log(graftd, cause)
    assert dumped(graftd) == parse(version(1))

    del primary.faults["AXFR"]
    refresh(graftd)
    wait_for_serial(graftd, 2)
    assert www(graftd) == ["192.0.2.2"]


def test_messages_between_two_signed_ones_need_no_signature(lab):
    primary = lab.scripted_primary(version(1), KEY)
    primary.faults["AXFR"] = lambda _, replies: in_sequence(replies, [1, 2])
    wait_for_serial(secondary_of(lab, primary, key=KEY), 1)


def test_changes_that_do_not_fit_the_copy_give_way_to_the_whole_zone(lab):
    primary, graftd = pair(lab)
    old, new = rrsets(version(1))[0], rrsets(version(2))[0]
    absent = rrset(f"absent.{NAME} 60 A 192.0.2.99")
    primary.zone = version(2)
    primary.faults["IXFR"] = lambda query, _: [reply_with(query, new, old, absent, new, new)]
    refresh(graftd)
    wait_for_serial(graftd, 2)
    assert primary.queries[-3:] == ["SOA", "IXFR", "AXFR"]
    assert dumped(graftd) == parse(version(2))


def test_records_from_outside_the_zone_are_left_out(lab):
    primary = lab.scripted_primary(version(1))
    primary.faults["AXFR"] = inserting("bank.example. 60 A 192.0.2.66")
    graftd = secondary_of(lab, primary)
    wait_for_serial(graftd, 1)
    assert "bank" not in graftd.ctl("zone", "dump", NAME)
    wait_for_log(graftd, "left out 1 record")


def test_a_primary_that_refuses_queries_is_still_asked_for_transfers(lab):
    primary = lab.scripted_primary(version(1))
    primary.faults["SOA"] = failing_with("REFUSED")
    graftd = secondary_of(lab, primary)
    wait_for_serial(graftd, 1)
    primary.zone = version(2)
    refresh(graftd)
    wait_for_serial(graftd, 2)


def test_serials_wrap_and_go_back_only_on_request(lab):
    primary, graftd = pair(lab, zone=version(2**32 - 1))
    primary.zone = version(5)
    refresh(graftd)
    wait_for_serial(graftd, 5)

    primary.zone = version(4)
    refresh(graftd)
    wait_for_log(graftd, "its serial 4 is behind our 5")
    assert www(graftd) == ["192.0.2.5"]
    refresh(graftd, "--full")
    wait_for_serial(graftd, 4)


def test_the_next_primary_stands_in_for_one_that_fails(lab):
    absent = lab.scripted_primary(version(1), start=False)
    silent, broken, sound = (lab.scripted_primary(version(serial)) for serial in (2, 3, 4))
    silent.faults["SOA"] = lambda *_: []
    broken.faults["AXFR"] = FAULTS["cut off"][0]
    graftd = secondary_of(lab, absent, silent, broken, sound)
    wait_for_serial(graftd, 4)
    wait_for_log(graftd, f"SOA from {absent.endpoint} failed: Connection refused")
    wait_for_log(graftd, f"SOA from {silent.endpoint} failed: no answer")


def test_a_silent_primary_holds_up_neither_other_zones_nor_the_exit(lab):
    silent, sound = (lab.scripted_primary(version(1)) for _ in range(2))
    silent.faults = {"SOA": failing_with("REFUSED"), "AXFR": lambda *_: []}
    stuck = [dict(name=f"a{n}.example.", primaries=[silent.endpoint]) for n in range(100)]
    graftd = lab.graftd(zone=[*stuck, dict(name=NAME, primaries=[sound.endpoint])])
    wait_for_serial(graftd, 1)
    eventually(lambda: "AXFR" in silent.queries, "a transfer is under way")
    graftd.stop()
    assert "stalled" not in graftd.log


def test_the_soa_times_refresh_retry_and_expiry(lab):
    primary, graftd = pair(lab, zone=version(1, timers="2 1 4"))
    primary.zone = version(2, timers="2 1 4")
    wait_for_serial(graftd, 2)

    primary.stop()
    wait_for_state(graftd, "expired")
    eventually(lambda: www(graftd) == "SERVFAIL", "the zone is no longer served")
    graftd.restart()
    assert www(graftd) == "SERVFAIL"

    primary.zone = version(1)
    primary.start()
    wait_for_serial(graftd, 1)


def test_an_unchanged_serial_renews_the_copy_without_a_transfer(lab):
    primary, graftd = pair(lab, zone=version(1, timers="2 1 600"))
    first = status(graftd)["confirmed"]
    eventually(lambda: status(graftd)["confirmed"] > first, "the copy is confirmed again")
    assert [kind for kind in primary.queries if kind != "SOA"] == ["AXFR"]


@pytest.mark.parametrize("kind", ["zone", "blocklist"])
def test_a_copy_is_renewed_even_on_a_full_disk(lab, kind):
    primary = lab.scripted_primary(version(1, timers="2 1 600"))
    names = dict(name=NAME) if kind == "zone" else dict(name="feed", zone=NAME)
    graftd = lab.graftd(start=False)
    graftd.configure(**{kind: [names | dict(primaries=[primary.endpoint])]})
    graftd.start()
    wait_for_state(graftd, "current")
    with graftd.no_room_past(40):
        filled = time.time()
        eventually(lambda: status(graftd)["confirmed"] > filled, "the copy is confirmed again")


def test_a_start_gives_a_copy_the_same_least_lifetime_as_a_refresh_does(lab):
    primary, graftd = pair(lab, zone=version(1, timers="7200 900 0"))
    primary.stop()
    graftd.restart()
    assert www(graftd) == ["192.0.2.1"]


def test_the_last_copy_is_served_from_the_start_while_the_primary_is_silent(lab):
    primary, graftd = pair(lab)
    primary.faults["SOA"] = lambda *_: []
    graftd.restart()
    assert www(graftd) == ["192.0.2.1"]


def notify(name=NAME, key=None):
    message = dns.message.make_query(name, "SOA")
    message.flags = dns.flags.AA
    message.set_opcode(dns.opcode.NOTIFY)
    if key:
        message.use_tsig(key.tsig)
    return message


def send(graftd, message, over=Udp, source=None):
    """Returns the reply as bytes."""
    with over(graftd.endpoint, source) as client:
        client.send(message)
        return client.receive_wire()


def rcode_in(wire):
    return dns.rcode.to_text(wire[3] & 0xF)


@pytest.mark.parametrize("over", [Udp, Tcp])
@pytest.mark.parametrize("key", [None, KEY])
def test_a_notify_is_answered_and_brings_the_new_version(lab, over, key):
    primary, graftd = pair(lab, key)
    primary.zone = version(2)
    message = notify(key=key)
    wire = send(graftd, message, over)
    reply = dns.message.from_wire(wire, keyring=key and key.tsig, request_mac=message.mac)
    assert message.is_response(reply) and rcode(reply) == "NOERROR"
    assert reply.had_tsig == bool(key)
    wait_for_serial(graftd, 2)


def test_the_primary_that_notifies_is_asked_first(lab):
    behind = lab.scripted_primary(version(1))
    ahead = lab.scripted_primary(version(2), start=False)
    ahead.endpoint = free_endpoint("127.0.0.2")
    ahead.start()
    graftd = secondary_of(lab, behind, ahead)
    wait_for_serial(graftd, 1)
    send(graftd, notify(), source="127.0.0.2")
    wait_for_serial(graftd, 2)


def test_a_notify_that_cannot_be_trusted_starts_nothing(lab, monkeypatch):
    primary, graftd = pair(lab, KEY)
    asked = list(primary.queries)

    assert rcode_in(send(graftd, notify(key=KEY), source="127.0.0.9")) == "REFUSED"
    assert rcode_in(send(graftd, notify("other.example.", KEY))) == "REFUSED"
    assert rcode_in(send(graftd, notify())) == "REFUSED"
    assert rcode_in(send(graftd, truncate_mac(notify(key=KEY), 4))) == "FORMERR"

    with monkeypatch.context() as patch:
        an_hour_ago = time.time() - 3600
        patch.setattr(time, "time", lambda: an_hour_ago)
        stale = notify(key=KEY).to_wire()
    stranger = replace(KEY, name="other.")
    for message, key, error in [
        (notify(key=Key()), KEY, dns.tsig.PeerBadSignature),
        (notify(key=stranger), stranger, dns.tsig.PeerBadKey),
        (stale, KEY, dns.tsig.PeerBadTime),
        (truncate_mac(notify(key=KEY), 16), KEY, dns.tsig.PeerBadTruncation),
    ]:
        wire = send(graftd, message)
        assert rcode_in(wire) == "NOTAUTH"
        with pytest.raises(error):
            dns.message.from_wire(wire, keyring=key.tsig)

    wait_for_log(graftd, "refused a NOTIFY from 127.0.0.9")
    assert status(graftd)["refresh-in"] > 3600 and primary.queries == asked


def test_graftctl_shows_a_secondary_and_does_not_change_it(lab):
    primary, graftd = pair(lab)
    assert f"zone {NAME}: current\n  primaries   {primary.endpoint}\n" in graftd.ctl("transfer", "list")
    assert graftd.try_ctl("zone", "load", NAME, "-", input=version(2).text).returncode == 1
    assert "no secondary zone" in graftd.try_ctl("transfer", "refresh", "other.example").stderr


@pytest.mark.parametrize(
    "zone, key, cause",
    [
        (dict(primaries=[]), {}, "at least one primary"),
        (dict(primaries=["ns.example"]), {}, "zone.primaries"),
        (dict(primaries=["127.0.0.1"], file="db"), {}, "not both"),
        (dict(file="db", key="xfer"), {}, 'only with "primaries"'),
        (dict(primaries=["127.0.0.1"], key="xfr"), {}, 'there is no [[key]] named "xfr."'),
        (dict(primaries=["127.0.0.1"]), dict(algorithm="hmac-md5"), "hmac-sha256"),
        (dict(primaries=["127.0.0.1"]), dict(secret_file="absent"), "No such file"),
        (dict(primaries=["127.0.0.1"]), dict(secret_file="bind.key"), "in base64, and nothing else"),
    ],
)
def test_a_bad_setting_is_named_and_the_secret_is_not(lab, zone, key, cause):
    graftd = lab.graftd(start=False)
    graftd.write("bind.key", f'key "xfer" {{ secret "{KEY.secret}"; }};')
    graftd.configure(zone=[dict(name=NAME) | zone], key=[KEY.table(graftd) | key])
    result = run_program(graftd.build / "graftd", "--check", "--config", graftd.config_file)
    assert result.returncode != 0 and cause in result.stderr
    assert KEY.secret[:8] not in result.stderr


def test_checking_the_config_asks_no_primary(lab):
    primary = lab.scripted_primary(version(1), KEY)
    graftd = lab.graftd(start=False)
    graftd.configure(
        zone=[dict(name=NAME, primaries=[primary.endpoint], key="XFER")], key=[KEY.table(graftd)]
    )
    result = run_program(graftd.build / "graftd", "--check", "--config", graftd.config_file)
    assert result.returncode == 0, result.stderr
    assert not primary.queries
