// Puts questions to the servers of one zone cut, and yields their replies one at a time.
//
// A slow server is not given up on: the next is asked as well, and whichever replies first is heard. Trouble
// with the wording of a query (truncation, EDNS, cookies, case) is dealt with here, out of the caller's
// sight. What one question shows of the servers holds for the next.
#pragma once

#include "dns/resolver/alarm.hpp"
#include "dns/resolver/server_finder.hpp"
#include "dns/resolver/server_monitor.hpp"

namespace graftd::dns {

class DelegationQuery {
public:
    // How long an address is listened to, from its first try. One that is known to be slow gets longer.
    static constexpr Duration patience = std::chrono::milliseconds{4500};
    static constexpr Duration patience_with_forwarder = std::chrono::seconds{6};
    static constexpr Duration patience_with_try = std::chrono::milliseconds{3500};  // each one over UDP
    // For all the forwarders together, of a route that falls back to iteration.
    static constexpr Duration patience_before_fallback = std::chrono::seconds{2};
    static constexpr Duration patience_with_silent_forwarders = std::chrono::milliseconds{500};

    enum class Need : std::uint8_t {
        answer,
        dispensable,  // it is given up after a few timeouts and rejections
        shortened,    // the same, for QNAME minimisation
    };

    DelegationQuery(Resolution& resolution, const Frame& frame, const Cut& cut);
    DelegationQuery(const DelegationQuery&) = delete;
    DelegationQuery& operator=(const DelegationQuery&) = delete;

    // Drops the last question.
    void begin(const Question& question, Need need = Need::answer);
    // The next reply, valid until the next call, or why there will be none.
    [[nodiscard]] Task<Result<const Message*>> next();

    // The last reply was of no use, and its server is not asked this question again.
    void reject(std::string_view why);
    // The same, except that a resolver is asked to recurse once nobody else is left.
    void reject_as_lame(std::string_view why);
    // The last reply will do unless another server has a better one. Those that have been silent get one
    // timeout.
    void seek_second_opinion(std::string_view why);

    // Whether the last reply is from a resolver that was not asked to recurse.
    [[nodiscard]] bool could_recurse() const noexcept;
    [[nodiscard]] bool is_short_of_sockets() const noexcept { return shortages_ > 0; }
    // Whether a question that could be done without would put the answer at risk.
    [[nodiscard]] bool is_short_of_time() const noexcept;

private:
    enum class Signedness : std::uint8_t { unsigned_zone, unknown, signed_zone };

    struct Attempt {
        Candidate* server = nullptr;
        Wording wording;
        Instant sent{};
        Instant due{};
        std::unique_ptr<QueryHandle> query;
        std::unique_ptr<Operation> overdue_place;
        bool yields_to_next = false;  // it is overdue, and there was no place for it
        std::optional<Outcome> outcome;
    };

    void enlist(const Endpoint& endpoint, const TlsIdentity* tls);
    [[nodiscard]] Signedness signedness() const;
    [[nodiscard]] Instant time_to_fall_back();

    [[nodiscard]] Result<const Message*> hear_finished(Instant now);
    [[nodiscard]] Result<const Message*> hear(Candidate& server, Wording wording);
    void hear_error(Candidate& server, Wording wording, const NetworkError& error, Instant now);
    void hear_local_error(Candidate& server, const NetworkError& error, Instant now);
    [[nodiscard]] bool start_again_for(Candidate& server, Negotiation::Cause cause);
    void drop_attempts_of(const Candidate& server) noexcept;

    // Does whatever is due, and says when there will be more to do. Nothing means that all has been tried.
    [[nodiscard]] Result<std::optional<Instant>> advance(Instant now);
    [[nodiscard]] std::optional<Instant> drop_expired(Instant now);
    [[nodiscard]] ServerList::Filter filter() const noexcept;
    [[nodiscard]] Result<void> send(Candidate& server, Instant now);
    [[nodiscard]] Instant schedule_retry(Candidate& server, Wording wording, Instant now) const noexcept;
    void trace_query(const Candidate& server, Wording wording);
    void note_overdue(Attempt& attempt);
    void note_silence(Candidate& server);
    void note_setback(const Candidate& server, std::string_view what);
    [[nodiscard]] Reason failure();

    Resolution& resolution_;
    const Frame& frame_;
    const Cut& cut_;
    Alarm alarm_;
    ServerMonitor monitor_;
    ServerList servers_;
    ServerFinder finder_;
    unsigned sends_ = 0;
    unsigned silences_ = 0;
    unsigned shortages_ = 0;   // in a row
    bool is_crowded_ = false;  // the zone has its share of overdue queries

    unsigned setbacks_left_ = 0;
    unsigned earlier_sends_ = 0;  // for the questions before this one
    std::list<Attempt> attempts_;
    Attempt* awaited_ = nullptr;  // the last one, until it is due
    Instant paused_until_{};
    Instant give_up_at_ = Instant::max();
    Candidate* heard_from_ = nullptr;
    std::shared_ptr<const Response> heard_;
    std::string last_setback_;
    Ede failure_code_ = Ede::no_reachable_authority;
};

}  // namespace graftd::dns
