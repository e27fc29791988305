// All that one reader is resolving. It merges identical questions, and keeps the numbers within bounds.
#pragma once

#include <list>
#include <map>

#include "dns/engine/pending_query.hpp"
#include "dns/resolver/background_lookups.hpp"

namespace graftd::dns {

class PendingQueries {
public:
    // When all places are taken, a pending query this old gives way, so a dead zone cannot crowd out live
    // ones.
    static constexpr Duration jostle_age = std::chrono::milliseconds{200};
    // A client whose address cannot be forged may have this many times as many queries waiting.
    static constexpr std::size_t proven_client_factor = 10;

    PendingQueries(Shared& shared, Network& network, RemoteCache* remote_cache, Counters& counters);

    // `query` is what the waiter's message says.
    void resolve(const Query& query, Waiter waiter);
    // Does nothing if the question is being resolved already, or the thread is busy.
    void prefetch(const ClientView& view, const Question& question);

    [[nodiscard]] Services& services() noexcept { return services_; }

private:
    using List = std::list<PendingQuery>;  // oldest first

    struct KeyHash {
        trie::SipKey secret;
        std::size_t operator()(const QueryKey* key) const noexcept;
    };
    struct KeyEqual {
        bool operator()(const QueryKey* one, const QueryKey* other) const noexcept { return *one == *other; }
    };

    [[nodiscard]] std::optional<std::string> objection_to(const Query& query, const Client& client,
                                                          const ClientView& view,
                                                          const PendingQuery* pending);
    [[nodiscard]] QueryKey key_of(const Query& query, const Client& client);
    [[nodiscard]] std::shared_ptr<const ClientView> hold(const ClientView& view);
    [[nodiscard]] bool is_our_own(const Query& query, const ClientView& view);
    [[nodiscard]] Limits limits() const noexcept;
    [[nodiscard]] bool make_room(NameView name, std::size_t places);
    [[nodiscard]] std::optional<NameView> busiest_zone();
    [[nodiscard]] List::iterator schedule(const QueryKey& key);
    void finish(List::iterator pending) noexcept;
    void remove(List::iterator pending) noexcept;
    void deliver(Waiter& waiter, const ClientView& view, const Progress& progress,
                 const Settings& settings) noexcept;
    void prime_root(const ClientView& view);

    Shared& shared_;
    Counters& counters_;
    Sender sender_;
    CacheLinks cache_;
    Upstream upstream_;
    Services services_;
    Reply reply_;
    Buffer rendered_;
    PendingQuery::Context context_;

    std::vector<std::weak_ptr<const ClientView>> held_views_;  // by their ids
    std::map<IpAddress, std::size_t> waiters_by_client_;
    std::size_t waiters_ = 0;
    List pending_;
    std::unordered_map<const QueryKey*, List::iterator, KeyHash, KeyEqual> by_key_;
    BackgroundLookups background_lookups_;

    std::optional<Instant> last_priming_;
    std::unique_ptr<Resolution> priming_resolution_;
    Task<bool> priming_;
};

}  // namespace graftd::dns
