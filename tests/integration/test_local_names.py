"""[local] and `graftctl record`: single names, hosts files and lease files."""

import ipaddress
import signal
import socket
import struct
import time

import pytest

from support.dnsmasq import Dnsmasq
from support.graftd import run_program
from support.host_clock import HostClock
from support.messages import addresses, flags, rcode, types
from support.metrics import Scrape
from support.mock import always, route
from support.namespace import ip
from support.network import free_endpoint
from support.supervisor import Supervisor
from support.waiting import eventually
from support.zones import make_zone

PUBLIC = "198.51.100.1"
NAS = "192.168.1.10"
OTHER = "192.168.1.11"
KEA_HEAD = "address,hwaddr,client_id,valid_lifetime,expire,subnet_id,fqdn_fwd,fqdn_rev,hostname,state\n"
# The file `records` in format 1, with "nas.lan 60 A 192.168.1.10".
RECORDS_1 = bytes.fromhex(
    "67726166746400007265636f72647300000000010000001d6e61732e6c616e2e093630"
    "09494e0941093139322e3136382e312e31307228323c000000005f001741"
)


def start(lab, **settings):
    return lab.forwarding_to(lab.mock(always(PUBLIC)), **settings)


def pointers(graftd, address):
    reply = graftd.ask(ipaddress.ip_address(address).reverse_pointer, "PTR")
    return [str(record) for rrset in reply.answer for record in rrset]


def denial(reply):
    assert "AA" in flags(reply) and types(reply.authority) == ["SOA"] and not addresses(reply)
    return rcode(reply)


def wait_for(graftd, name, *expected):
    eventually(lambda: addresses(graftd.ask(name)) == list(expected), f"{name} has {expected}")


def replace(file, text):
    draft = file.with_name(".draft")
    draft.write_text(text)
    draft.rename(file)


def lease(address, name, ends=0):
    return f"{ends} 02:00:00:00:00:01 {address} {name} *\n"


def check(graftd):
    return run_program(graftd.build / "graftd", "--check", "--config", graftd.config_file)


@pytest.fixture(scope="module")
def home(module_lab):
    def upstream(query):
        if str(query.name).lower() == "outside.example.":
            return query.reply("outside.example. 60 CNAME one.example.")
        return always(PUBLIC)(query)

    records = [
        f"nas A {NAS}",
        f"second.lan A {NAS}",
        "nas AAAA fd00::10",
        "*.dev.lan 5 A 127.0.0.1",
        f"own.dev.lan A {OTHER}",
        "11.1.168.192.in-addr.arpa PTR written.lan",
        "tv.lan CNAME nas.lan",
        "out.lan CNAME www.example",
        "loop.lan CNAME loop.lan",
        *(f"{name} A 10.0.0.1" for name in ("one.example", "www.shop.example", "ads.example", "a.b.lan")),
    ]
    (module_lab.folder / "ads").write_text("ads.example\n")
    server = module_lab.mock(upstream)
    return module_lab.graftd(
        forward=[route(".", server), route("office.lan", server)],
        local=dict(records=records, domain="lan"),
        filter=dict(rebinding=True, single_label=True),
        blocklist=[dict(name="ads", file=module_lab.folder / "ads")],
        zones=[
            make_zone("shop.example.", f"www A {PUBLIC}\nweb CNAME www\nmail A {PUBLIC}"),
            make_zone("lab.lan.", f"www A {OTHER}"),
        ],
    )


@pytest.mark.parametrize(
    "name, address",
    [
        *((name, NAS) for name in ("nas.", "NAS.lan.", "tv.lan.")),
        *((name, "127.0.0.1") for name in ("x.dev.lan.", "x.y.dev.lan.")),
        *((name, OTHER) for name in ("own.dev.lan.", "www.lab.lan.")),
        *((name, "10.0.0.1") for name in ("www.shop.example.", "web.shop.example.", "ads.example.")),
        ("mail.shop.example.", PUBLIC),
    ],
)
@pytest.mark.parametrize("rd", [True, False])
def test_a_listed_name_wins_over_zones_lists_and_the_filter(home, name, address, rd):
    reply = home.ask(name, rd=rd)
    assert addresses(reply) == [address] and "AA" in flags(reply)


def test_other_names_resolve_as_before(home):
    for name in "two.example.", "below.one.example.", "pc.office.lan.":
        assert addresses(home.ask(name)) == [PUBLIC]


def test_denials(home):
    for name, rrtype in ("one.example.", "AAAA"), ("lan.", "A"), ("b.lan.", "A"), ("dev.lan.", "A"):
        assert denial(home.ask(name, rrtype)) == "NOERROR"
    for name in "unknown.lan.", "below.nas.lan.":
        assert denial(home.ask(name)) == "NXDOMAIN"


def test_aliases_lead_in_and_out(home):
    assert addresses(home.ask("out.lan.")) == [PUBLIC]
    assert addresses(home.ask("outside.example.")) == ["10.0.0.1"]
    assert types(home.ask("tv.lan.", "CNAME").answer) == ["CNAME"]
    assert rcode(home.ask("loop.lan.")) == "SERVFAIL"


def test_an_address_points_to_its_first_name_unless_a_record_says_otherwise(home):
    assert pointers(home, NAS) == pointers(home, "fd00::10") == ["nas.lan."]
    assert pointers(home, OTHER) == ["written.lan."]


def test_explain_names_the_source(home):
    assert "nas.lan. is a local name, from config" in home.explain("tv.lan")
    assert "is in local.domain, and is not a local name" in home.explain("unknown.lan")


def test_a_reload_applies_the_section_or_nothing(lab):
    graftd = start(lab)
    graftd.reload(local=dict(hosts=graftd.write("hosts", f"{NAS} nas\n"), domain="lan"))
    assert addresses(graftd.ask("nas.lan.")) == [NAS]
    graftd.configure(local=dict(domain="home", hosts=graftd.write("bad", "nonsense\n")))
    assert "bad:1: 'nonsense' is not an address" in graftd.try_ctl("reload").stderr
    assert addresses(graftd.ask("nas.lan.")) == [NAS]
    del graftd.settings["local"]
    graftd.reload()
    assert addresses(graftd.ask("nas.lan.")) == [PUBLIC]


@pytest.mark.parametrize(
    "local, cause",
    [
        (dict(records=["nas.lan A 1.2.3"]), "local.records"),
        (dict(records=["a.lan A 10.0.0.1", "a.lan CNAME b.lan"]), "has a CNAME and another record"),
        (dict(records=["a.lan DNAME b.lan"]), "cannot have a record of type DNAME"),
        (dict(domain="."), "it must be a domain"),
        (dict(hosts=["absent"]), "absent: cannot open"),
    ],
)
def test_check_finds_faults(lab, local, cause):
    result = check(lab.graftd(start=False, local=local))
    assert result.returncode == 1 and cause in result.stderr


def test_a_bad_lease_file_is_a_warning_and_a_missing_one_is_none(lab):
    graftd = lab.graftd(start=False, local=dict(leases=["leases"]))
    assert (check(graftd).returncode, check(graftd).stderr) == (0, "")
    graftd.write("leases", "17 cut\n")
    result = check(graftd)
    assert result.returncode == 0 and "leases:1: this is not a whole lease" in result.stderr


def test_a_hosts_file_is_followed_and_a_bad_one_leaves_the_last_good_version(lab):
    file, page = lab.folder / "hosts", free_endpoint()
    file.write_text(f"{NAS} nas.lan\r\n", encoding="utf-16")
    graftd = start(lab, local=dict(hosts=[file]), metrics=dict(listen=page))
    assert addresses(graftd.ask("nas.lan.")) == [NAS]
    file.write_text(f"{OTHER} nas.lan\n")
    wait_for(graftd, "nas.lan.", OTHER)

    replace(file, f"{NAS} nas.lan\n192.168.")
    eventually(lambda: Scrape(page)("file_failing", file=str(file)) == 1, "the file is failing")
    assert addresses(graftd.ask("nas.lan.")) == [OTHER]
    replace(file, f"{NAS} nas.lan tv.lan\n")
    eventually(lambda: Scrape(page)("file_failing", file=str(file)) == 0, "the file is sound")
    assert addresses(graftd.ask("tv.lan.")) == [NAS] and Scrape(page)("local_records", source="hosts") == 2
    graftd.wait_for_log("is sound again")
    assert graftd.log.count("its last good version stays") == 1


def test_files_come_and_go_in_a_folder(lab):
    folder = lab.folder / "hosts.d"
    folder.mkdir()
    (folder / "a~").write_text("an editor's copy\n")
    graftd = start(lab, local=dict(hosts=[folder], domain="lan"))
    replace(folder / "a", f"{NAS} nas\n")
    wait_for(graftd, "nas.lan.", NAS)

    folder.rename(lab.folder / "away")
    graftd.wait_for_log("hosts.d/a: cannot open")
    assert addresses(graftd.ask("nas.lan.")) == [NAS]
    (lab.folder / "away").rename(folder)
    (folder / "a").unlink()
    wait_for(graftd, "nas.lan.")


def test_a_lease_takes_no_name_that_it_should_not(lab):
    file = lab.folder / "leases"
    names = ["nas", "wpad", "isatap", "a_b", "www.bank.example", "com", "mail", "laptop"]
    graftd = start(
        lab,
        local=dict(records=[f"nas.lan A {NAS}"], leases=[file], domain="lan"),
        zones=[make_zone("lan.", f"mail A {OTHER}")],
    )
    replace(file, "".join(lease(f"10.0.0.{number}", name) for number, name in enumerate(names, 1)))
    wait_for(graftd, "laptop.lan.", "10.0.0.8")
    assert addresses(graftd.ask("laptop.")) == ["10.0.0.8"] and pointers(graftd, "10.0.0.8") == [
        "laptop.lan."
    ]
    for name, address in ("nas.lan.", NAS), ("mail.lan.", OTHER), ("www.bank.example.", PUBLIC):
        assert addresses(graftd.ask(name)) == [address]
    for number, name in enumerate(names[:4], 1):
        assert f"10.0.0.{number}" not in addresses(graftd.ask(f"{name}.lan."))
        assert pointers(graftd, f"10.0.0.{number}") == []
    assert "AA" not in flags(graftd.ask("com.", "NS"))


def test_leases_expire_and_outlast_a_bad_file_and_a_reload(lab):
    file = lab.folder / "leases"
    graftd = start(lab, local=dict(leases=[file], domain="lan"), start=False)
    clock = HostClock(lab.folder)
    lab.server(Supervisor).run(graftd, **clock.environment)
    now = int(time.time())
    replace(
        file, lease(NAS, "long", now + 9999) + lease(OTHER, "short", now + 999) + lease("10.0.0.1", "old", 1)
    )
    wait_for(graftd, "short.lan.", OTHER)
    assert denial(graftd.ask("old.lan.")) == "NXDOMAIN"
    clock.sleep(1000)
    wait_for(graftd, "short.lan.")

    replace(file, "17 cut")
    assert any("not a whole lease" in warning for warning in graftd.reload()["warnings"])
    assert addresses(graftd.ask("long.lan.")) == [NAS]
    file.unlink()
    wait_for(graftd, "long.lan.")


def test_a_lease_takes_no_name_of_a_zone_or_a_route_by_another_way(lab):
    file = lab.folder / "leases"
    until = int(time.time()) + 9999
    names = ["mail", "sub", "office", "free"]
    file.write_text("".join(lease(f"10.0.0.{number}", name, until) for number, name in enumerate(names, 1)))
    upstream = lab.mock(always(PUBLIC))
    graftd = lab.graftd(
        zones=[make_zone("lan.", f"mail A {NAS}\nsub NS ns.elsewhere.example.")],
        forward=[route(".", upstream), route("office.lan.", upstream)],
        local=dict(leases=[file], domain="lan"),
    )
    assert addresses(graftd.ask("free.")) == ["10.0.0.4"]
    for number, name in enumerate(names[:3], 1):
        assert pointers(graftd, f"10.0.0.{number}") == []
        for asked in (f"{name}.", f"{name}.lan."):
            assert f"10.0.0.{number}" not in addresses(graftd.ask(asked, rd=False))


def test_a_restored_file_of_records_is_served_and_a_lone_name_can_conflict(lab):
    graftd = start(lab, local=dict(records=[f"tv.lan A {OTHER}"], domain="lan"))
    assert "CNAME" in graftd.try_ctl("record", "add", "tv CNAME nas.lan").stderr
    graftd.stop()
    (graftd.state / "records").write_bytes(RECORDS_1[:-1])
    graftd.start()
    (graftd.state / "records").write_bytes(RECORDS_1)
    graftd.reload()
    assert addresses(graftd.ask("nas.lan.")) == [NAS]


def test_the_leases_that_kea_has_moved_aside_count(lab):
    def row(address, name, lifetime=4294967295):
        return f"{address},02:01,,{lifetime},0,1,0,0,{name},0\n"

    (lab.folder / "kea.csv.2").write_text(KEA_HEAD + row(NAS, "stays") + row(OTHER, "left"))
    (lab.folder / "kea.csv").write_text(KEA_HEAD + row(OTHER, "left", 0))
    graftd = start(lab, local=dict(leases=[lab.folder / "kea.csv"], domain="lan"))
    assert addresses(graftd.ask("stays.lan.")) == [NAS] and denial(graftd.ask("left.lan.")) == "NXDOMAIN"


def test_added_records_survive_a_kill(lab):
    graftd = start(lab)
    assert graftd.ctl("record", "add", f"nas.lan A {NAS}") == f"added nas.lan. 60 A {NAS}\n"
    for record in f"nas.lan 5 A {NAS}", 'nas.lan TXT "a b"', f"gone.lan A {OTHER}":
        graftd.request("record add", record=record)
    assert graftd.ctl("record", "remove", "gone.lan") == "removed 1 record of gone.lan.\n"
    graftd.stop(signal.SIGKILL)
    graftd.start()
    assert graftd.ctl("record", "list") == f'nas.lan. 5 A {NAS}\nnas.lan. 60 TXT "a b"\n'
    assert pointers(graftd, NAS) == ["nas.lan."] and addresses(graftd.ask("gone.lan.")) == [PUBLIC]
    graftd.ctl("record", "remove", "nas.lan", "A")
    assert denial(graftd.ask("nas.lan.")) == "NOERROR"


def test_a_refused_command_changes_nothing(lab):
    graftd = start(lab, local=dict(records=[f"nas.lan A {NAS}"]))
    for words in ("add", "nas.lan CNAME tv.lan"), ("add", "tv.lan A"), ("remove", "nas.lan"):
        assert graftd.try_ctl("record", *words).returncode == 1
    with graftd.no_room_past(8):
        assert "cannot write" in graftd.try_ctl("record", "add", f"tv.lan A {OTHER}").stderr
    assert graftd.ctl("record", "list") == "" and addresses(graftd.ask("tv.lan.")) == [PUBLIC]


def test_format_1_opens_and_a_damaged_file_is_not_written_over(lab):
    graftd = start(lab)
    (graftd.state / "records").write_bytes(RECORDS_1)
    graftd.restart()
    assert addresses(graftd.ask("nas.lan.")) == [NAS]

    (graftd.state / "records").write_bytes(RECORDS_1[:-1])
    graftd.restart()
    graftd.wait_for_log("records is damaged")
    assert "is damaged" in graftd.try_ctl("record", "add", f"tv.lan A {OTHER}").stderr
    (graftd.state / "records").unlink()
    graftd.ctl("record", "add", f"tv.lan A {OTHER}")


def dhcp_request(address, name):
    """An IP packet of a client that reboots (RFC 2131 section 4.3.2), which needs no offer first."""
    options = bytes([53, 1, 3, 50, 4, *socket.inet_aton(address), 12, len(name), *name.encode(), 255])
    head = struct.pack("!4BI20x16s192xI", 1, 1, 6, 0, 7, bytes([2, 0, 0, 0, 0, 1]), 0x63825363)
    message = (head + options).ljust(300, b"\0")
    header = bytearray(struct.pack("!BxH4xBB6x4s", 0x45, 28 + len(message), 64, 17, b"\xff" * 4))
    header[10:12] = struct.pack("!H", 0xFFFF - sum(struct.unpack("!10H", header)) % 0xFFFF)
    return bytes(header) + struct.pack("!4H", 68, 67, 8 + len(message), 0) + message


@pytest.mark.own_network
def test_a_lease_of_the_real_dnsmasq_is_a_name_and_a_pointer(lab):
    ip("link add name server type veth peer name client")
    ip("address add 192.168.1.1/24 dev server")
    for end in "server", "client":
        ip(f"link set {end} up")
    file = lab.folder / "leases"
    graftd = start(lab, local=dict(leases=[file], domain="lan"))
    dhcp = ["--dhcp-range=192.168.1.5,192.168.1.50,1h", "--dhcp-authoritative", f"--dhcp-leasefile={file}"]
    lab.server(Dnsmasq, "lan", "--interface=server", "--no-ping", *dhcp)

    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as client:

        def has_lease():
            client.sendto(dhcp_request(NAS, "laptop"), ("client", 0x0800, 0, 0, b"\xff" * 6))
            return "laptop" in file.read_text()

        eventually(has_lease, "dnsmasq has given the lease")
    eventually(lambda: pointers(graftd, NAS) == ["laptop.lan."], "the lease has a pointer")
    wait_for(graftd, "laptop.lan.", NAS)
