// Every option of dnsmasq(8), and what becomes of it.
#include <array>

#include "daemon/graftctl/import/directive_table.hpp"
#include "dns/cache/settings.hpp"

namespace graftd::daemon::importer {

namespace {
namespace dnsmasq {

using enum Shape;

constexpr std::uint32_t longest_ttl = dns::CacheSettings::longest_ttl;

// clang-format off
constexpr auto rows = std::to_array<Row>({
    carried("conf-file", any),
    carried("conf-dir", fields),
    carried("servers-file", fields),

    carried("port", number),
    carried("listen-address", fields),
    carried("interface", fields),
    carried("except-interface", fields),
    carried("local-service", any),
    carried("bind-interfaces", bare),
    carried("log-queries", any),

    carried("server local", any),
    carried("rev-server", fields),
    carried("address", word),
    carried("resolv-file", any),
    carried("no-resolv", bare),
    carried("strict-order", bare),
    carried("bogus-priv", bare),
    carried("domain-needed", bare, "filter.single-label"),

    carried("cache-size", number),
    carried("min-cache-ttl", number, "cache.min-ttl", longest_ttl),
    carried("max-cache-ttl", number),
    carried("max-ttl", number),
    carried("use-stale-cache", any),
    carried("no-round-robin", bare),
    carried("dnssec", bare),
    carried("trust-anchor", fields),

    carried("stop-dns-rebind", bare),
    carried("rebind-localhost-ok", bare),
    carried("rebind-domain-ok", word),
    carried("bogus-nxdomain", word),
    carried("filter-A", bare),
    carried("filter-AAAA", bare),
    carried("filter-rr", fields),
    carried("filterwin2k", bare),

    carried("no-hosts", bare),
    carried("addn-hosts", fields),
    carried("hostsdir", fields),
    carried("expand-hosts", bare),
    carried("domain", fields),
    carried("dhcp-leasefile", fields),
    carried("local-ttl", number),
    carried("host-record", fields),
    carried("cname", fields),
    carried("txt-record", fields),
    carried("ptr-record", fields),
    carried("srv-host", fields),
    carried("mx-host", fields),
    carried("mx-target", word),
    carried("naptr-record", fields),
    carried("caa-record", fields),
    carried("dns-rr", fields),

    // The process and its log.
    tuning("user group pid-file no-daemon keep-in-foreground log-facility log-async log-debug"),
    tuning("test help version no-ident dnssec-debug"),
    // Sockets, the choice of servers, and the cache.
    tuning("bind-dynamic edns-packet-max dns-forward-max max-tcp-connections port-limit fast-dns-retry"),
    tuning("all-servers no-poll clear-on-reload dns-loop-detect no-negcache neg-ttl cache-rr dhcp-ttl"),
    tuning("strip-mac strip-subnet dnssec-limits do-0x20-encode no-0x20-encode"),

    lost("dhcp-range dhcp-host dhcp-hostsfile dhcp-hostsdir dhcp-optsfile dhcp-optsdir dhcp-option "
         "dhcp-option-force dhcp-option-pxe dhcp-boot dhcp-authoritative dhcp-lease-max dhcp-userclass "
         "dhcp-vendorclass dhcp-circuitid dhcp-remoteid dhcp-subscrid dhcp-pxe-vendor dhcp-mac dhcp-match "
         "dhcp-name-match dhcp-ignore dhcp-ignore-names dhcp-ignore-clid dhcp-generate-names dhcp-broadcast "
         "dhcp-no-override dhcp-alternate-port dhcp-fqdn dhcp-client-update dhcp-proxy dhcp-relay "
         "dhcp-split-relay dhcp-sequential-ip dhcp-duid dhcp-reply-delay dhcp-rapid-commit dhcp-script "
         "dhcp-luascript dhcp-scriptuser script-arp script-on-renewal tag-if read-ethers bootp-dynamic "
         "no-dhcp-interface no-dhcpv4-interface no-dhcpv6-interface bridge-interface shared-network no-ping "
         "leasefile-ro leasequery log-dhcp quiet-dhcp quiet-dhcp6 enable-ra ra-param quiet-ra",
         "graftd serves no DHCP; keep dnsmasq running for it, with port=0"),
    lost("enable-tftp tftp-root tftp-unique-root tftp-secure tftp-no-fail tftp-max tftp-mtu "
         "tftp-no-blocksize tftp-lowercase tftp-port-range tftp-single-port quiet-tftp pxe-prompt pxe-service",
         "graftd serves no TFTP or PXE; keep dnsmasq running for it, with port=0"),
    lost("conf-script", "the import runs no programs; save its output, name that in conf-file and import again"),
    lost("enable-dbus enable-ubus", "nothing can set servers over a bus; follow a file with resolv-conf"),
    lost("query-port min-port max-port", "the kernel chooses source ports; set net.ipv4.ip_local_port_range"),
    lost("localise-queries", "a name's addresses are all given to each client; set them apart with a [[view]]"),
    lost("ignore-address", "such replies are believed; forward over TLS, or list it in filter.addresses"),
    lost("alias", "addresses in answers are not rewritten; put the names in local.records"),
    lost("interface-name dynamic-host", "no name follows an interface; put its address in local.records"),
    lost("synth-domain", "names are not made from addresses; serve a [[zone]] that uses $GENERATE"),
    lost("selfmx localmx", "hosts get no MX records by themselves; put them in local.records"),
    lost("auth-server auth-zone auth-soa auth-ttl auth-sec-servers auth-peer",
         "no zone is served to the public; keep dnsmasq or another authoritative server for it"),
    lost("ipset nftset conntrack connmark-allowlist connmark-allowlist-enable",
         "graftd does not touch the firewall; keep dnsmasq on another port and [[forward]] those domains to it"),
    lost("add-mac add-subnet add-cpe-id umbrella",
         "nothing about the client is sent upstream; filter by client here, with a [[view]]"),
    lost("proxy-dnssec", "a forwarder's AD flag is not passed on; set dnssec.validate"),
    lost_unless(" yes", "dnssec-check-unsigned",
                "unsigned answers are always checked; list the domains that fail in dnssec.insecure"),
    lost("dnssec-no-timecheck dnssec-timestamp",
         "signatures are held to the clock; list the time servers' domain in dnssec.insecure"),
    lost("dumpfile dumpmask", "packets are not saved; use [dnstap] or log.queries"),
});
// clang-format on

}  // namespace dnsmasq
}  // namespace

std::span<const Row> dnsmasq_table() {
    return dnsmasq::rows;
}

}  // namespace graftd::daemon::importer
