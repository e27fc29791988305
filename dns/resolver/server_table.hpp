// The facts about every upstream address, in an HTrie that all reader threads share and that outlives a
// restart. When it is full, new servers are simply treated as unknown.
#pragma once

#include <filesystem>

#include "dns/resolver/server_facts.hpp"
#include "dns/wire/address.hpp"
#include "trie/htrie/htrie.hpp"

namespace graftd::dns {

class ServerTable {
    using Table = trie::HTrie<Endpoint, ServerFacts>;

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
                return std::optional{facts};
            });
        }

        // Drops the next few of the facts that have expired.
        void sweep();

    private:
        friend ServerTable;
        Handle(Table::Handle table, const Clock& clock) noexcept : table_{std::move(table)}, clock_{&clock} {}

        [[nodiscard]] ServerFacts current(const std::optional<ServerFacts>& stored) const noexcept;

        Table::Handle table_;
        const Clock* clock_;
        trie::htrie::Sweep sweep_;
    };

    // With no file, or one that cannot be used, the facts are kept in memory alone. `warn` is told why.
    ServerTable(const Clock& clock, const std::filesystem::path& file,
                const std::function<void(const std::string&)>& warn);

    // Throws std::runtime_error once 256 are out.
    [[nodiscard]] Handle handle();
    [[nodiscard]] std::size_t size() const noexcept { return table_.size(); }
    [[nodiscard]] const trie::SipKey& cookie_secret() const noexcept { return cookie_secret_; }

private:
    [[nodiscard]] static Table open(const std::filesystem::path& file,
                                    const std::function<void(const std::string&)>& warn);

    const Clock& clock_;
    Table table_;
    trie::SipKey cookie_secret_ = trie::random_sip_key();
};

}  // namespace graftd::dns
