#include "dns/resolver/overdue_queries.hpp"

#include <boost/container/static_vector.hpp>

namespace graftd::dns {

class OverdueQueries::Place final : public Operation {
public:
    using Keys = boost::container::static_vector<std::uint64_t, 2>;

    // The counts are there already, so that nothing here can fail.
    Place(OverdueQueries& owner, const Keys& keys) : owner_{owner}, keys_{keys} {
        for (const std::uint64_t key : keys_) ++owner_.counts_.find(key)->second;
        ++owner_.total_;
    }
    ~Place() override {
        for (const std::uint64_t key : keys_) {
            const auto count = owner_.counts_.find(key);
            if (--count->second == 0) owner_.counts_.erase(count);
        }
        --owner_.total_;
    }

private:
    OverdueQueries& owner_;
    Keys keys_;
};

std::size_t OverdueQueries::count(std::uint64_t key) const noexcept {
    const auto found = counts_.find(key);
    return found == counts_.end() ? 0 : found->second;
}

std::unique_ptr<Operation> OverdueQueries::admit(NameView zone, const IpAddress& server,
                                                 const Limits& limits) {
    const std::uint64_t zone_key = trie::siphash(secret_, lower_case(zone).wire());
    const std::uint64_t server_key = zone_key + trie::siphash(secret_, server.octets());
    if (count(server_key) >= limits.overdue_per_zone / 4 || count(zone_key) >= limits.overdue_per_zone ||
        is_full(limits))
        return nullptr;
    counts_.try_emplace(zone_key);
    counts_.try_emplace(server_key);
    return std::make_unique<Place>(*this, Place::Keys{zone_key, server_key});
}

std::unique_ptr<Operation> OverdueQueries::admit(const Limits& limits) {
    return is_full(limits) ? nullptr : std::make_unique<Place>(*this, Place::Keys{});
}

bool OverdueQueries::is_full(const Limits& limits) const noexcept {
    return total_ >= std::max(limits.resolutions / 2, limits.overdue_per_zone);
}

}  // namespace graftd::dns
