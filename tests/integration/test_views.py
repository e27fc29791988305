"""Views: how one is chosen, what it has, and what it shares. The two examples are those of docs/views.md."""

import ipaddress
import re
import threading
from pathlib import Path

import dns.message
import pytest

from support.authority import Authority as ZoneServer
from support.clients import Tcp, Udp, ask, run_tool
from support.messages import addresses, question, rcode, records
from support.metrics import Scrape
from support.mock import always, route
from support.namespace import ip
from support.network import Endpoint, free_endpoint
from support.tls import Authority
from support.waiting import eventually
from support.web_server import WebServer, document
from support.zones import make_zone

PUBLIC, INSIDE = "198.51.100.1", "10.0.0.1"
ONE, TWO, OTHER = "127.0.1.1", "127.0.2.1", "127.0.9.1"


def marked(name, **keys):
    """A view that answers `view.lan` with its name."""
    return dict(name=name, local=dict(records=[f"view.lan TXT {name}"]), **keys)


def view_in(reply):
    return str(reply.answer[0][0]).strip('"') if reply.answer else rcode(reply)


def with_views(lab, *views, **settings):
    return lab.graftd(view=list(views), local=dict(records=["view.lan TXT top"]), **settings)


def address_for(graftd, client, name="www.shop.example."):
    return addresses(graftd.ask(name, source=client))


@pytest.mark.parametrize("over", [Udp, Tcp])
def test_the_first_view_that_matches_the_client_and_the_address_asked_is_chosen(lab, over):
    port, second = free_endpoint().port, free_endpoint()
    with_views(
        lab,
        marked("both", clients=["127.0.1.0/24"], destinations=["127.0.0.2"]),
        marked("narrow", clients=["127.0.1.64/26", "2001:db8::/32"]),
        marked("wide", clients=["127.0.1.0/24", "127.0.1.70", "::/0"]),
        marked("asked", destinations=["127.0.0.2/31", f"0.0.0.0:{second.port}"]),
        marked("nameonly"),
        server=dict(listen=[f"0.0.0.0:{port}", second]),
    )
    for client, asked, view in [
        ("127.0.1.70", Endpoint("127.0.0.2", port), "both"),
        ("127.0.1.70", Endpoint("127.0.0.1", port), "narrow"),
        ("127.0.1.127", Endpoint("127.0.0.1", port), "narrow"),
        ("127.0.1.128", Endpoint("127.0.0.3", port), "wide"),
        ("127.0.1.63", second, "wide"),
        ("127.0.2.0", Endpoint("127.0.0.3", port), "asked"),
        ("127.0.2.0", second, "asked"),
        ("127.0.2.0", Endpoint("127.0.0.4", port), "top"),
    ]:
        assert view_in(ask(asked, "view.lan.", "TXT", over=over, source=client)) == view, (client, asked)


def test_a_proxy_header_says_who_asked_what(lab):
    views = marked("client", clients=["2001:db8::/32"]), marked("asked", destinations=["[2001:db9::53]:853"])
    graftd = with_views(lab, *views, server=dict(proxy_protocol_from=[ONE], allow=["::/0"]))
    for source, view in ("2001:db8::1", "client"), ("2001:db9::1", "asked"):
        addresses_and_ports = (
            ipaddress.ip_address(source).packed
            + ipaddress.ip_address("2001:db9::53").packed
            + b"\x10\0\x03\x55"
        )
        with Udp(graftd.endpoint, ONE) as client:
            client.socket.sendall(
                b"\r\n\r\n\0\r\nQUIT\n\x21\x22\0\x24"
                + addresses_and_ports
                + question("view.lan.", "TXT").to_wire()
            )
            assert view_in(client.receive()) == view


@pytest.mark.parametrize("version", ["1.1", "2"])
def test_a_doh_path_chooses_a_view_but_lets_nobody_in(lab, version):
    authority, doh = Authority(lab.folder / "authority"), free_endpoint()
    with_views(
        lab,
        marked("kids", clients=[TWO]),
        marked("office", clients=[ONE], doh_path=False),
        tls=dict(**authority.issue()._asdict(), doh_listen=[doh]),
        server=dict(allow=[ONE, TWO]),
    )
    (lab.folder / "query").write_bytes(question("view.lan.", "TXT").to_wire())

    def through(path, client=ONE):
        status = run_tool(
            *(
                "curl",
                "-s",
                f"--http{version}",
                "--noproxy",
                "*",
                "--interface",
                client,
                "--cacert",
                authority.file,
            ),
            *("-H", "Content-Type: application/dns-message", "--data-binary", f"@{lab.folder}/query"),
            *("-o", lab.folder / "reply", "-w", "%{http_code}", f"https://{doh}/dns-query{path}"),
        )
        return (
            view_in(dns.message.from_wire((lab.folder / "reply").read_bytes())) if status == "200" else status
        )

    assert [through(path) for path in ("", "/kids", "/office", "/pets", "/", "kids")] == [
        "office",
        "kids",
    ] + ["404"] * 4
    assert through("/kids", OTHER) == "REFUSED"


def test_views_share_the_cache_exactly_if_they_have_the_same_routes(lab):
    public, inside = lab.mock(always(PUBLIC)), lab.mock(always(INSIDE))
    zone = make_zone("own.example.")
    (lab.folder / "own.zone").write_text(zone.text)
    own = [route("shop.example", inside)]
    graftd = lab.forwarding_to(
        public,
        view=[
            dict(name="one", clients=[ONE], forward=own),
            dict(name="two", clients=[TWO], forward=own, filter=dict(types=["AAAA"])),
            dict(
                name="three", clients=["127.0.3.1"], zone=[dict(name=zone.name, file=lab.folder / "own.zone")]
            ),
        ],
    )
    for _ in range(2):
        assert [address_for(graftd, client) for client in (ONE, OTHER)] == [[INSIDE], [PUBLIC]]
        eventually(lambda: INSIDE in graftd.request("cache dump", view="two")[1], "it is cached")
        graftd.wait_until_cached("www.shop.example.")
        assert [address_for(graftd, client) for client in (TWO, "127.0.3.1")] == [[INSIDE], [PUBLIC]]
        assert INSIDE not in graftd.request("cache dump")[1]
        graftd.restart()
    assert len(public.queries) == len(inside.queries) == 1
    assert "in view one" in graftd.ctl("upstream", "list")

    graftd.ctl("--view", "one", "cache", "flush")
    assert graftd.has_cached("www.shop.example.") and graftd.request("cache dump", view="two")[1] == ""
    address_for(graftd, ONE)
    graftd.ctl("cache", "flush", "www.shop.example")
    assert graftd.request("cache dump", view="one")[1] == ""


def test_a_views_zones_are_laid_over_the_top_levels_and_held_once(lab):
    page = free_endpoint()
    top = make_zone("shop.example.", f"www A {PUBLIC}\nalias CNAME www.lab\nwww.lab A {PUBLIC}")
    child = lab.mock(
        ZoneServer(make_zone("sub.lab.shop.example.", "www A 10.0.0.2")), free_endpoint("127.0.7.1")
    )
    graftd = lab.graftd(
        start=False, zones=[top], metrics=dict(listen=page), resolver=dict(upstream_port=child.endpoint.port)
    )
    own = [
        dict(
            name="lab.shop.example",
            file=graftd.write("lab.zone", make_zone("lab.shop.example.", f"www A {INSIDE}").text),
        )
    ]
    graftd.configure(
        view=[
            dict(name="one", clients=[ONE], zone=own),
            dict(name="two", clients=[TWO], zone=own),
            dict(
                name="routed",
                clients=["127.0.3.1"],
                forward=[route("shop.example", lab.mock(always("10.0.0.3")))],
            ),
        ]
    )
    graftd.start()
    assert [address_for(graftd, client) for client in (ONE, "127.0.3.1", OTHER)] == [
        [PUBLIC],
        ["10.0.0.3"],
        [PUBLIC],
    ]
    assert [address_for(graftd, client, "alias.shop.example.") for client in (ONE, TWO, OTHER)] == [
        [INSIDE],
        [INSIDE],
        [PUBLIC],
    ]
    assert graftd.log.count("zone lab.shop.example.") == 1
    assert Scrape(page)("zone_up", zone="lab.shop.example.", view="one") == 1

    delegation = (
        "update add sub 60 NS ns.sub.lab.shop.example.\nupdate add ns.sub.lab.shop.example. 60 A 127.0.7.1\n"
    )
    graftd.ctl("zone", "update", "lab.shop.example", "-", "--view", "two", input=delegation)
    graftd.restart()
    assert [address_for(graftd, client, "www.sub.lab.shop.example.") for client in (ONE, TWO, OTHER)] == [
        ["10.0.0.2"],
        ["10.0.0.2"],
        [],
    ]
    assert "in view one" in graftd.ctl("zone", "list", "--view", "two") and "lab" not in graftd.ctl(
        "zone", "list"
    )
    assert "[[view.zone]]" in graftd.try_ctl("zone", "dump", "shop.example", "--view", "one").stderr

    graftd.reload(view=[dict(name="two", clients=[TWO], zone=own)])
    assert [address_for(graftd, client, "alias.shop.example.") for client in (ONE, TWO)] == [
        [PUBLIC],
        [INSIDE],
    ]


def test_a_views_local_names_are_laid_over_the_top_levels(lab):
    graftd = lab.graftd(
        local=dict(domain="lan", records=["nas A 10.0.0.1", "tv A 10.0.0.2"]),
        view=[
            dict(name="one", clients=[ONE], local=dict(records=["nas A 10.1.0.1"])),
            dict(name="two", clients=[TWO]),
        ],
    )
    graftd.ctl("record", "add", "printer A 10.2.0.3", "--view", "two")
    graftd.restart()
    graftd.ctl("record", "add", "radio A 10.0.0.4")

    def seen_by(client):
        return [
            address
            for label in ("nas", "tv", "printer", "radio")
            for address in address_for(graftd, client, f"{label}.lan.")
        ]

    assert seen_by(OTHER) == ["10.0.0.1", "10.0.0.2", "10.0.0.4"]
    assert seen_by(ONE) == ["10.1.0.1", "10.0.0.2", "10.0.0.4"]
    assert seen_by(TWO) == ["10.0.0.1", "10.0.0.2", "10.2.0.3", "10.0.0.4"]
    story = graftd.ctl("explain", "nas.lan", "--client", ONE)
    assert "the view is one" in story and "10.1.0.1" in story
    assert "10.2.0.3" in graftd.ctl("explain", "printer.lan", "--view", "two")
    assert "not in server.allow" in graftd.ctl("explain", "nas.lan", "--client", "192.0.2.1")


def test_views_reload_without_a_lost_or_misdirected_query(lab):
    public, inside = lab.mock(always(PUBLIC)), lab.mock(always(INSIDE))
    (lab.folder / "own.zone").write_text(make_zone("own.example.", f"* A {INSIDE}").text)

    def views(number):
        own = dict(
            forward=[route("shop.example", inside)],
            zone=[dict(name="own.example", file=lab.folder / "own.zone")],
        )
        return [dict(name=f"v{number}", clients=[ONE], local=dict(records=[f"*.lan A {INSIDE}"]), **own)]

    graftd = lab.forwarding_to(public, view=views(0))
    done, seen = threading.Event(), []

    def keep_asking():
        while not done.is_set():
            for zone in "shop.example", "own.example", "lan":
                seen.append(
                    [address_for(graftd, client, f"n{len(seen) % 90}.{zone}.") for client in (ONE, OTHER)]
                )

    asker = threading.Thread(target=keep_asking)
    asker.start()
    try:
        for number in range(1, 13):
            graftd.reload(view=views(number))
        assert asker.is_alive()
    finally:
        done.set()
        asker.join()
    assert len(seen) > 10 and all(pair == [[INSIDE], [PUBLIC]] for pair in seen)


def run_example(lab, monkeypatch, heading, clients, **files):
    """Runs the configuration under that heading of the manual, on a host with those neighbours."""
    monkeypatch.setattr("support.clients.require_loopback", lambda address: None)
    manual = (Path(__file__).parents[2] / "docs" / "views.md").read_text()
    text = re.search(rf"## {heading}\n.*?```toml\n(.*?)```", manual, re.DOTALL)[1]
    for address in clients:
        ip(f"address add {address} dev lo")
    graftd = lab.graftd(start=False)
    for name, content in files.items():
        graftd.write(name.replace("_", "."), content)
    places = f'[server]\nstate-dir = "state"\ncontrol-socket = "{graftd.control_socket}"\n'
    graftd.config_file.write_text(text.replace("[server]\n", places) + "[dnssec]\nvalidate = false\n")
    return graftd


@pytest.mark.own_network
def test_the_household_of_the_manual(lab, monkeypatch):
    parent, child, console = "192.168.1.20", "192.168.1.70", "192.168.1.200"
    graftd = run_example(
        lab, monkeypatch, "A household", ["192.168.1.1/24", parent, child, console, "192.0.2.1"]
    )
    lab.mock(
        lambda query: query.address_reply("127.0.0.1" if query.name == "lists.example." else PUBLIC),
        Endpoint("192.0.2.1", 53),
    )
    authority = Authority(lab.folder / "authority")
    web = WebServer(None, authority.issue("lists.example"))
    web.endpoint = Endpoint("127.0.0.1", 443)
    web.pages |= {"/ads.txt": document(b"ads.example\n"), "/adult.txt": document(b"adult.example\n")}
    lab.server(lambda _folder: web)
    graftd.config_file.write_text(
        graftd.config_file.read_text().replace('.txt"\n', f'.txt"\nca-file = "{authority.file}"\n')
    )
    graftd.endpoint = Endpoint("192.168.1.1", 53)
    graftd.start()
    graftd.wait_for_log("blocklist ads loaded")
    graftd.wait_for_log("blocklist adult loaded")

    def blocked_for(client):
        return [
            label
            for label in ("ads", "adult", "www")
            if rcode(graftd.ask(f"{label}.example.", source=client)) == "NXDOMAIN"
        ]

    assert [blocked_for(client) for client in (parent, child, console)] == [["ads"], ["ads", "adult"], []]
    assert records(graftd.ask("www.search.example.", source=child).answer)[0].endswith(
        "CNAME safe.search.example."
    )
    assert len(graftd.ask("www.search.example.", source=parent).answer) == 1
    assert address_for(graftd, child, "nas.lan.") == ["192.168.1.10"]


@pytest.mark.own_network
def test_the_office_of_the_manual(lab, monkeypatch):
    staff, guest, lab_host = "10.1.0.5", "10.9.0.5", "2001:db8:64::5"
    inside = make_zone("corp.example.", "www A 10.1.0.80\nwiki A 10.1.0.81").text
    hosts = ["10.1.0.1", staff, guest, "10.1.0.10", "192.0.2.1", f"{lab_host} nodad", "2001:db8:64::1 nodad"]
    graftd = run_example(lab, monkeypatch, "A split-horizon office", hosts, inside_zone=inside)
    zones = make_zone("corp.example.", f"www A {PUBLIC}"), make_zone("shop.example.", f"www A {PUBLIC}")
    lab.mock(ZoneServer(*zones), Endpoint("192.0.2.1", 53))
    directory = lab.mock(always("10.1.0.10"), Endpoint("10.1.0.10", 53))
    graftd.endpoint = Endpoint("10.1.0.1", 53)
    graftd.start()

    names = "www.corp.example.", "wiki.corp.example.", "dc.ad.corp.example."
    assert [address_for(graftd, staff, name) for name in names] == [
        ["10.1.0.80"],
        ["10.1.0.81"],
        ["10.1.0.10"],
    ]
    assert [address_for(graftd, guest, name) for name in names] == [[PUBLIC], [], []]
    assert len(directory.queries) == 1
    over_ipv6 = Endpoint("2001:db8:64::1", 53)
    assert addresses(ask(over_ipv6, "wiki.corp.example.", source=lab_host)) == ["10.1.0.81"]
    assert records(ask(over_ipv6, "www.shop.example.", "AAAA", source=lab_host).answer)[0].endswith(
        " 64:ff9b::c633:6401"
    )
    assert graftd.ask("www.shop.example.", "AAAA", source=staff).answer == []


@pytest.mark.parametrize("kind", ["zone", "record", "renamed list", "view's list"])
def test_what_moves_between_the_top_level_and_a_view_is_never_missing(lab, kind):
    (lab.folder / "own.zone").write_text(make_zone("own.example.", f"* A {INSIDE}").text)
    zone = dict(zone=[dict(name="own.example", file=lab.folder / "own.zone")])
    local = dict(local=dict(records=[f"*.own.example A {INSIDE}"]))

    def listed(name, **keys):
        return dict(blocklist=[dict(name=name, rules=["own.example"], **keys)])

    def view(**keys):
        return dict(view=[dict(name="one", clients=[ONE], **keys)])

    nothing = dict(zone=[], local=dict(records=[]), blocklist=[], view=[])
    states = {
        "zone": [zone, view(**zone)],
        "record": [local, view(**local)],
        "renamed list": [listed(name) | view(blocklists=[name]) for name in "pq"],
        "view's list": [listed("p"), listed("p", default=False) | view(blocklists=["p"])],
    }[kind]
    graftd = lab.forwarding_to(lab.mock(always(PUBLIC)), **states[0])
    done, seen = threading.Event(), []

    def keep_asking():
        while not done.is_set():
            seen.append(address_for(graftd, ONE, f"n{len(seen)}.own.example."))

    asker = threading.Thread(target=keep_asking)
    asker.start()
    try:
        for number in range(1, 14):
            graftd.reload(**nothing | states[number % 2])
        assert asker.is_alive()
    finally:
        done.set()
        asker.join()
    assert seen and [PUBLIC] not in seen
    if kind != "renamed list":
        assert address_for(graftd, OTHER, "last.own.example.") == [PUBLIC]


def test_a_pause_for_all_does_not_shorten_a_views_own(lab):
    graftd = with_views(lab, marked("one", clients=[ONE]), marked("two", clients=[TWO]))

    def left(view):
        return graftd.request("blocklist list", view=view)[0].get("paused-for", 0)

    graftd.ctl("blocklist", "pause", "2h", "--view", "one")
    for length in "1h", "10m":
        graftd.ctl("blocklist", "pause", length)
    assert left("one") > 3600 and 0 < left("two") <= 600
    graftd.ctl("blocklist", "resume")
    assert left("one") == left("two") == 0
