// Puts questions to the servers of one zone cut, and yields their replies one at a time.
//
// A slow server is not given up on: the next is asked as well, and whichever replies first is heard. Trouble
// with the wording of a query (truncation, EDNS, cookies, case) is dealt with here, out of the caller's
// sight.
#pragma once

#include "dns/resolver/alarm.hpp"
#include "dns/resolver/server_finder.hpp"
#include "dns/resolver/server_list.hpp"

namespace graftd::dns {

class Inquiry {
public:
    Inquiry(Resolution& resolution, const Frame& frame, const Cut& cut);
    Inquiry(const Inquiry&) = delete;
    Inquiry& operator=(const Inquiry&) = delete;

    // Drops the last question. This one is given up after `max_setbacks` timeouts and rejections.
    void begin(const Question& question, unsigned max_setbacks = max_sends_per_delegation);
    // The next reply, valid until the next call, or why there will be none.
    [[nodiscard]] Task<Result<const Message*>> next();
    // The last reply was of no use, and its server is not asked this question again.
    void reject(std::string_view why);

    // Who sent the last reply.
    [[nodiscard]] std::string source() const;

private:
    enum class Signedness : std::uint8_t { unsigned_zone, unknown, signed_zone };

    struct Attempt {
        Candidate* server = nullptr;
        Wording wording;
        std::unique_ptr<Operation> operation;
        std::optional<Outcome> outcome;
    };

    void enlist(const Endpoint& endpoint, const TlsIdentity* tls);
    [[nodiscard]] Signedness signedness() const;

    [[nodiscard]] Result<const Message*> hear_finished();
    [[nodiscard]] Result<const Message*> hear(Candidate& server, Wording wording, const Outcome& outcome);
    void hear_error(Candidate& server, const NetworkError& error);
    void learn_wording(const Candidate& server, Wording wording);

    // Does whatever is due, and says when there will be more to do. Nothing means that all has been tried.
    [[nodiscard]] Result<std::optional<Instant>> advance(Instant now);
    [[nodiscard]] Result<void> send(Candidate& server, Instant now);
    void probe_silent_server();
    void note_silence(Candidate& server);
    void note_setback(const Candidate& server, std::string_view what);
    [[nodiscard]] Reason failure() const;
    [[nodiscard]] std::uint32_t unix_now() const noexcept;

    Resolution& resolution_;
    const Frame& frame_;
    const Cut& cut_;
    Alarm alarm_;
    ServerList servers_;
    ServerFinder finder_;
    unsigned sends_ = 0;

    Question question_;
    unsigned setbacks_left_ = 0;
    unsigned silences_ = 0;
    std::list<Attempt> attempts_;
    Candidate* awaited_ = nullptr;  // the server last asked, until its time is up
    Instant awaited_until_{};
    Candidate* heard_from_ = nullptr;
    std::shared_ptr<const Response> heard_;
    std::string last_setback_;
    Ede failure_code_ = Ede::no_reachable_authority;
};

}  // namespace graftd::dns
