#include "dns/text/formats.hpp"

#include <algorithm>
#include <vector>

#include "dns/text/syntax.hpp"

namespace graftd::dns {
namespace {

struct Format {
    std::vector<RrType> types;
    std::vector<Field> fields;
};

// The commonest come first, as they are searched in order.
std::vector<Format> make_formats() {
    using namespace syntax;
    using enum RrType;
    // clang-format off
    return {
        {{a}, {{"address", ipv4}}},
        {{aaaa}, {{"address", ipv6}}},
        {{ns, cname, ptr, dname, md, mf, mb, mg, mr, nsap_ptr}, {{"target", name}}},
        {{mx, kx, rt, lp}, {{"preference", u16}, {"host", name}}},
        {{txt, spf, avc, ninfo, resinfo, wallet}, {{"text", strings}}},
        {{rrsig, sig}, {{"type covered", type}, {"algorithm", algorithm}, {"labels", u8}, {"original TTL", u32},
                        {"expiration", timestamp}, {"inception", timestamp}, {"key tag", u16},
                        {"signer", name}, {"signature", base64_rest}}},
        {{nsec}, {{"next name", name}, {"type", types}}},
        {{nsec3}, {{"algorithm", nsec3_algorithm}, {"flags", u8}, {"iterations", u16}, {"salt", salt},
                   {"next hash", next_hash}, {"type", optional_types}}},
        {{ds, cds, ta, dlv}, {{"key tag", u16}, {"algorithm", algorithm}, {"digest", ds_digest}}},
        {{srv}, {{"priority", u16}, {"weight", u16}, {"port", u16}, {"target", name}}},
        {{soa}, {{"primary server", name}, {"mailbox", name}, {"serial", u32}, {"refresh", duration},
                 {"retry", duration}, {"expire", duration}, {"minimum", duration}}},
        {{svcb, https}, {{"priority", u16}, {"target", name}, {"parameter", service_parameters}}},
        {{caa}, {{"flags", u8}, {"tag", caa_tag}, {"value", string_rest}}},
        {{dnskey, cdnskey, rkey}, {{"flags", key_flags}, {"protocol", key_protocol}, {"algorithm", algorithm},
                                   {"key", base64_rest}}},
        {{key}, {{"flags", key_flags}, {"protocol", key_protocol}, {"algorithm", algorithm}, {"key", key_rest}}},
        {{nsec3param}, {{"algorithm", nsec3_algorithm}, {"flags", u8}, {"iterations", u16}, {"salt", salt}}},
        {{tlsa, smimea}, {{"usage", u8}, {"selector", u8}, {"matching type", u8}, {"data", hex_rest}}},
        {{sshfp}, {{"algorithm", u8}, {"fingerprint", sshfp_digest}}},
        {{naptr}, {{"order", u16}, {"preference", u16}, {"flags", string}, {"services", string},
                   {"expression", string}, {"replacement", name}}},
        {{dhcid, openpgpkey, hhit, brid}, {{"data", base64_rest}}},
        {{uri}, {{"priority", u16}, {"weight", u16}, {"target", string_rest}}},
        {{zonemd}, {{"serial", u32}, {"scheme", u8}, {"digest", zonemd_digest}}},
        {{csync}, {{"serial", u32}, {"flags", u16}, {"type", optional_types}}},
        {{dsync}, {{"type", type}, {"scheme", dsync_scheme}, {"port", u16}, {"target", name}}},
        {{cert}, {{"type", certificate_type}, {"key tag", u16}, {"algorithm", algorithm},
                  {"certificate", base64_rest}}},
        {{hinfo}, {{"CPU", string}, {"operating system", string}}},
        {{minfo}, {{"responsible mailbox", name}, {"error mailbox", name}}},
        {{rp}, {{"mailbox", name}, {"text name", name}}},
        {{afsdb}, {{"subtype", u16}, {"host", name}}},
        {{isdn}, {{"address", string}, {"subaddress", optional_string}}},
        {{px}, {{"preference", u16}, {"RFC 822 name", name}, {"X.400 name", name}}},
        {{gpos}, {{"longitude", string}, {"latitude", string}, {"altitude", string}}},
        {{eid, nimloc}, {{"data", hex_rest}}},
        {{sink}, {{"meaning", u8}, {"coding", u8}, {"subcoding", u8}, {"data", optional_base64_rest}}},
        {{talink}, {{"previous name", name}, {"next name", name}}},
        {{l32}, {{"preference", u16}, {"locator", ipv4}}},
        {{loc}, {{"position", location}}},
        {{wks}, {{"address", ipv4}, {"service", services}}},
        {{x25}, {{"address", x25_address}}},
        {{nsap}, {{"address", nsap_address}}},
        {{atma}, {{"address", atm_address}}},
        {{nxt}, {{"next name", name}, {"type", nxt_types}}},
        {{a6}, {{"address", a6_address}}},
        {{apl}, {{"prefix", prefixes}}},
        {{ipseckey}, {{"precedence", u8}, {"gateway", ipsec_gateway}, {"key", optional_base64_rest}}},
        {{amtrelay}, {{"precedence", u8}, {"relay", amt_relay}}},
        {{hip}, {{"identity", host_identity}}},
        {{nid, l64}, {{"preference", u16}, {"locator", locator64}}},
        {{RrType::eui48}, {{"address", syntax::eui48}}},
        {{RrType::eui64}, {{"address", syntax::eui64}}},
        {{doa}, {{"enterprise", u32}, {"type", u32}, {"location", u8}, {"media type", string},
                 {"data", doa_data}}},
    };
    // clang-format on
}

}  // namespace

std::span<const Field> format_of(RrType wanted) {
    static const std::vector<Format> formats = make_formats();
    for (const Format& format : formats) {
        if (std::ranges::count(format.types, wanted) > 0) return format.fields;
    }
    return {};
}

}  // namespace graftd::dns
