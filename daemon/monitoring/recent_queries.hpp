// The latest replies, and the busiest names and clients, since somebody began to look. A plain value of
// bounded size.
#pragma once

#include <deque>

#include "daemon/monitoring/sample.hpp"

namespace graftd::daemon {

inline constexpr std::array<std::string_view, 6> outcome_names{"cached",  "resolved", "local",
                                                               "blocked", "failed",   "refused"};
// One of those.
[[nodiscard]] std::string_view outcome_of(const dns::Served& served) noexcept;

// What is empty matches all.
struct QueryFilter {
    std::uint64_t after = 0;  // the number of the last query that is known already
    std::string name;         // a part of it, in lower case
    std::string client;       // the whole address, or its start
    std::string outcome;

    [[nodiscard]] bool matches(const dns::Served& served) const;
};

class RecentQueries {
public:
    static constexpr std::size_t capacity = 4096;
    static constexpr std::size_t max_reported = 200;
    static constexpr std::size_t max_ranks = 10;

    struct Query {
        std::uint64_t number = 0;
        std::int64_t unix_time = 0;
        dns::Served served;
    };
    struct Report {
        std::vector<Query> queries;  // the newest first
        std::uint64_t last = 0;
        std::uint64_t seen = 0;
        std::uint64_t unseen = 0;
        std::vector<Tally<std::string>::Entry> names;
        std::vector<Tally<std::string>::Entry> blocked;
        std::vector<Tally<dns::IpAddress>::Entry> clients;
    };

    // Numbers must ascend.
    void add(const Query& query);
    void leave_out(std::uint64_t count) noexcept { sample_.unseen += count; }
    [[nodiscard]] Report report(const QueryFilter& filter) const;

private:
    std::deque<Query> queries_;
    std::uint64_t seen_ = 0;
    Sample sample_;
};

}  // namespace graftd::daemon
