// The codecs of DNS over HTTPS.
#pragma once

#include "daemon/net/codec/codec.hpp"

namespace graftd::daemon {

[[nodiscard]] std::unique_ptr<Codec> make_http1_codec(ReadBuffer& input, WriteBuffer& output);
[[nodiscard]] std::unique_ptr<Codec> make_http2_codec(ReadBuffer& input, WriteBuffer& output,
                                                      std::size_t max_streams);

// The one that the client's first bytes call for, or none if too few have come. Going by those and not by
// ALPN also serves the clients that leave it out.
[[nodiscard]] inline std::unique_ptr<Codec> make_http_codec(ReadBuffer& input, WriteBuffer& output,
                                                            std::size_t max_streams) {
    constexpr std::string_view http2_preface = "PRI ";  // RFC 9113 section 3.4
    const std::string_view opening = dns::as_text(input.unread());
    if (opening.size() < http2_preface.size()) return nullptr;
    if (opening.starts_with(http2_preface)) return make_http2_codec(input, output, max_streams);
    return make_http1_codec(input, output);
}

}  // namespace graftd::daemon
