"""The real Unbound and dnsmasq answer as graftd does with the import of their configuration."""

import re
import tomllib

import dns.message
import pytest

from support.internet import ROOT_ADDRESS, Nsd, leaf_zone
from support.migration import Scenario, carried_directives, compare
from support.mock import Mock, Query
from support.namespace import ip
from support.network import Endpoint
from support.tls import Authority, TlsMock
from support.zones import make_zone, sign

ROOT_DS = "20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D"
ADDRESSES_BY_LABEL = dict(private="192.168.7.7", own="127.0.0.7")
TTLS_BY_LABEL = dict(brief=5, lasting=90000)


class Forwarder(Mock):
    """Has every name. Its A record tells its number, and its TXT record how the question came.

    The address of `source` is the one that asked.
    """

    def __init__(self, _folder, number):
        super().__init__(answer_as(number), Endpoint(f"127.54.0.{number}", 53))

    def _serve_datagram(self, request, client, server):
        query = Query(dns.message.from_wire(request[0]), "udp", client[1])
        if query.name.startswith("source."):
            request[1].sendto(query.address_reply(client[0]).to_wire(), client)
        else:
            super()._serve_datagram(request, client, server)


class OpenPrimary(Nsd):
    def _config(self):
        return super()._config().replace("zone:\n", "zone:\n provide-xfr: 127.0.0.0/8 NOKEY\n")


def answer_as(number):
    def script(query):
        label = query.name.split(".")[0]
        if query.name.endswith("shop.example.") and number == 3:
            return query.reply(rcode="SERVFAIL")
        data = {
            "A": ADDRESSES_BY_LABEL.get(label, f"198.18.0.{number}"),
            "AAAA": f"2001:2::{number}",
            "PTR": f"forwarder{number}.example.",
            "TXT": query.transport,
            "MX": "1 mail.example.",
            "SRV": "0 0 1 host.example.",
        }
        ttl = TTLS_BY_LABEL.get(label, 1000)
        return query.reply(
            *([f"{query.name} {ttl} {query.type} {data[query.type]}"] if query.type in data else [])
        )

    return script


def lay_out_network(lab):
    """lan0 and wan0 are attached, and 198.19.0.0/24 stands for clients beyond a router."""
    ip("link add lan0 type veth peer name wan0")
    for interface, address in dict(lan0="10.1.0.1/24", wan0="10.2.0.1/24").items():
        ip(f"address add {address} dev {interface}")
        ip(f"link set {interface} up")
    ip("route add local 198.19.0.0/24 dev lo")
    for number in 1, 2, 3:
        lab.server(Forwarder, number)


def lines(pattern, count=120):
    return "".join(pattern.replace("N", str(number)) + "\n" for number in range(count))


UNBOUND_BASE = """
server:
    username: ""
    pidfile: ""
    use-syslog: no
    do-not-query-localhost: no
    directory: "{folder}"
"""
UNBOUND_PLAIN = UNBOUND_BASE + 'chroot: ""\nport: 5300\n'
HINTS = f". 3600 NS ns.root.\nns.root. 3600 A {ROOT_ADDRESS}\n"
FORWARD_ALL = 'forward-zone:\n name: "."\n forward-addr: 127.54.0.1\n'

UNBOUND = {
    "home": Scenario(
        {
            "main.conf": UNBOUND_PLAIN
            + """
                interface: 127.0.0.1  interface: lan0@5301  # two on a line
                interface: ::1
                do-ip4: yes
                do-ip6: no
                access-control: 198.19.0.0/24 allow
                access-control: 198.19.0.64/26 refuse
                access-control: 198.19.0.80/30 allow_snoop
                access-control: 127.0.0.9 refuse
                ip-ratelimit: 100000
                identity: "attic"
                nsid: "ascii_attic"
                hide-identity: no
                log-queries: yes
                module-config: "respip iterator"
                msg-cache-size: 8m
                rrset-cache-size: 16M
                cache-min-ttl: 300
                cache-max-ttl: 2000
                serve-expired: yes
                prefetch: yes
                rrset-roundrobin: no
                outgoing-interface: 127.0.0.77
                private-address: 192.168.0.0/16
                private-address: ::ffff:0:0/96
                private-domain: "plex.example"
                include: "local/*.conf"
                include-toplevel: routes.conf
                rpz:
                    name: policy.example
                    zonefile: policy.rpz
                rpz:
                    name: idle.example
                    zonefile: idle.rpz
                    rpz-action-override: disabled
                rpz:
                    name: feed.example
                    primary: 127.53.0.4
                auth-zone:
                    name: own.example
                    zonefile: own.zone
                    for-downstream: yes
                    for-upstream: no
                auth-zone:
                    name: copy.example
                    primary: 127.53.0.4
                """,
            "local/ads.conf": lines('local-zone: "adsN.example" always_null'),
            "local/old.conf": lines(
                'local-zone: "oldN.example" redirect\nlocal-data: "oldN.example A 0.0.0.0"'
            ),
            "local/names.conf": """
                local-zone: "lan." static
                local-data: "nas.lan. A 192.168.1.10"
                local-data: 'note.deep.lan. 30 IN TXT "two words" "#1"'
                local-data-ptr: "192.168.1.10 45 store.lan"
                local-zone: "office." static
                local-data: "desk.floor.office. A 192.168.2.10"
                local-zone: "open.office." transparent
                local-zone: "dev.example" redirect
                local-data: "dev.example A 192.168.1.20"
                local-data: "one.public.example A 192.168.1.30"
                local-zone: "gone.example" always_nxdomain
                local-data: "ignored.gone.example A 192.168.1.40"
                local-zone: "back.gone.example" always_transparent
                local-zone: "empty.example" always_nodata
                local-zone: "void.example" redirect
                local-zone: "bare.example" static
                local-zone: "shut.example" refuse
                local-data: "door.shut.example A 192.168.1.50"
                local-zone: "mute.example"
                    deny
                local-zone: "10.in-addr.arpa." nodefault
                """,
            "routes.conf": FORWARD_ALL
            + """
                forward-zone:
                    name: corp.example
                    forward-addr: 127.54.0.2@53
                    forward-tcp-upstream: yes
                forward-zone:
                    name: fresh.example
                    forward-addr: 127.54.0.2
                    forward-no-cache: yes
                stub-zone:
                    name: shop.example
                    stub-addr: 127.53.0.3
                """,
            "own.zone": make_zone("own.example.", "www A 198.18.1.1").text,
            "policy.rpz": make_zone(
                "policy.example.", "bad.example CNAME .\nmoved.example A 198.18.1.2"
            ).text,
            "idle.rpz": make_zone("idle.example.", "idle.example CNAME .").text,
        },
        """
        logged.example A => 198.18.0.1
        www.example A at=10.1.0.1 port=5301 from=127.0.0.1 => 198.18.0.1
        www.example A at=10.2.0.1 port=5301 => NO REPLY
        www.example A at=::1 => NO REPLY
        www.example A from=198.19.0.63 => 198.18.0.1
        www.example A from=198.19.0.64 => REFUSED
        www.example A from=198.19.0.83 => 198.18.0.1
        www.example A from=198.19.0.84 => REFUSED
        www.example A from=198.19.0.128 => 198.18.0.1
        www.example A from=127.0.0.9 => REFUSED
        www.example A from=10.1.0.1 => REFUSED
        id.server TXT chaos => "attic"
        www.example A nsid => attic
        brief.example A ttl => 198.18.0.1 ttl 300
        lasting.example A ttl => 198.18.0.1 ttl 2000
        source.example A => 127.0.0.77
        private.example A => NODATA
        own.public.example A => 127.0.0.7
        private.plex.example A => 192.168.7.7
        ads7.example A => 0.0.0.0
        www.ads7.example AAAA => ::
        www.old7.example A => 0.0.0.0
        nas.lan A ttl => 192.168.1.10 ttl 3600
        nas.lan AAAA => NODATA
        deep.lan A => NODATA
        other.lan A => NXDOMAIN
        note.deep.lan TXT ttl => "two words" "#1" ttl 30
        10.1.168.192.in-addr.arpa PTR ttl => store.lan. ttl 45
        11.1.168.192.in-addr.arpa PTR => NXDOMAIN
        1.0.0.10.in-addr.arpa PTR => forwarder1.example.
        desk.floor.office A => 192.168.2.10
        floor.office A => NODATA
        roof.office A => NXDOMAIN
        www.open.office A => 198.18.0.1
        dev.example A => 192.168.1.20
        a.b.dev.example A => 192.168.1.20
        a.dev.example MX => NODATA
        one.public.example A => 192.168.1.30
        one.public.example AAAA => NODATA
        two.public.example A => 198.18.0.1
        ignored.gone.example A => NXDOMAIN
        www.back.gone.example A => 198.18.0.1
        www.empty.example A => NODATA
        www.void.example A => NODATA
        bare.example A => NXDOMAIN
        www.shut.example A => REFUSED
        door.shut.example A => 192.168.1.50
        www.mute.example A => NO REPLY
        localhost A => 127.0.0.1
        www.corp.example A => 198.18.0.2
        www.corp.example TXT => "tcp"
        www.example TXT => "udp"
        www.fresh.example A => 198.18.0.2
        www.shop.example A => 198.18.2.1
        www.own.example A => 198.18.1.1
        not.own.example A => NXDOMAIN
        bad.example A => NXDOMAIN
        moved.example A => 198.18.1.2
        idle.example A => 198.18.0.1
        www.copy.example A soon => 198.18.1.3
        fed.example A soon => NXDOMAIN
        """,
        logs="logged.example",
    ),
    "validating": Scenario(
        {
            "main.conf": UNBOUND_BASE
            + """
                chroot: "{folder}"
                port: 5300
                root-hints: "/root.hints"
                auto-trust-anchor-file: anchor
                domain-insecure: "excused.example"
                qname-minimisation: no
                use-caps-for-id: yes
                aggressive-nsec: no
                log-replies: yes
                forward-zone:
                    name: shop.example
                    forward-addr: 127.54.0.3
                    forward-first: yes
                """,
            "root.hints": HINTS,
            "anchor": "{anchor}",
        },
        """
        www.shop.example A ad => 198.18.2.1 secure
        www.shop.example A at=::1 => 198.18.2.1
        www.forged.example A => SERVFAIL
        www.excused.example A ad => 198.18.2.9 insecure
        absent.example A ad => NXDOMAIN secure
        www.shop.example A at=10.1.0.1 => NO REPLY
        """,
        logs="absent.example",
    ),
    "permissive": Scenario(
        {
            "main.conf": UNBOUND_PLAIN
            + """
                interface: 10.1.0.1
                interface-action: 10.1.0.1 allow
                access-control: 198.19.0.2 refuse
                root-hints: root.hints
                trust-anchor-file: anchor
                val-permissive-mode: yes
                """,
            "root.hints": HINTS,
            "anchor": "{anchor}",
        },
        """
        www.forged.example A at=10.1.0.1 from=198.19.0.1 => 198.18.2.9
        www.forged.example A at=10.1.0.1 from=198.19.0.2 => REFUSED
        """,
    ),
    "public-anchor": Scenario(
        {
            "main.conf": UNBOUND_PLAIN
            + f"""
                trust-anchor: ". DS {ROOT_DS}"
                domain-insecure: example
                tcp-upstream: yes
                unblock-lan-zones: yes
                domain-insecure: arpa
                """
            + FORWARD_ALL
        },
        """
        www.unsigned A => SERVFAIL
        www.example TXT => "tcp"
        1.1.168.192.in-addr.arpa PTR => forwarder1.example.
        www.onion A => NXDOMAIN
        localhost A => 127.0.0.1
        """,
    ),
    "encrypted": Scenario(
        {
            "main.conf": UNBOUND_PLAIN
            + """
                interface-automatic: yes
                interface-automatic-ports: "5300 5853 5854 5443"
                tls-port: 5853
                tls-additional-port: 5854
                https-port: 5443
                tls-service-pem: "{certificate}"
                tls-service-key: "{key}"
                tls-cert-bundle: "{authority}"
                tls-upstream: yes
                local-zone: "." refuse
                local-zone: "example." transparent
                forward-zone:
                    name: "."
                    forward-tls-upstream: yes
                    forward-addr: 127.0.0.1@{tls_port}#dns.example
                forward-zone:
                    name: "impostor.example"
                    forward-addr: 127.0.0.1@{tls_port}#other.example
                """
        },
        """
        www.example A at=10.2.0.1 from=127.0.0.1 => 198.18.0.4
        www.example A at=10.2.0.1 => REFUSED
        www.example TXT => "tcp"
        www.example A over=tls port=5853 => 198.18.0.4
        www.example A over=tls port=5854 => 198.18.0.4
        www.example A over=https port=5443 => 198.18.0.4
        www.elsewhere A => REFUSED
        elsewhere A => REFUSED
        """,
    ),
}

DNSMASQ = {
    "router": Scenario(
        {
            "main.conf": r"""
                port=5300
                interface=lan0,wan0
                except-interface=wan0
                resolv-file={folder}/resolv.conf
                domain-needed
                bogus-priv
                no-hosts
                addn-hosts=hosts
                addn-hosts=sinkhole
                hostsdir={folder}/hosts.d
                expand-hosts
                domain=lan
                local=/lan/
                dhcp-leasefile={folder}/leases
                dhcp-range=10.1.0.100,10.1.0.200
                local-ttl=30
                cache-size=10000
                min-cache-ttl=300
                max-cache-ttl=2000
                max-ttl=2000
                use-stale-cache
                no-round-robin
                log-queries
                stop-dns-rebind
                rebind-localhost-ok
                rebind-domain-ok=/plex.example/other.example/
                conf-dir=conf.d,*.conf
                conf-file=records
                servers-file=servers
                """,
            "resolv.conf": "nameserver 127.54.0.1\n",
            "hosts": "192.168.1.10 nas\n192.168.1.11 tv.public.example\n",
            "sinkhole": lines("0.0.0.0 hostN.example"),
            "hosts.d/more": "192.168.1.12 printer\n",
            "leases": "4000000000 02:00:00:00:00:01 10.1.0.150 phone *\n",
            "conf.d/ads.conf": lines("address=/adsN.example/#"),
            "conf.d/gone.conf": lines("local=/goneN.example/"),
            "conf.d/off.conf.bak": "address=/www.example/\n",
            "conf.d/domains.conf": """
                address=/dev.example/.test.example/192.168.1.20  # a comment
                address=/dev.example/fd00::20
                address=/*.below.example/192.168.1.21
                address=/gone.example/
                server=/back.gone.example/#
                address=/null.example/0.0.0.0
                """,
            "servers": """
                server=/corp.example/127.54.0.2#53
                server=/www.corp.example/#
                server=/lab.lan/127.54.0.2
                rev-server=10.8.0.0/15,127.54.0.2
                """,
            "records": r"""
                host-record=desk,desk.office.example,192.168.2.10,fd00::10,45
                cname=film.lan,music.lan,nas.lan
                txt-record=note.example,"a, \"b\" #c",second
                ptr-record=_http._tcp.lan,web._http._tcp.lan
                srv-host=_ldap._tcp,nas.lan,389,1,2
                mx-host=mail.example,nas.lan,5
                mx-host=post.example
                mx-target=relay.example
                naptr-record=sip.example,1,2,s,sip+d2u,,_sip._udp.example
                caa-record=cert.example,0,issue,ca.example
                dns-rr=raw.example,65280,01:02:ff
                """,
        },
        r"""
        logged.example A => 198.18.0.1
        www.example A at=10.1.0.1 => 198.18.0.1
        www.example A at=10.2.0.1 => NO REPLY
        printer.example A => 198.18.0.1
        lone A => NXDOMAIN or NODATA
        1.9.168.192.in-addr.arpa PTR => NXDOMAIN
        nas A => 192.168.1.10
        nas.lan A => 192.168.1.10
        nas.lan AAAA => NODATA
        10.1.168.192.in-addr.arpa PTR => nas.lan.
        printer.lan A => 192.168.1.12
        tv.public.example A => 192.168.1.11
        phone.lan A => 10.1.0.150
        150.0.1.10.in-addr.arpa PTR => phone.lan.
        other.lan A => NXDOMAIN
        host7.example A => 0.0.0.0
        www.host7.example A => 198.18.0.1
        brief.example A => 198.18.0.1
        brief.example A ttl => 198.18.0.1 ttl 300
        lasting.example A ttl => 198.18.0.1 ttl 2000
        private.example A => NODATA
        own.example A => 127.0.0.7
        private.plex.example A => 192.168.7.7
        www.ads7.example A => 0.0.0.0
        ads7.example AAAA => ::
        dev.example A ttl => 192.168.1.20 ttl 30
        a.b.dev.example AAAA => fd00::20
        test.example A => 192.168.1.20
        below.example A => 198.18.0.1
        www.below.example A => 192.168.1.21
        www.gone.example A => NXDOMAIN
        www.back.gone.example A => 198.18.0.1
        www.null.example A => 0.0.0.0
        gone7.example A => NXDOMAIN
        mail.corp.example A => 198.18.0.2
        www.corp.example A => 198.18.0.1
        www.lab.lan A => 198.18.0.2
        1.0.9.10.in-addr.arpa PTR => forwarder2.example.
        desk.office.example AAAA ttl => fd00::10 ttl 45
        desk A => 192.168.2.10
        music.lan A => 192.168.1.10 | nas.lan.
        note.example TXT => "a, \"b\" #c" "second"
        _http._tcp.lan PTR => web._http._tcp.lan.
        _ldap._tcp.lan SRV => 1 2 389 nas.lan.
        mail.example MX => 5 nas.lan.
        post.example MX => 1 relay.example.
        sip.example NAPTR => 1 2 "s" "sip+d2u" "" _sip._udp.example.
        cert.example CAA => 0 issue "ca.example"
        raw.example TYPE65280 => \# 3 0102ff
        """,
        reported={"dhcp-range"},
        logs="logged.example",
    ),
    "everywhere": Scenario(
        {
            "main.conf": """
                port=5300
                local-service
                no-resolv
                strict-order
                server=127.54.0.2
                server=127.54.0.1
                stop-dns-rebind
                filter-AAAA
                filter-rr=MX
                filterwin2k
                domain=home.example
                expand-hosts
                addn-hosts=hosts
                """,
            "hosts": "192.168.1.10 nas\n",
        },
        """
        www.example A at=10.2.0.1 => 198.18.0.2
        second.example A at=::1 => 198.18.0.2
        www.example A from=198.19.0.1 => NO REPLY or REFUSED
        localhost A => 127.0.0.1
        lone A => 198.18.0.2
        1.9.168.192.in-addr.arpa PTR => forwarder2.example.
        www.test A => 198.18.0.2
        own.example A => NODATA
        www.example AAAA => NODATA
        www.example MX => NODATA
        _ldap._tcp.example SRV => NODATA
        nas.home.example A => 192.168.1.10
        other.home.example A => 198.18.0.2
        """,
    ),
    "validating": Scenario(
        {
            "main.conf": f"""
                port=5300
                listen-address=10.1.0.1
                except-interface=lan0
                bind-interfaces
                no-resolv
                server=127.54.0.1
                server=/corp.example/127.54.0.2
                dnssec
                trust-anchor=.,{ROOT_DS.replace(" ", ",")}
                """
        },
        """
        www.example A at=10.1.0.1 => SERVFAIL
        www.corp.example A at=10.1.0.1 from=198.19.0.1 => 198.18.0.2
        www.corp.example A => NO REPLY
        """,
    ),
    "no-default": Scenario(
        {
            "main.conf": """
                port=5300
                except-interface=wan0
                no-resolv
                server=/corp.example/127.54.0.2
                bogus-nxdomain=198.18.9.9
                filter-A
                """
        },
        """
        www.corp.example AAAA at=10.1.0.1 => 2001:2::2
        www.corp.example AAAA at=10.2.0.1 => NO REPLY
        www.corp.example A => NODATA
        www.example AAAA => REFUSED
        """,
    ),
    "allowlist": Scenario(
        {"main.conf": "port=5300\nno-resolv\naddress=/#/\nserver=/corp.example/127.54.0.2\n"},
        """
        www.corp.example A => 198.18.0.2
        www.example A => NXDOMAIN
        """,
    ),
    "portal": Scenario(
        {"main.conf": "port=5300\nlocal-service=host\nno-resolv\naddress=/#/10.1.0.1\n"},
        """
        any.example A => 10.1.0.1
        any.example A at=10.1.0.1 => NO REPLY
        """,
    ),
}


def compare_all(lab, build, program, scenarios, **values):
    faults = []
    for name, scenario in scenarios.items():
        faults += compare(build, program, lab.folder / name, scenario, **values)
    assert not faults, "\n".join(faults)


@pytest.mark.own_network
def test_unbound_and_its_import_answer_alike(lab, build, monkeypatch):
    lay_out_network(lab)
    monkeypatch.setattr("support.internet.reserve_port", lambda: 53)
    forged = [
        sign(leaf_zone(name, "www A 198.18.2.1")).edited(r"198\.18\.2\.1$", "198.18.2.9")
        for name in ("forged.example.", "excused.example.")
    ]
    internet = lab.internet([sign(leaf_zone("shop.example.", "www A 198.18.2.1")), *forged], signed=True)
    transferred = [
        make_zone("copy.example.", "www A 198.18.1.3"),
        make_zone("feed.example.", "fed.example CNAME ."),
    ]
    lab.server(OpenPrimary, Endpoint("127.53.0.4", 53), transferred)
    authority = Authority(lab.folder / "authority")
    identity = authority.issue()
    encrypted = lab.server(TlsMock, answer_as(4), identity)
    values = dict(anchor=internet.anchor, authority=authority.file, tls_port=encrypted.endpoint.port)
    compare_all(lab, build, "unbound", UNBOUND, **values, **identity._asdict())


@pytest.mark.own_network
def test_dnsmasq_and_its_import_answer_alike(lab, build):
    lay_out_network(lab)
    compare_all(lab, build, "dnsmasq", DNSMASQ)
    # dnsmasq passes over what comes in by wan0, wherever it is sent. No probe can come that way.
    allowed = tomllib.loads((lab.folder / "router/graftd/graftd.toml").read_text())["server"]["allow"]
    assert allowed == ["local:lan0", "local:lo"]


def unbound_directives(text):
    clause = "server"
    for word in re.findall(r"(?<!\S)([a-z][a-z0-9-]+):(?!\S)", text):
        if word in ("server", "forward-zone", "stub-zone", "auth-zone", "rpz"):
            clause = word
        else:
            yield word if clause == "server" else f"{clause}.{word}"


def dnsmasq_directives(text):
    return re.findall(r"^\s*([\w-]+)", text, re.MULTILINE)


@pytest.mark.parametrize(
    "program, scenarios, directives_in",
    [("unbound", UNBOUND, unbound_directives), ("dnsmasq", DNSMASQ, dnsmasq_directives)],
    ids=["unbound", "dnsmasq"],
)
def test_the_comparison_uses_each_directive_that_is_carried_over(program, scenarios, directives_in):
    used = {
        name for each in scenarios.values() for text in each.files.values() for name in directives_in(text)
    }
    carried = carried_directives(program)
    assert len(carried) > 40
    assert [synonyms for synonyms in carried if not synonyms & used] == []
