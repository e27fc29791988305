// The service's counters, as a whole. Any thread may read them, and it holds up no other.
#pragma once

#include <string>
#include <vector>

#include "dns/engine/counters.hpp"
#include "trie/fractal/group.hpp"

namespace graftd::daemon {

struct Components;

inline constexpr std::array all_transports{dns::Transport::udp, dns::Transport::tcp, dns::Transport::tls,
                                           dns::Transport::https};
[[nodiscard]] std::string_view name_of(dns::Transport transport) noexcept;

// Several histograms, added up.
struct Latencies {
    // Nothing for the last bucket.
    [[nodiscard]] static std::optional<dns::Duration> upper_bound(std::size_t bucket) noexcept;
    void add(const dns::LatencyHistogram& histogram) noexcept;

    std::array<std::uint64_t, dns::LatencyHistogram::upper_bounds_ms.size() + 1> buckets{};
    dns::Duration sum{};
};

// Adds up the readers' counters, as they are at each call.
class Totals {
public:
    explicit Totals(const Components& service);

    [[nodiscard]] std::uint64_t of(dns::Counter dns::Counters::* counter) const noexcept;
    [[nodiscard]] std::uint64_t of(dns::Counter dns::UpstreamCounters::* counter) const noexcept;
    [[nodiscard]] std::uint64_t queries(dns::Transport transport) const noexcept;
    [[nodiscard]] std::uint64_t questions(dns::RrType type) const noexcept;
    [[nodiscard]] std::uint64_t answers(dns::Rcode rcode) const noexcept;
    [[nodiscard]] Latencies waits() const noexcept;
    [[nodiscard]] Latencies round_trips() const noexcept;
    // Whether a client still waits for a resolution.
    [[nodiscard]] bool owes_answers() const noexcept;

private:
    template <typename Read>
    [[nodiscard]] std::uint64_t sum(Read read) const noexcept;

    std::vector<const dns::Counters*> readers_;
};

struct MemoryUse {
    std::string_view name;
    trie::GroupMemory memory;
};

[[nodiscard]] std::vector<MemoryUse> memory_by_use(const Components& service);

struct Statistic {
    std::string name;
    std::uint64_t value = 0;
};

// What docs/graftctl.md lists.
[[nodiscard]] std::vector<Statistic> gather_statistics(const Components& service);

}  // namespace graftd::daemon
