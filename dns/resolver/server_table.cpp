#include "dns/resolver/server_table.hpp"

#include <fmt/core.h>

#include <stdexcept>

namespace graftd::dns {
namespace {

constexpr std::size_t table_memory = std::size_t{6} << 20;
constexpr std::uint32_t schema = 1;  // of Endpoint and ServerFacts
constexpr std::size_t chains_per_sweep = 64;

}  // namespace

ServerFacts ServerTable::Handle::current(const std::optional<ServerFacts>& stored) const noexcept {
    const auto now = static_cast<std::uint32_t>(clock_->unix_time());
    return stored && stored->is_current(now) ? *stored : ServerFacts{.first_seen = now};
}

void ServerTable::Handle::sweep() {
    const auto now = static_cast<std::uint32_t>(clock_->unix_time());
    table_.erase_if(sweep_, chains_per_sweep,
                    [&](const Endpoint&, const ServerFacts& facts) { return !facts.is_current(now); });
}

ServerTable::Table ServerTable::open(const std::filesystem::path& file,
                                     const std::function<void(const std::string&)>& warn) {
    auto table = Table::open({.memory = table_memory, .file = file, .schema = schema});
    if (!table && file.empty()) throw std::runtime_error{table.error()};
    if (!table) {
        warn(fmt::format("what is learnt about servers will not be kept: {}", table.error()));
        return open({}, warn);
    }
    if (trie::htrie::was_discarded(table->origin())) {
        warn(fmt::format("{} {}; starting it afresh", file.string(), to_text(table->origin())));
    }
    return std::move(*table);
}

ServerTable::ServerTable(const Clock& clock, const std::filesystem::path& file,
                         const std::function<void(const std::string&)>& warn)
    : clock_{clock}, table_{open(file, warn)} {}

ServerTable::Handle ServerTable::handle() {
    auto handle = table_.handle();
    if (!handle) throw std::runtime_error{"too many threads for the server table"};
    return {std::move(*handle), clock_};
}

}  // namespace graftd::dns
