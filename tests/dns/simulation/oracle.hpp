// Judges what clients are told, by the scenario and by what its servers have sent. It never looks into the
// resolver.
#pragma once

#include "tests/dns/simulation/prospect.hpp"
#include "tests/dns/support/world.hpp"

namespace graftd::dns::simulation {

enum class Property : std::uint8_t {
    right_answer,
    bounded_work,
    authenticity,
    freshness,
    isolation,
    recovery
};

[[nodiscard]] std::string_view to_text(Property property) noexcept;

struct Violation {
    Property property{};
    std::string detail;
};

// How much the checks had to work on.
struct Tally {
    std::uint64_t answers = 0;
    std::uint64_t owed = 0;  // a failure would have been a violation
    std::uint64_t secure = 0;
    std::uint64_t stale = 0;
    std::uint64_t failures = 0;
    std::uint64_t upstream_queries = 0;

    Tally& operator+=(const Tally& other) noexcept;
};

class Oracle {
public:
    Oracle(const Scenario& scenario, Hierarchy& hierarchy, std::span<const FaultyServer> servers)
        : scenario_{scenario}, hierarchy_{hierarchy}, servers_{servers} {}

    // To be called as the answer arrives.
    [[nodiscard]] std::optional<Violation> judge(const ClientQuery& query, const testing::Answer& answer);
    [[nodiscard]] std::optional<Violation> judge_traffic(std::span<const testing::Asked> log) const;

    Tally tally;

private:
    struct Step;

    [[nodiscard]] bool is_owed(const ClientQuery& query, const Prospect& prospect, Duration took) const;
    [[nodiscard]] std::optional<Violation> judge_time(const ClientQuery& query, Duration took) const;
    [[nodiscard]] std::optional<Violation> judge_data(const ClientQuery& query, const testing::Answer& answer,
                                                      bool is_owed);
    [[nodiscard]] std::optional<Violation> judge_step(const Step& step);
    [[nodiscard]] std::optional<Violation> judge_trust(const Step& step) const;
    [[nodiscard]] bool has_fault(Fault::Kind kind) const;
    [[nodiscard]] bool has_incident(Incident::Kind kind, Window window = {}) const;

    const Scenario& scenario_;
    Hierarchy& hierarchy_;
    std::span<const FaultyServer> servers_;
    // When clients were first given data that only a zone's second version holds.
    std::map<std::pair<Name, RrType>, Duration> superseded_at_;
};

}  // namespace graftd::dns::simulation
