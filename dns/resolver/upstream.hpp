// One thread's queries in flight. Identical ones are sent once, however many resolutions wait for them,
// so that a forger cannot multiply his chances (RFC 5452 section 5).
#pragma once

#include <unordered_map>

#include "dns/resolver/overdue_queries.hpp"
#include "dns/resolver/query_message.hpp"
#include "dns/resolver/server_table.hpp"
#include "dns/resolver/settings.hpp"
#include "dns/resolver/upstream_counters.hpp"
#include "trie/htrie/siphash.hpp"

namespace graftd::dns {

struct UpstreamQuery {
    Endpoint server;
    const TlsIdentity* tls = nullptr;
    Question question;
    std::size_t zone_labels = 0;  // how much of the name is the zone that the server is asked about
    bool is_shortened = false;    // by QNAME minimisation
    Wording wording;
    unsigned attempt = 0;  // sets a repeat apart from the query that it repeats
    // What the sender knows already, and so need not be looked up again.
    bool server_ignores_cookies = false;
    bool has_new_cookie = false;  // from a BADCOOKIE just now, for whichever of ours that query had
    bool zone_takes_mixed_case = false;

    [[nodiscard]] ZoneScope scope() const noexcept {
        return {server, question.name.suffix(zone_labels), is_shortened ? RrType{} : question.type};
    }
};

using Outcome = std::expected<std::shared_ptr<const Response>, NetworkError>;

// One resolution's interest in a query.
class QueryHandle : public Operation {
public:
    // A suspect reply does not end a query, since the true one may follow. This is the last such, if any.
    [[nodiscard]] virtual std::shared_ptr<const Response> suspect() const noexcept = 0;
    // Has the query listened for once this is gone, to learn of a server that is slower than anyone waits.
    virtual void linger() = 0;
};

class Upstream {
public:
    static constexpr std::size_t max_probes = 256;  // queries that nobody waits for
    // Those to silent servers stay for long, so they may fill only this many of the places.
    static constexpr std::size_t max_silent_probes = max_probes / 2;

    Upstream(Network& network, const Clock& clock, ServerTable& servers, UpstreamCounters& counters);

    // `done` is called from the event loop, and may destroy the result.
    [[nodiscard]] std::unique_ptr<QueryHandle> ask(const UpstreamQuery& query,
                                                   std::function<void(const Outcome&)> done);
    // Asks only for what the reply shows of the server: that it is back, or that it copes with the wording.
    void probe(const UpstreamQuery& query);
    [[nodiscard]] std::size_t probes() const noexcept { return probes_.size(); }

    // Whether any of our threads made this client cookie, for that server.
    [[nodiscard]] bool is_own_cookie(Bytes cookie, const IpAddress& server) const noexcept;
    [[nodiscard]] OverdueQueries& overdue() noexcept { return overdue_; }
    [[nodiscard]] ServerTable::Handle& servers() noexcept { return servers_; }
    [[nodiscard]] UpstreamCounters& counters() noexcept { return counters_; }
    [[nodiscard]] Random& random() noexcept { return random_; }

private:
    class Call;
    class Ticket;

    [[nodiscard]] bool takes_sample(const Endpoint& server, Instant now) noexcept;
    [[nodiscard]] ClientCookie cookie_for(const IpAddress& source, const IpAddress& server) const noexcept;
    [[nodiscard]] ClientCookie one_time_cookie(const IpAddress& server) noexcept;
    [[nodiscard]] ClientCookie with_check(ClientCookie cookie, const IpAddress& server) const noexcept;
    [[nodiscard]] std::uint64_t hash_of(const UpstreamQuery& query) const noexcept;
    [[nodiscard]] std::shared_ptr<Call> join_or_send(const UpstreamQuery& query);

    Network& network_;
    const Clock& clock_;
    ServerTable::Handle servers_;
    UpstreamCounters& counters_;
    trie::SipKey secret_;
    Random random_;
    Endpoint last_sampled_;
    Instant next_sample_{};
    OverdueQueries overdue_;
    std::unordered_multimap<std::uint64_t, Call*> calls_;
    std::unordered_map<Call*, std::shared_ptr<Call>> probes_;  // last, since a call leaves calls_ as it dies
};

}  // namespace graftd::dns
