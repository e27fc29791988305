// Asks for a signed zone's keys beside the first question to it, so that validation need not wait for them.
//
// It is one datagram, and is never repeated. What it brings is validated like any reply; if that fails, or it
// brings nothing, the keys are fetched in the usual way.
#pragma once

#include "dns/resolver/alarm.hpp"
#include "dns/resolver/cut.hpp"
#include "dns/resolver/response_type.hpp"
#include "dns/resolver/task.hpp"
#include "dns/resolver/upstream.hpp"

namespace graftd::dns {

class Resolution;
struct Frame;
struct Services;

class KeyPrefetch {
public:
    KeyPrefetch(Services& services, const UpstreamQuery& query, Instant due);
    KeyPrefetch(const KeyPrefetch&) = delete;
    KeyPrefetch& operator=(const KeyPrefetch&) = delete;

    [[nodiscard]] NameView zone() const noexcept { return question_.name; }
    [[nodiscard]] bool has_failed_to_leave() const noexcept;
    // Waits until the reply is due. Nothing unless that is flawless and has the keys.
    [[nodiscard]] Task<std::optional<Statement>> keys(Resolution& resolution);

private:
    Question question_;
    Instant due_;
    Instant received_{};
    std::optional<Outcome> outcome_;
    Alarm alarm_;
    std::unique_ptr<QueryHandle> query_;
};

// Does nothing unless validation will need the keys of `cut` and lacks them. `beside` has just been sent
// there, and its reply is `due`.
void prefetch_keys(Resolution& resolution, const Frame& frame, const Cut& cut, const UpstreamQuery& beside,
                   Instant due);
// What a prefetch has brought for the frame's question, if there was one.
[[nodiscard]] Task<std::optional<Statement>> take_prefetched_keys(Resolution& resolution, const Frame& frame);

}  // namespace graftd::dns
