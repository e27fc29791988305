// Reads the server table as release 1.0 stored it.
#pragma once

#include <filesystem>
#include <vector>

#include "dns/resolver/server_facts.hpp"
#include "dns/resolver/server_key.hpp"
#include "trie/htrie/options.hpp"

namespace graftd::dns {

struct MigratedServers {
    trie::htrie::Origin origin{};
    std::vector<std::pair<ServerKey, ServerFacts>> facts;
};

// Nothing unless the file is of that version.
[[nodiscard]] std::optional<MigratedServers> read_server_table_v1(const std::filesystem::path& file);

}  // namespace graftd::dns
