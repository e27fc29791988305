// The facts about every upstream address, in HTries that all reader threads share. The ServerFacts outlive a
// restart. When a table is full, new servers are simply treated as unknown.
#pragma once

#include <filesystem>

#include "dns/resolver/server_facts.hpp"
#include "dns/resolver/server_key.hpp"
#include "trie/htrie/htrie.hpp"

namespace graftd::dns {

// The queries that one ZoneFacts is about.
struct ZoneScope {
    Endpoint server;
    NameView zone;
    RrType type{};  // 0 for the shortened questions of QNAME minimisation, which some servers ignore too
};

class ServerTable {
    using Table = trie::HTrie<ServerKey, ServerFacts>;
    using ZoneTable = trie::HTrie<std::uint64_t, ZoneFacts>;  // by a keyed hash of the scope
    using CaseTable = trie::HTrie<std::uint64_t, CaseFacts>;  // and of the zone

public:
    // One for each thread.
    class Handle {
    public:
        [[nodiscard]] ServerFacts facts(const Endpoint& server) noexcept {
            return current(table_.find(server));
        }

        // `change(ServerFacts&)` may be called more than once, and the last call counts.
        template <typename Change>
        void update(const Endpoint& server, Change change) {
            std::ignore = table_.update(server, [&](std::optional<ServerFacts> stored) {
                ServerFacts facts = current(stored);
                change(facts);
                return facts == stored ? std::nullopt : std::optional{facts};
            });
        }

        [[nodiscard]] ZoneFacts facts(const ZoneScope& scope) noexcept {
            return current(zones_.find(key_of(scope)));
        }
        // As above. They are looked for only if the server's `has_zone_facts` is set.
        template <typename Change>
        void update(const ZoneScope& scope, Change change) {
            std::ignore = zones_.update(key_of(scope), [&](std::optional<ZoneFacts> stored) {
                ZoneFacts facts = current(stored);
                change(facts);
                return std::optional{facts};
            });
        }
        void end_silence(const ZoneScope& scope);

        [[nodiscard]] Tolerance case_tolerance(NameView zone) noexcept {
            return current(cases_.find(key_of({.zone = zone}))).mixed_case;
        }
        // As above, with `change(Tolerance&)`.
        template <typename Change>
        void update_case_tolerance(NameView zone, Change change) {
            std::ignore = cases_.update(key_of({.zone = zone}), [&](std::optional<CaseFacts> stored) {
                CaseFacts facts = current(stored);
                const Tolerance before = facts.mixed_case;
                change(facts.mixed_case);
                return facts.mixed_case == before ? std::nullopt : std::optional{facts};
            });
        }

        // Drops the next few of the facts that have expired.
        void sweep();

    private:
        friend ServerTable;
        Handle(Table::Handle table, ZoneTable::Handle zones, CaseTable::Handle cases,
               const ServerTable& owner) noexcept
            : table_{std::move(table)}, zones_{std::move(zones)}, cases_{std::move(cases)}, owner_{&owner} {}

        [[nodiscard]] ServerFacts current(const std::optional<ServerFacts>& stored) const noexcept;
        [[nodiscard]] ZoneFacts current(const std::optional<ZoneFacts>& stored) const noexcept;
        [[nodiscard]] CaseFacts current(const std::optional<CaseFacts>& stored) const noexcept;
        [[nodiscard]] std::uint64_t key_of(const ZoneScope& scope) const noexcept;
        [[nodiscard]] std::uint32_t now() const noexcept;

        Table::Handle table_;
        ZoneTable::Handle zones_;
        CaseTable::Handle cases_;
        const ServerTable* owner_;
        trie::htrie::Sweep sweep_;
        trie::htrie::Sweep zone_sweep_;
        trie::htrie::Sweep case_sweep_;
    };

    // With no file, or one that cannot be used, the facts are kept in memory alone. `warn` is told why.
    ServerTable(const Clock& clock, const std::filesystem::path& file,
                const std::function<void(const std::string&)>& warn);

    // Throws std::runtime_error once 256 are out.
    [[nodiscard]] Handle handle();
    [[nodiscard]] std::size_t size() const noexcept { return table_.size(); }
    // For client cookies and hashes. It is new at each start, and so are the cookies.
    [[nodiscard]] const trie::SipKey& secret() const noexcept { return secret_; }

private:
    [[nodiscard]] static Table open(const std::filesystem::path& file,
                                    const std::function<void(const std::string&)>& warn);

    const Clock& clock_;
    Table table_;
    ZoneTable zones_;
    CaseTable cases_;
    trie::SipKey secret_ = trie::random_sip_key();
};

}  // namespace graftd::dns
