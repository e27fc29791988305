// The addresses that may be asked at one zone cut, and which of them to ask next. No I/O.
#pragma once

#include <deque>

#include "dns/resolver/budget.hpp"
#include "dns/resolver/negotiation.hpp"
#include "dns/resolver/settings.hpp"

namespace graftd::dns {

struct Candidate {
    enum class Standing : std::uint8_t {
        usable,
        last_resort,   // it is a resolver, and will be asked to recurse if nobody else answers
        written_off,   // for the current question
        out_of_reach,  // for all questions
    };

    Endpoint endpoint;
    const TlsIdentity* tls = nullptr;
    ServerFacts facts;  // as they were when it joined the list, or at the last silence
    Negotiation negotiation;
    unsigned rejections = 0;  // of its replies to any of the questions

    // These are about the current question.
    ZoneFacts zone_facts;
    Standing standing = Standing::usable;
    unsigned tries = 0;  // with the current wording
    Instant first_try{};
    Instant last_try{};
    Instant retry_at{};
    bool comes_next = false;   // it has replied, and needs only another wording
    bool has_one_try = false;  // it has been silent, and there is a reply to fall back on

    [[nodiscard]] bool is_given_up() const noexcept { return standing >= Standing::written_off; }
    [[nodiscard]] bool has_tries_left() const noexcept {
        return !is_given_up() && tries < (has_one_try ? 1 : negotiation.max_tries());
    }
    // Other questions may have found since the last try that it is slower than was thought.
    [[nodiscard]] Instant ready_at() const noexcept {
        return tries == 0 ? retry_at : std::max(retry_at, last_try + facts.timeout());
    }
    void start_again() noexcept {
        tries = 0;
        retry_at = {};
        comes_next = has_one_try = false;
    }
};

// Whether an address that came from the DNS may be sent a query.
[[nodiscard]] bool may_query(const Endpoint& learnt, const ResolverSettings& settings) noexcept;

class ServerList {
public:
    // Who may be asked just now.
    struct Filter {
        bool last_resorts = true;
        bool silent_servers = true;
    };

    explicit ServerList(Route::Order order = Route::Order::fastest) : order_{order} {}

    // Null if the address is there already. References to candidates stay valid.
    Candidate* add(const Candidate& candidate);
    void begin_question() noexcept;
    void note_silence(const Candidate& server) noexcept;

    // The least tried of those that may be asked now, and of these the best ranked. Null if none may.
    [[nodiscard]] Candidate* choose(Instant now, std::uint32_t unix_now, Filter filter) noexcept;
    // When choose() will next have something, if ever.
    [[nodiscard]] std::optional<Instant> next_retry(Filter filter) const noexcept;
    // A server that fell silent, and may be asked on the side to see whether it is back.
    [[nodiscard]] Candidate* due_a_probe(std::uint32_t unix_now) noexcept;
    [[nodiscard]] bool has_untried(Filter filter) const noexcept;
    // Of those that have been measured; zero if none has.
    [[nodiscard]] Duration shortest_round_trip() const noexcept;

    [[nodiscard]] bool empty() const noexcept { return candidates_.empty(); }
    [[nodiscard]] auto begin() noexcept { return candidates_.begin(); }
    [[nodiscard]] auto end() noexcept { return candidates_.end(); }

private:
    [[nodiscard]] Duration rank_of(const Candidate& candidate, std::uint32_t unix_now) const noexcept;

    Route::Order order_;
    std::deque<Candidate> candidates_;
    unsigned v4_silences_ = 0;
    unsigned v6_silences_ = 0;
};

}  // namespace graftd::dns
