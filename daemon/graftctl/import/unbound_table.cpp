// Every directive of unbound.conf(5), and what becomes of it.
#include <array>

#include "daemon/graftctl/import/directive_table.hpp"
#include "dns/cache/settings.hpp"

namespace graftd::daemon::importer {

namespace {
namespace unbound {

using enum Shape;

constexpr std::uint32_t longest_ttl = dns::CacheSettings::longest_ttl;

// clang-format off
constexpr auto rows = std::to_array<Row>({
    carried("include", word),
    carried("include-toplevel", word),
    carried("directory", word),
    carried("chroot", word),

    carried("interface ip-address", word),
    carried("port", port),
    carried("interface-automatic", yes_no),
    carried("interface-automatic-ports", word),
    carried("do-ip4", yes_no),
    carried("do-ip6", yes_no),
    carried("tls-service-key ssl-service-key", word),
    carried("tls-service-pem ssl-service-pem", word),
    carried("tls-port ssl-port", port),
    carried("tls-additional-port tls-additional-ports additional-tls-port", port),
    carried("https-port", port),
    carried("access-control", pair),
    carried("interface-action", pair),
    carried("ip-ratelimit", number, "server.rate-limit", 1'000'000),
    carried("identity", word),
    carried("hide-identity", yes_no),
    carried("nsid", word),
    carried("log-queries", yes_no),
    carried("log-replies", yes_no),

    carried("msg-cache-size", size),
    carried("rrset-cache-size", size),
    carried("cache-min-ttl", number, "cache.min-ttl", longest_ttl),
    carried("cache-max-ttl", number, "cache.max-ttl", longest_ttl),
    carried("serve-expired", yes_no, "cache.serve-stale"),
    carried("prefetch", yes_no, "cache.prefetch"),
    carried("rrset-roundrobin", yes_no, "cache.rotate"),

    carried("root-hints", word),
    carried("qname-minimisation", yes_no, "resolver.qname-minimisation"),
    carried("use-caps-for-id", yes_no, "resolver.mixed-case"),
    carried("do-not-query-localhost", yes_no),
    carried("outgoing-interface", word),
    carried("tcp-upstream", yes_no),
    carried("tls-upstream ssl-upstream", yes_no),
    carried("tls-cert-bundle ssl-cert-bundle", word),
    carried("private-address", word),
    carried("private-domain", word),

    carried("module-config", word),
    carried("trust-anchor-file", word),
    carried("auto-trust-anchor-file", word),
    carried("trust-anchor", word),
    carried("domain-insecure", word),
    carried("val-permissive-mode", yes_no),
    carried("aggressive-nsec", yes_no, "dnssec.aggressive-nsec"),

    carried("local-zone", pair),
    carried("local-data", word),
    carried("local-data-ptr", word),
    carried("unblock-lan-zones", yes_no),

    carried("forward-zone.name", word),
    carried("forward-zone.forward-addr", word),
    carried("forward-zone.forward-first", yes_no),
    carried("forward-zone.forward-tls-upstream forward-zone.forward-ssl-upstream", yes_no),
    carried("forward-zone.forward-tcp-upstream", yes_no),
    carried("forward-zone.forward-no-cache", yes_no),
    carried("stub-zone.name", word),
    carried("stub-zone.stub-addr", word),
    carried("auth-zone.name", word),
    carried("auth-zone.zonefile", word),
    carried("auth-zone.primary auth-zone.master", word),
    carried("auth-zone.for-downstream", yes_no),
    carried("auth-zone.for-upstream", yes_no),
    carried("rpz.name", word),
    carried("rpz.zonefile", word),
    carried("rpz.primary rpz.master", word),
    carried("rpz.rpz-action-override", word),

    // The process, its log and its counters.
    tuning("username pidfile do-daemonize use-systemd verbosity logfile use-syslog log-identity"),
    tuning("log-time-ascii log-time-iso log-tag-queryreply log-local-actions log-servfail log-destaddr"),
    tuning("log-thread-id val-log-level statistics-interval statistics-cumulative extended-statistics"),
    tuning("statistics-inhibit-zero shm-enable shm-key remote-control.* rpz.rpz-log rpz.rpz-log-name"),
    tuning("hide-version version hide-trustanchor hide-http-user-agent http-user-agent"),
    // Threads, memory and sockets.
    tuning("num-threads num-queries-per-thread outgoing-range outgoing-num-tcp incoming-num-tcp"),
    tuning("msg-buffer-size stream-wait-size msg-cache-slabs rrset-cache-slabs key-cache-size"),
    tuning("key-cache-slabs neg-cache-size infra-cache-slabs infra-cache-numhosts infra-cache-lame-size"),
    tuning("so-rcvbuf so-sndbuf so-reuseport ip-transparent ip-freebind udp-connect delay-close"),
    tuning("edns-buffer-size max-udp-size tcp-mss outgoing-tcp-mss tcp-idle-timeout tcp-reuse-timeout"),
    tuning("max-reuse-tcp-queries tcp-auth-query-timeout edns-tcp-keepalive edns-tcp-keepalive-timeout"),
    tuning("sock-queue-timeout jostle-timeout discard-timeout wait-limit wait-limit-cookie"),
    tuning("wait-limit-netblock wait-limit-cookie-netblock udp-upstream-without-downstream"),
    tuning("ip-ratelimit-size ip-ratelimit-slabs ip-ratelimit-factor ip-ratelimit-backoff"),
    tuning("ip-ratelimit-cookie ratelimit-size ratelimit-slabs ratelimit-factor ratelimit-backoff"),
    tuning("tls-win-cert tls-system-cert tls-session-ticket-keys tls-ciphers tls-ciphersuites tls-use-sni"),
    tuning("pad-responses pad-responses-block-size pad-queries pad-queries-block-size http-max-streams"),
    tuning("http-query-buffer-size http-response-buffer-size http-nodelay quic-size answer-cookie"),
    // How servers are chosen and asked.
    tuning("prefer-ip4 prefer-ip6 infra-host-ttl infra-lame-ttl infra-cache-min-rtt infra-cache-max-rtt"),
    tuning("infra-keep-probing unknown-server-time-limit fast-server-permil fast-server-num"),
    tuning("outbound-msg-retry max-sent-count max-query-restarts max-global-quota target-fetch-policy"),
    tuning("iter-scrub-ns iter-scrub-cname iter-scrub-promiscuous caps-exempt caps-whitelist"),
    tuning("qname-minimisation-strict unwanted-reply-threshold harden-short-bufsize harden-large-queries"),
    tuning("harden-glue harden-unverified-glue harden-below-nxdomain harden-referral-path"),
    tuning("harden-algo-downgrade harden-unknown-additional stub-zone.stub-prime"),
    tuning("auth-zone.fallback-enabled rpz.rpz-signal-nxdomain-ra"),
    // Details of answers, the cache and validation.
    tuning("minimal-responses deny-any ede ede-serve-expired prefetch-key cache-max-negative-ttl"),
    tuning("cache-min-negative-ttl serve-expired-ttl serve-expired-ttl-reset serve-expired-reply-ttl"),
    tuning("serve-expired-client-timeout disable-dnssec-lame-check trust-anchor-signaling"),
    tuning("root-key-sentinel val-sig-skew-min val-sig-skew-max val-max-restart val-bogus-ttl"),
    tuning("val-clean-additional val-nsec3-keysize-iterations add-holddown del-holddown keep-missing"),
    tuning("permit-small-holddown zonemd-permissive-mode insecure-lan-zones dlv-anchor dlv-anchor-file"),
    // These only qualify a directive that is reported.
    tuning("max-client-subnet-ipv4 max-client-subnet-ipv6 min-client-subnet-ipv4 min-client-subnet-ipv6"),
    tuning("max-ecs-tree-size-ipv4 max-ecs-tree-size-ipv6 client-subnet-opcode edns-client-string-opcode"),
    tuning("ipsecmod-hook ipsecmod-strict ipsecmod-max-ttl ipsecmod-ignore-bogus ipsecmod-allow"),
    tuning("ipsecmod-whitelist nat64-prefix dnscrypt.* dnstap.*"),

    lost_unless("yes", "do-udp do-tcp",
                "graftd always speaks both UDP and TCP; close one in the firewall, or set tcp in [[forward]]"),
    lost("outgoing-port-permit outgoing-port-avoid",
         "the kernel chooses source ports; set net.ipv4.ip_local_port_range or ip_local_reserved_ports"),
    lost_unless("0", "ip-dscp", "packets are not marked; mark them in the firewall"),
    lost_unless("/dns-query", "http-endpoint", "the path is always /dns-query; tell the clients"),
    lost_unless("no", "http-notls-downstream", "DoH always has TLS; have the proxy connect with it"),
    lost("quic-port", "there is no DNS over QUIC; use tls.dot-listen or tls.doh-listen"),
    lost_unless("no", "dnscrypt.dnscrypt-enable", "there is no DNSCrypt; use tls.dot-listen or tls.doh-listen"),
    lost("proxy-protocol-port",
         "graftd knows a proxy by its address, not by a port; list it in server.proxy-protocol-from"),
    lost("tcp-connection-limit", "there is one limit for all networks; set limits.tcp-clients-per-address"),
    lost("cookie-secret cookie-secret-file",
         "each start makes a new secret; put this one in a file for server.cookie-secret-file"),
    lost_unless("0", "ratelimit",
                "queries to a zone's servers are not limited by rate; limit clients with server.rate-limit"),
    lost("ratelimit-for-domain ratelimit-below-domain",
         "queries to a zone's servers are not limited by rate; limit clients with server.rate-limit"),
    lost_unless("127.0.0.1/8 127.0.0.0/8 ::1", "do-not-query-address",
                "these servers may be asked; shut them out in the firewall"),
    lost_unless("no", "serve-original-ttl", "TTLs count down; serve the zone as a [[zone]] to keep them"),
    lost_unless("yes", "harden-dnssec-stripped",
                "missing signatures are always bogus; list such domains in dnssec.insecure"),
    lost("trusted-keys-file", "BIND's format is not read; put the DNSKEY records in dnssec.trust-anchors"),
    lost_unless(" 0", "val-override-date", "signatures are held to the clock; set it before graftd starts"),
    lost_unless("no", "ignore-cd-flag disable-edns-do",
                "the CD and DO flags have their standard meaning; change the peer that mishandles them"),
    lost_unless("no", "dns-error-reporting", "no error reports are sent; watch answers.bogus instead"),
    lost("define-tag access-control-tag access-control-tag-action access-control-tag-data "
         "access-control-view interface-tag interface-tag-action interface-tag-data interface-view "
         "local-zone-tag local-zone-override response-ip-tag rpz.tags view.*",
         "all clients get the same answers; give those that differ a [[view]]"),
    lost("response-ip response-ip-data",
         "answers are not rewritten by address; filter.addresses takes addresses out of them"),
    lost("dns64-prefix dns64-ignore-aaaa", "no AAAA records are synthesised; set prefix in [dns64]"),
    lost_unless("no", "dns64-synthall", "no AAAA records are synthesised; set prefix in [dns64]"),
    lost_unless("no", "do-nat64", "IPv4 servers are not reached through NAT64; use a [[forward]]"),
    lost_unless("no", "dnstap.dnstap-enable", "nothing is sent to dnstap; set socket in [dnstap]"),
    lost("send-client-subnet client-subnet-zone edns-client-string",
         "nothing about the client is sent upstream; keep a forwarder that does so if you need it"),
    lost_unless("no", "client-subnet-always-forward",
                "nothing about the client is sent upstream; keep a forwarder that does so if you need it"),
    lost_unless("no", "ipsecmod-enabled", "graftd runs no hooks; keep Unbound as a forwarder for this"),
    lost("python.* dynlib.* ipset.*", "graftd loads no modules; keep Unbound as a forwarder for this"),
    lost("cachedb.*", "no second-level cache is set up; name the server in cache.redis"),
    lost("forward-zone.forward-host stub-zone.stub-host",
         "graftd looks up no host names; put the server's address in servers"),
    lost_unless("no", "stub-zone.stub-first stub-zone.stub-no-cache stub-zone.stub-tcp-upstream",
                "a [[stub]] has no such key; a [[forward]] has fallback, max-ttl and tcp"),
    lost_unless("no", "stub-zone.stub-tls-upstream stub-zone.stub-ssl-upstream",
                "a [[stub]] has no TLS, so this zone is refused; write a [[forward]] with tls:// servers"),
    lost("auth-zone.url", "zones are not downloaded; give the [[zone]] primaries, or fetch its file yourself"),
    lost("rpz.url", "the zone is not downloaded; set url in a [[blocklist]]"),
    lost("auth-zone.allow-notify rpz.allow-notify", "only primaries may send NOTIFY; list the sender among them"),
    lost_unless("no", "auth-zone.zonemd-check auth-zone.zonemd-reject-absence",
                "ZONEMD is not checked; sign the transfer with a [[key]]"),
    lost("rpz.rpz-cname-override", "the zone's own actions apply; write the CNAME into its rules"),
    lost_unless("no", "rpz.for-downstream", "a list cannot be queried; use graftctl blocklist list"),
});
// clang-format on

}  // namespace unbound
}  // namespace

std::span<const Row> unbound_table() {
    return unbound::rows;
}

}  // namespace graftd::daemon::importer
