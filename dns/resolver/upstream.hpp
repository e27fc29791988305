// One thread's queries in flight. Identical ones are sent once, however many resolutions wait for them,
// so that a forger cannot multiply his chances (RFC 5452 section 5).
#pragma once

#include <unordered_map>

#include "dns/resolver/exchange.hpp"
#include "dns/resolver/server_table.hpp"
#include "dns/resolver/settings.hpp"
#include "dns/resolver/upstream_counters.hpp"
#include "trie/htrie/siphash.hpp"

namespace graftd::dns {

struct UpstreamQuery {
    Endpoint server;
    const TlsIdentity* tls = nullptr;
    Question question;
    Wording wording;
    unsigned attempt = 0;  // sets a repeat apart from the query that it repeats
};

using Outcome = std::expected<std::shared_ptr<const Response>, NetworkError>;

class Upstream {
public:
    // How long a query is listened for. Other servers are tried much sooner.
    static constexpr Duration patience = max_server_timeout;
    static constexpr Duration patience_with_forwarder = std::chrono::seconds{5};

    Upstream(Network& network, const Clock& clock, ServerTable& servers, UpstreamCounters& counters);

    // `done` is called from the event loop, and may destroy the operation.
    [[nodiscard]] std::unique_ptr<Operation> ask(const UpstreamQuery& query,
                                                 std::function<void(const Outcome&)> done);
    // Asks only to learn whether a silent server is back.
    void probe(const UpstreamQuery& query);

    [[nodiscard]] ClientCookie cookie_for(const IpAddress& server) const noexcept;
    [[nodiscard]] ServerTable::Handle& servers() noexcept { return servers_; }
    [[nodiscard]] UpstreamCounters& counters() noexcept { return counters_; }
    [[nodiscard]] Random& random() noexcept { return random_; }

private:
    class Call;
    class Ticket;

    [[nodiscard]] std::uint64_t hash_of(const UpstreamQuery& query) const noexcept;
    [[nodiscard]] std::shared_ptr<Call> join_or_send(const UpstreamQuery& query);

    Network& network_;
    const Clock& clock_;
    ServerTable::Handle servers_;
    UpstreamCounters& counters_;
    trie::SipKey secret_;
    Random random_;
    std::unordered_multimap<std::uint64_t, Call*> calls_;
    std::unordered_map<Call*, std::shared_ptr<Call>> probes_;  // last, since a call leaves calls_ as it dies
};

}  // namespace graftd::dns
