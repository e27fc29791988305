#include "dns/resolver/server_table_v1.hpp"

#include "trie/htrie/htrie.hpp"

namespace graftd::dns {
namespace {

constexpr std::uint32_t v1_schema = 1;
constexpr std::size_t v1_memory = std::size_t{6} << 20;

struct FactsV1 {
    std::uint32_t first_seen, last_fault, first_timeout, last_timeout, last_probe, round_trip_us,
        deviation_us;
    std::uint8_t timeouts, lacks_edns, folds_case;
    // Its size and its bytes. It was made for a client cookie that ended with the process.
    std::array<std::uint8_t, 33> server_cookie;
};
static_assert(sizeof(FactsV1) == 64);

ServerFacts migrate(const FactsV1& old) noexcept {
    return {
        .first_seen = old.first_seen,
        .last_fault = old.last_fault,
        .round_trip_us = old.round_trip_us,
        .deviation_us = old.deviation_us,
        .silence = {old.timeouts, old.first_timeout, old.last_timeout, old.last_probe},
        .lacks_edns = old.lacks_edns != 0,
        .mixed_case =
            Tolerance{old.folds_case != 0 ? Tolerance::State::ruled_out : Tolerance::State::unknown},
    };
}

}  // namespace

std::optional<MigratedServers> read_server_table_v1(const std::filesystem::path& file) {
    if (trie::htrie::schema_of(file) != v1_schema) return std::nullopt;
    auto table =
        trie::HTrie<ServerKey, FactsV1>::open({.memory = v1_memory, .file = file, .schema = v1_schema});
    if (!table) return std::nullopt;

    MigratedServers servers{table->origin()};
    if (auto handle = table->handle()) {
        handle->for_each([&](const ServerKey& server, const FactsV1& old) {
            servers.facts.emplace_back(server, migrate(old));
        });
    }
    return servers;
}

}  // namespace graftd::dns
