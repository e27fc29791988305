// The dialogues of DNS over HTTPS.
#pragma once

#include "daemon/listen/dialogue.hpp"

namespace graftd::daemon {

[[nodiscard]] std::unique_ptr<Dialogue> open_http1_dialogue(Inbox& inbox, MessageOutbox& outbox);
[[nodiscard]] std::unique_ptr<Dialogue> open_http2_dialogue(Inbox& inbox, MessageOutbox& outbox,
                                                            std::size_t max_streams);

// The one that the client's first bytes call for, or none if too few have come. Going by those and not by
// ALPN also serves the clients that leave it out.
[[nodiscard]] inline std::unique_ptr<Dialogue> open_http_dialogue(Inbox& inbox, MessageOutbox& outbox,
                                                                  std::size_t max_streams) {
    constexpr std::string_view http2_preface = "PRI ";  // RFC 9113 section 3.4
    const std::string_view opening = dns::as_text(inbox.unread());
    if (opening.size() < http2_preface.size()) return nullptr;
    if (opening.starts_with(http2_preface)) return open_http2_dialogue(inbox, outbox, max_streams);
    return open_http1_dialogue(inbox, outbox);
}

}  // namespace graftd::daemon
