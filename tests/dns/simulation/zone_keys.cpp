#include "tests/dns/simulation/zone_keys.hpp"

#include <map>
#include <unordered_map>

namespace graftd::dns::simulation {
namespace {

constexpr std::size_t max_signatures_kept = 200'000;

}  // namespace

const ZoneKey& key_of(NameView apex) {
    static std::map<Name, ZoneKey, std::less<>> keys;
    if (const auto known = keys.find(apex); known != keys.end()) return known->second;
    const testing::SigningKey key{to_text(apex), to_text(apex)};
    Buffer ds;
    append(ds, testing::rrsets_of(key.ds()).front().records().front());
    return keys.emplace(apex, ZoneKey{key, std::move(ds)}).first->second;
}

void sign(RRset& rrset, NameView apex, Duration expiry) {
    static std::unordered_map<std::string, Buffer> signatures;
    if (signatures.size() == max_signatures_kept) signatures.clear();

    const testing::Period period{.expiration = testing::FakeClock{}.unix_start +
                                               std::chrono::floor<std::chrono::seconds>(expiry).count()};
    Buffer input;
    append(input, apex.wire());
    append(input, rrset.owner.wire());
    append_u16(input, std::to_underlying(rrset.type));
    append_u32(input, rrset.ttl);
    append_u32(input, static_cast<std::uint32_t>(period.expiration));
    append(input, rrset.packed_records);

    Buffer& signature = signatures[std::string{as_text(input)}];
    if (signature.empty()) {
        key_of(apex).key.sign(rrset, period);
        signature = rrset.packed_signatures;
    }
    rrset.packed_signatures = signature;
}

}  // namespace graftd::dns::simulation
