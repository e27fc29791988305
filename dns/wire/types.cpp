#include "dns/wire/types.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "dns/wire/bytes.hpp"

namespace graftd::dns {
namespace {

struct Mnemonic {
    RrType type;
    std::string_view text;
};

constexpr auto mnemonics = std::to_array<Mnemonic>({
    {RrType::a, "A"},
    {RrType::ns, "NS"},
    {RrType::md, "MD"},
    {RrType::mf, "MF"},
    {RrType::cname, "CNAME"},
    {RrType::soa, "SOA"},
    {RrType::mb, "MB"},
    {RrType::mg, "MG"},
    {RrType::mr, "MR"},
    {RrType::null, "NULL"},
    {RrType::wks, "WKS"},
    {RrType::ptr, "PTR"},
    {RrType::hinfo, "HINFO"},
    {RrType::minfo, "MINFO"},
    {RrType::mx, "MX"},
    {RrType::txt, "TXT"},
    {RrType::rp, "RP"},
    {RrType::afsdb, "AFSDB"},
    {RrType::x25, "X25"},
    {RrType::isdn, "ISDN"},
    {RrType::rt, "RT"},
    {RrType::nsap, "NSAP"},
    {RrType::nsap_ptr, "NSAP-PTR"},
    {RrType::sig, "SIG"},
    {RrType::key, "KEY"},
    {RrType::px, "PX"},
    {RrType::gpos, "GPOS"},
    {RrType::aaaa, "AAAA"},
    {RrType::loc, "LOC"},
    {RrType::nxt, "NXT"},
    {RrType::eid, "EID"},
    {RrType::nimloc, "NIMLOC"},
    {RrType::srv, "SRV"},
    {RrType::atma, "ATMA"},
    {RrType::naptr, "NAPTR"},
    {RrType::kx, "KX"},
    {RrType::cert, "CERT"},
    {RrType::a6, "A6"},
    {RrType::dname, "DNAME"},
    {RrType::sink, "SINK"},
    {RrType::opt, "OPT"},
    {RrType::apl, "APL"},
    {RrType::ds, "DS"},
    {RrType::sshfp, "SSHFP"},
    {RrType::ipseckey, "IPSECKEY"},
    {RrType::rrsig, "RRSIG"},
    {RrType::nsec, "NSEC"},
    {RrType::dnskey, "DNSKEY"},
    {RrType::dhcid, "DHCID"},
    {RrType::nsec3, "NSEC3"},
    {RrType::nsec3param, "NSEC3PARAM"},
    {RrType::tlsa, "TLSA"},
    {RrType::smimea, "SMIMEA"},
    {RrType::hip, "HIP"},
    {RrType::ninfo, "NINFO"},
    {RrType::rkey, "RKEY"},
    {RrType::talink, "TALINK"},
    {RrType::cds, "CDS"},
    {RrType::cdnskey, "CDNSKEY"},
    {RrType::openpgpkey, "OPENPGPKEY"},
    {RrType::csync, "CSYNC"},
    {RrType::zonemd, "ZONEMD"},
    {RrType::svcb, "SVCB"},
    {RrType::https, "HTTPS"},
    {RrType::dsync, "DSYNC"},
    {RrType::hhit, "HHIT"},
    {RrType::brid, "BRID"},
    {RrType::spf, "SPF"},
    {RrType::uinfo, "UINFO"},
    {RrType::uid, "UID"},
    {RrType::gid, "GID"},
    {RrType::unspec, "UNSPEC"},
    {RrType::nid, "NID"},
    {RrType::l32, "L32"},
    {RrType::l64, "L64"},
    {RrType::lp, "LP"},
    {RrType::eui48, "EUI48"},
    {RrType::eui64, "EUI64"},
    {RrType::nxname, "NXNAME"},
    {RrType::tkey, "TKEY"},
    {RrType::tsig, "TSIG"},
    {RrType::ixfr, "IXFR"},
    {RrType::axfr, "AXFR"},
    {RrType::mailb, "MAILB"},
    {RrType::maila, "MAILA"},
    {RrType::any, "ANY"},
    {RrType::uri, "URI"},
    {RrType::caa, "CAA"},
    {RrType::avc, "AVC"},
    {RrType::doa, "DOA"},
    {RrType::amtrelay, "AMTRELAY"},
    {RrType::resinfo, "RESINFO"},
    {RrType::wallet, "WALLET"},
    {RrType::ta, "TA"},
    {RrType::dlv, "DLV"},
});

constexpr std::string_view generic_prefix = "TYPE";

}  // namespace

std::string to_text(RrType type) {
    const auto* const found = std::ranges::find(mnemonics, type, &Mnemonic::type);
    if (found != mnemonics.end()) return std::string{found->text};
    return std::string{generic_prefix} + std::to_string(std::to_underlying(type));
}

std::string to_text(Rcode rcode) {
    switch (rcode) {
        case Rcode::noerror: return "NOERROR";
        case Rcode::formerr: return "FORMERR";
        case Rcode::servfail: return "SERVFAIL";
        case Rcode::nxdomain: return "NXDOMAIN";
        case Rcode::notimp: return "NOTIMP";
        case Rcode::refused: return "REFUSED";
        case Rcode::yxdomain: return "YXDOMAIN";
        case Rcode::notauth: return "NOTAUTH";
        case Rcode::badvers: return "BADVERS";
        case Rcode::badcookie: return "BADCOOKIE";
    }
    return "RCODE" + std::to_string(std::to_underlying(rcode));
}

std::optional<RrType> parse_type(std::string_view text) noexcept {
    for (const Mnemonic& mnemonic : mnemonics) {
        if (mnemonic.text.size() != text.size()) continue;
        if (equal_ignoring_case(as_bytes(mnemonic.text), as_bytes(text))) return mnemonic.type;
    }
    const std::string_view prefix = text.substr(0, generic_prefix.size());
    if (!equal_ignoring_case(as_bytes(prefix), as_bytes(generic_prefix))) return std::nullopt;

    std::uint16_t number = 0;
    const auto [end, error] = std::from_chars(prefix.end(), text.end(), number);
    if (error != std::errc{} || end != text.end()) return std::nullopt;
    return RrType{number};
}

}  // namespace graftd::dns
