#include "dns/resolver/server_table.hpp"

#include <fmt/core.h>

#include <stdexcept>

#include "dns/resolver/server_table_v1.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t table_memory = std::size_t{8} << 20;
constexpr std::size_t zone_table_memory = std::size_t{4} << 20;
constexpr std::uint32_t schema = 2;  // of ServerKey and ServerFacts
constexpr std::size_t chains_per_sweep = 64;

template <typename Table>
Table open_in_memory(std::size_t memory) {
    auto table = Table::open({.memory = memory});
    if (!table) throw std::runtime_error{table.error()};
    return std::move(*table);
}

}  // namespace

std::uint32_t ServerTable::Handle::now() const noexcept {
    return static_cast<std::uint32_t>(owner_->clock_.unix_time());
}

ServerFacts ServerTable::Handle::current(const std::optional<ServerFacts>& stored) const noexcept {
    const std::uint32_t time = now();
    return stored && stored->is_current(time) ? *stored : ServerFacts{.first_seen = time};
}

ZoneFacts ServerTable::Handle::current(const std::optional<ZoneFacts>& stored) const noexcept {
    return stored && stored->is_current(now()) ? *stored : ZoneFacts{};
}

CaseFacts ServerTable::Handle::current(const std::optional<CaseFacts>& stored) const noexcept {
    const std::uint32_t time = now();
    return stored && stored->is_current(time) ? *stored : CaseFacts{.first_seen = time};
}

std::uint64_t ServerTable::Handle::key_of(const ZoneScope& scope) const noexcept {
    std::array<std::uint8_t, sizeof(IpAddress::Octets) + 4 + max_name_size> input;
    std::uint8_t* const numbers = std::ranges::copy(ServerKey{scope.server}.address, input.data()).out;
    store_u16(numbers, scope.server.port);
    store_u16(numbers + 2, std::to_underlying(scope.type));
    const std::uint8_t* const end = std::ranges::transform(scope.zone.wire(), numbers + 4, fold_case).out;
    return trie::siphash(owner_->secret_, Bytes{input.data(), end});
}

void ServerTable::Handle::end_silence(const ZoneScope& scope) {
    std::ignore =
        zones_.update(key_of(scope), [](std::optional<ZoneFacts> stored) -> std::optional<ZoneFacts> {
            if (!stored || stored->silence.timeouts == 0) return std::nullopt;
            return ZoneFacts{.last_fault = stored->last_fault};
        });
}

void ServerTable::Handle::sweep() {
    const auto has_expired = [time = now()](const auto&, const auto& facts) {
        return !facts.is_current(time);
    };
    table_.erase_if(sweep_, chains_per_sweep, has_expired);
    zones_.erase_if(zone_sweep_, chains_per_sweep, has_expired);
    cases_.erase_if(case_sweep_, chains_per_sweep, has_expired);
}

ServerTable::Table ServerTable::open(const std::filesystem::path& file,
                                     const std::function<void(const std::string&)>& warn) {
    if (file.empty()) return open_in_memory<Table>(table_memory);

    const auto migrated = read_server_table_v1(file);
    auto table = Table::open({.memory = table_memory, .file = file, .schema = schema});
    if (!table) {
        warn(fmt::format("what is learnt about servers will not be kept: {}", table.error()));
        return open_in_memory<Table>(table_memory);
    }
    const trie::htrie::Origin origin = migrated ? migrated->origin : table->origin();
    if (trie::htrie::was_discarded(origin))
        warn(fmt::format("{} {}; starting it afresh", file.string(), to_text(origin)));
    if (auto handle = table->handle(); handle && migrated) {
        for (const auto& [server, facts] : migrated->facts) std::ignore = handle->assign(server, facts);
    }
    return std::move(*table);
}

ServerTable::ServerTable(const Clock& clock, const std::filesystem::path& file,
                         const std::function<void(const std::string&)>& warn)
    : clock_{clock},
      table_{open(file, warn)},
      zones_{open_in_memory<ZoneTable>(zone_table_memory)},
      cases_{open_in_memory<CaseTable>(zone_table_memory)} {}

ServerTable::Handle ServerTable::handle() {
    auto handle = table_.handle();
    auto zone_handle = zones_.handle();
    auto case_handle = cases_.handle();
    if (!handle || !zone_handle || !case_handle)
        throw std::runtime_error{"too many threads for the server table"};
    return {std::move(*handle), std::move(*zone_handle), std::move(*case_handle), *this};
}

}  // namespace graftd::dns
