"""Configurations of dnsmasq, with the questions on which their imports must agree with it."""

from .migration import Scenario, lines

ROOT_DS = "20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D"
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
