// The one answering path: follows a question through local names, zones, lists and the cache, alias by alias.
//
// It never waits and never allocates. Where data is lacking it says which, and is run again from the start
// once that has been resolved, so an answer from the network and one from the cache cannot differ.
#pragma once

#include "dns/engine/shared.hpp"

namespace graftd::dns {

struct LocalName;

// A question, and all else that bears on its answer.
struct Ask {
    const ClientView& view;
    NameView name;
    RrType type{};
    bool recursive = true;
    bool dnssec_ok = false;
    bool checking_disabled = false;
    // Only some rules of policy zones go by these.
    const IpAddress* client = nullptr;
    bool is_over_udp = false;

    [[nodiscard]] static Ask of(const Query& query, const ClientView& view, const Client& from) noexcept {
        return {view,
                query.name,
                query.type,
                query.recursion_desired(),
                query.dnssec_ok(),
                query.checking_disabled(),
                &from.endpoint.address,
                from.transport == Transport::udp};
    }
};

// What the responder wants resolved. The type need not be the one that it was asked for.
struct Wanted {
    NameView name;
    RrType type{};

    [[nodiscard]] Question question() const noexcept { return {name, type}; }
};

// The names borrow what the reply borrows.
struct Progress {
    std::optional<Wanted> missing;   // the reply is of no use until this has been resolved
    bool has_stale = false;          // for what is missing
    std::optional<Wanted> expiring;  // worth refreshing ahead of time
    bool used_cache = false;
    bool stale = false;
    bool bogus = false;
    bool blocked = false;  // or rewritten, by a list
    bool filtered = false;
    bool dropped = false;        // the list wants no reply to be sent
    bool is_local_name = false;  // at the end of its aliases
};

// Is told what each step of an answer came from.
class AnswerObserver {
public:
    // `found` is null for a name of the local domain that is not listed.
    virtual void local(NameView name, const LocalName* found) = 0;
    virtual void zone(NameView name, const Zone& zone, const ZoneOutcome& outcome) = 0;
    virtual void rule(NameView name, const RuleMatch& rule) = 0;
    virtual void entry(NameView name, EntryView entry) = 0;
    virtual void dns64(NameView name, std::string_view what) = 0;

protected:
    ~AnswerObserver() = default;
};

// It dies with the guard.
class Responder {
public:
    struct Options {
        const ResolvedEntries* resolved = nullptr;  // these come before the cache
        bool use_cache = true;
        bool impatient = false;  // stale data will do, though resolution has not failed yet
        AnswerObserver* observer = nullptr;
    };

    Responder(const Shared& shared, const rcu::ReadGuard& guard, Instant now,
              const Options& options) noexcept;

    [[nodiscard]] const Configuration& configuration() const noexcept { return configuration_; }
    [[nodiscard]] const Settings& settings() const noexcept { return *configuration_.settings(); }
    // With all its partitions.
    [[nodiscard]] trie::View cache() const noexcept { return cache_; }

    // Replaces the content of `reply`.
    Progress answer(const Ask& ask, Reply& reply) const noexcept;
    // The same, where the name's key and its chain in the cache have been found already.
    Progress answer(const Ask& ask, const NameKey& key, trie::Chain chain, Reply& reply) const noexcept;

private:
    class Walk;

    [[nodiscard]] trie::Chain find_in_cache(const NameKey& key, Partition partition) const noexcept;
    // `of_aaaa` has been made into `reply`.
    [[nodiscard]] Progress synthesise_aaaa(const Ask& ask, const NameKey& key, trie::Chain chain,
                                           const Progress& of_aaaa, Reply& reply) const noexcept;

    const Shared& shared_;
    const rcu::ReadGuard& guard_;
    const Configuration& configuration_;
    const LocalNames* local_names_;
    trie::View cache_;
    Instant instant_;
    CacheTime now_;
    Options options_;
};

// In the last tenth of its life, if that is long enough to be worth a query ahead of time.
[[nodiscard]] inline bool is_expiring(EntryView entry, CacheTime now) noexcept {
    return entry.ttl(now) <= entry.lifetime() / 10;
}

}  // namespace graftd::dns
