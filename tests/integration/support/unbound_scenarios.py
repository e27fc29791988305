"""Configurations of Unbound, with the questions on which their imports must agree with it."""

from .internet import ROOT_ADDRESS
from .migration import Scenario, lines
from .zones import make_zone

ROOT_DS = "20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D"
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
