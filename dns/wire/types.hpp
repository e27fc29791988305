// The protocol's numbers, as IANA's DNS Parameters registry lists them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace graftd::dns {

// Any 16-bit value is a type (RFC 3597); these have names.
enum class RrType : std::uint16_t {
    a = 1,
    ns = 2,
    md = 3,
    mf = 4,
    cname = 5,
    soa = 6,
    mb = 7,
    mg = 8,
    mr = 9,
    null = 10,
    wks = 11,
    ptr = 12,
    hinfo = 13,
    minfo = 14,
    mx = 15,
    txt = 16,
    rp = 17,
    afsdb = 18,
    x25 = 19,
    isdn = 20,
    rt = 21,
    nsap = 22,
    nsap_ptr = 23,
    sig = 24,
    key = 25,
    px = 26,
    gpos = 27,
    aaaa = 28,
    loc = 29,
    nxt = 30,
    eid = 31,
    nimloc = 32,
    srv = 33,
    atma = 34,
    naptr = 35,
    kx = 36,
    cert = 37,
    a6 = 38,
    dname = 39,
    sink = 40,
    opt = 41,
    apl = 42,
    ds = 43,
    sshfp = 44,
    ipseckey = 45,
    rrsig = 46,
    nsec = 47,
    dnskey = 48,
    dhcid = 49,
    nsec3 = 50,
    nsec3param = 51,
    tlsa = 52,
    smimea = 53,
    hip = 55,
    ninfo = 56,
    rkey = 57,
    talink = 58,
    cds = 59,
    cdnskey = 60,
    openpgpkey = 61,
    csync = 62,
    zonemd = 63,
    svcb = 64,
    https = 65,
    dsync = 66,
    hhit = 67,
    brid = 68,
    spf = 99,
    uinfo = 100,
    uid = 101,
    gid = 102,
    unspec = 103,
    nid = 104,
    l32 = 105,
    l64 = 106,
    lp = 107,
    eui48 = 108,
    eui64 = 109,
    nxname = 128,
    tkey = 249,
    tsig = 250,
    ixfr = 251,
    axfr = 252,
    mailb = 253,
    maila = 254,
    any = 255,
    uri = 256,
    caa = 257,
    avc = 258,
    doa = 259,
    amtrelay = 260,
    resinfo = 261,
    wallet = 262,
    ta = 32768,
    dlv = 32769,
};

enum class RrClass : std::uint16_t { in = 1, chaos = 3, hesiod = 4, none = 254, any = 255 };

enum class Opcode : std::uint8_t { query = 0, notify = 4, update = 5 };

enum class Rcode : std::uint16_t {
    noerror = 0,
    formerr = 1,
    servfail = 2,
    nxdomain = 3,
    notimp = 4,
    refused = 5,
    yxdomain = 6,
    notauth = 9,
    badvers = 16,
    badcookie = 23,
};

enum class EdnsOption : std::uint16_t { nsid = 3, cookie = 10, padding = 12, extended_error = 15 };

// Extended DNS Error codes (RFC 8914).
enum class Ede : std::uint16_t {
    other = 0,
    unsupported_dnskey_algorithm = 1,
    unsupported_ds_digest = 2,
    stale_answer = 3,
    forged_answer = 4,
    dnssec_indeterminate = 5,
    dnssec_bogus = 6,
    signature_expired = 7,
    signature_not_yet_valid = 8,
    dnskey_missing = 9,
    rrsigs_missing = 10,
    no_zone_key_bit = 11,
    nsec_missing = 12,
    cached_error = 13,
    not_ready = 14,
    blocked = 15,
    prohibited = 18,
    stale_nxdomain = 19,
    not_authoritative = 20,
    not_supported = 21,
    no_reachable_authority = 22,
    network_error = 23,
    invalid_data = 24,
    unsupported_nsec3_iterations = 27,
    synthesized = 29,
    invalid_query_type = 30,
};

// A type that occurs only in messages, never in a zone or a cache (RFC 6895 section 3.1).
[[nodiscard]] constexpr bool is_meta_type(RrType type) noexcept {
    return type == RrType{0} || type == RrType::opt || (type >= RrType::nxname && type <= RrType::any);
}

// The mnemonic, or TYPE731 for a type without one.
[[nodiscard]] std::string to_text(RrType type);
[[nodiscard]] std::string to_text(Rcode rcode);
// Reads what to_text() writes, in any case.
[[nodiscard]] std::optional<RrType> parse_type(std::string_view text) noexcept;

}  // namespace graftd::dns
