// What was served over a short time. A plain value of bounded size.
#pragma once

#include <algorithm>
#include <map>
#include <vector>

#include "dns/engine/tap.hpp"

namespace graftd::daemon {

// Counts keys. Once it is full it takes no new ones: a busy key will have come early.
template <typename Key>
class Tally {
public:
    static constexpr std::size_t max_keys = 16384;
    using Entry = std::pair<Key, std::uint64_t>;

    void add(const Key& key, std::uint64_t count = 1) {
        if (counts_.size() < max_keys || counts_.contains(key)) counts_[key] += count;
    }

    // Forgets the quieter half, if that is what it takes.
    void make_room_for(std::size_t keys) {
        if (counts_.size() + keys <= max_keys) return;
        const std::vector<Entry> kept = busiest(max_keys / 2);
        counts_ = {kept.begin(), kept.end()};
    }

    [[nodiscard]] std::vector<Entry> busiest(std::size_t most) const {
        std::vector<Entry> entries(std::min(most, counts_.size()));
        std::partial_sort_copy(counts_.begin(), counts_.end(), entries.begin(), entries.end(),
                               [](const auto& left, const auto& right) {
                                   return left.second != right.second ? left.second > right.second
                                                                      : left.first < right.first;
                               });
        return entries;
    }

private:
    std::map<Key, std::uint64_t> counts_;
};

struct Sample {
    static constexpr std::size_t max_waits = 65536;

    void add(const dns::Served& served) {
        if (!view.empty() && served.view.view() != view) return;
        const std::string name = to_text(lower_case(served.name));
        names.add(name);
        if (served.source == dns::Source::list) blocked.add(name);
        if (!served.view.empty()) views.add(std::string{served.view.view()});
        clients.add(served.client.endpoint.address);
        if (served.waited && waits.size() < max_waits) waits.push_back(*served.waited);
    }

    std::string view;  // if not empty, only its queries count
    Tally<std::string> names;
    Tally<std::string> blocked;
    Tally<std::string> views;
    Tally<dns::IpAddress> clients;
    std::vector<dns::Duration> waits;  // of those who had to wait for a resolution
    std::uint64_t unseen = 0;          // replies that came too fast to be looked at
};

}  // namespace graftd::daemon
