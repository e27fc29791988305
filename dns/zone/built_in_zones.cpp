#include "dns/zone/built_in_zones.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/wire/address.hpp"
#include "dns/zone/zone_builder.hpp"

namespace graftd::dns {
namespace {

constexpr std::string_view ipv4_loopback = "1.0.0.127.in-addr.arpa.";
constexpr std::string_view ipv6_loopback =
    "1.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.ip6.arpa.";

constexpr auto single_apexes = std::to_array<std::string_view>({
    // RFC 6761
    "localhost.", "invalid.", "test.",
    // RFC 6303
    "0.in-addr.arpa.", "10.in-addr.arpa.", "127.in-addr.arpa.", "254.169.in-addr.arpa.",
    "2.0.192.in-addr.arpa.", "168.192.in-addr.arpa.", "100.51.198.in-addr.arpa.", "113.0.203.in-addr.arpa.",
    "255.255.255.255.in-addr.arpa.",
    "0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.ip6.arpa.", ipv6_loopback,
    "8.b.d.0.1.0.0.2.ip6.arpa.", "d.f.ip6.arpa.", "8.e.f.ip6.arpa.", "9.e.f.ip6.arpa.", "a.e.f.ip6.arpa.",
    "b.e.f.ip6.arpa.",
    "empty.as112.arpa.",  // RFC 7535
    "onion.",             // RFC 7686
    "home.arpa.",         // RFC 8375
    "service.arpa.",      // RFC 9665
});

// The reverse zones of a block that is larger than a /16.
struct Block {
    unsigned first_octet;
    unsigned lowest_second;
    unsigned highest_second;
};
constexpr std::array blocks{
    Block{172, 16, 31},   // RFC 6303
    Block{100, 64, 127},  // RFC 7793
};

// RFC 6303 section 3: serial, refresh, retry, expire and minimum.
constexpr std::uint32_t built_in_ttl = 10800;
constexpr std::array<std::uint32_t, 5> soa_numbers{1, 3600, 1200, 604800, built_in_ttl};

Name name_of(std::string_view text) {
    return Name::parse(text).value();
}

Buffer soa_of(NameView apex) {
    Buffer soa;
    append(soa, apex.wire());
    append(soa, name_of("nobody.invalid.").wire());
    for (const std::uint32_t number : soa_numbers) append_u32(soa, number);
    return soa;
}

}  // namespace

std::span<const Name> built_in_apexes() {
    static const std::vector<Name> apexes = [] {
        std::vector<Name> names;
        std::ranges::transform(single_apexes, std::back_inserter(names), name_of);
        for (const Block& block : blocks) {
            for (unsigned second = block.lowest_second; second <= block.highest_second; ++second) {
                names.push_back(name_of(fmt::format("{}.{}.in-addr.arpa.", second, block.first_octet)));
            }
        }
        return names;
    }();
    return apexes;
}

bool is_built_in_apex(NameView name) {
    return std::ranges::any_of(built_in_apexes(), [&](NameView apex) { return apex == name; });
}

Name resolver_arpa() {
    return name_of("resolver.arpa.");
}

StagedZone make_built_in_zone(NameView apex, const trie::Group& group) {
    ZoneBuilder builder{apex, group};
    builder.mark_built_in();
    const auto add = [&](NameView owner, RrType type, Bytes rdata) {
        if (owner.is_within(apex) && !builder.add({owner, type, built_in_ttl, rdata}, {})) {
            throw std::logic_error{"a built-in zone is faulty"};
        }
    };
    add(apex, RrType::soa, soa_of(apex));
    add(apex, RrType::ns, apex.wire());

    // RFC 6761 section 6.3. Each of these finds its way into the one zone that it belongs to.
    const Name localhost = name_of("localhost.");
    for (const Name& owner : {localhost, name_of("*.localhost.")}) {
        add(owner, RrType::a, IpAddress::parse("127.0.0.1")->bytes());
        add(owner, RrType::aaaa, IpAddress::parse("::1")->bytes());
    }
    add(name_of(ipv4_loopback), RrType::ptr, localhost.wire());
    add(name_of(ipv6_loopback), RrType::ptr, localhost.wire());

    // Every name in resolver.arpa has NODATA (RFC 9462 sections 4 and 6.4). A wildcard gives that for all
    // types if it owns nothing, and exists only for the sake of a name below it (RFC 4592 section 2.2.2).
    add(name_of("empty.*.resolver.arpa."), RrType::txt, as_bytes("\10RFC 9462"));
    return std::move(builder).finish({}).value().zone;
}

}  // namespace graftd::dns
