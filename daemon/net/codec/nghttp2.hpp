// What the server's and the client's use of nghttp2 have in common.
#pragma once

#include <nghttp2/nghttp2.h>

#include <new>

#include "dns/wire/bytes.hpp"

namespace graftd::daemon::http2 {

inline constexpr std::size_t read_size = 16384;

struct Release {
    void operator()(nghttp2_session* session) const noexcept { nghttp2_session_del(session); }
    void operator()(nghttp2_session_callbacks* table) const noexcept { nghttp2_session_callbacks_del(table); }
    void operator()(nghttp2_option* options) const noexcept { nghttp2_option_del(options); }
};

// For calls that fail only for want of memory.
inline void require_success(int result) {
    if (result != 0) throw std::bad_alloc{};
}

// nghttp2 copies the value, but not the name, which must be a literal.
inline nghttp2_nv field(std::string_view name, std::string_view value) noexcept {
    const auto bytes = [](std::string_view text) {
        return const_cast<std::uint8_t*>(dns::as_bytes(text).data());
    };
    return {bytes(name), bytes(value), name.size(), value.size(), NGHTTP2_NV_FLAG_NO_COPY_NAME};
}

}  // namespace graftd::daemon::http2
