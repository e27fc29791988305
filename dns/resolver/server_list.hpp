// The addresses that may be asked at one zone cut, and which of them to ask next. No I/O.
#pragma once

#include <deque>

#include "dns/resolver/budget.hpp"
#include "dns/resolver/exchange.hpp"
#include "dns/resolver/server_facts.hpp"
#include "dns/resolver/settings.hpp"

namespace graftd::dns {

struct Candidate {
    Endpoint endpoint;
    const TlsIdentity* tls = nullptr;
    ServerFacts facts;  // as they were when it joined the list
    Wording wording;

    // These are about the current question.
    unsigned tries = 0;  // over the current transport
    unsigned in_flight = 0;
    Instant retry_at{};  // while a query is in flight
    bool written_off = false;

    [[nodiscard]] bool has_tries_left() const noexcept {
        return !written_off && tries < max_tries_per_address;
    }
};

// Whether an address that came from the DNS may be sent a query.
[[nodiscard]] bool may_query(const Endpoint& learnt, const ResolverSettings& settings) noexcept;

class ServerList {
public:
    // Does nothing if the address is there already. References to candidates stay valid.
    void add(const Candidate& candidate);
    void begin_question() noexcept;

    // The least tried of those that may be asked now, and of these the best ranked. Null if none may.
    [[nodiscard]] Candidate* choose(Instant now, std::uint32_t unix_now) noexcept;
    // A server that fell silent, and may be asked on the side to see whether it is back.
    [[nodiscard]] Candidate* due_a_probe(std::uint32_t unix_now) noexcept;
    // When choose() will next have something, if ever.
    [[nodiscard]] std::optional<Instant> next_retry() const noexcept;
    [[nodiscard]] bool has_untried() const noexcept;
    [[nodiscard]] bool empty() const noexcept { return candidates_.empty(); }

private:
    std::deque<Candidate> candidates_;
};

}  // namespace graftd::dns
