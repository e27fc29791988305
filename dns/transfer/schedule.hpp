// When a secondary asks its primaries again, and when it stops trusting its copy (RFC 1034 section 4.3.5).
// An SOA's times are held within bounds, so that no zone makes us spin or sleep for ever.
#pragma once

#include "dns/transfer/receiver.hpp"
#include "dns/wire/clock.hpp"

namespace graftd::dns {

using Seconds = std::chrono::seconds;

inline constexpr Seconds min_refresh{2};
inline constexpr Seconds min_retry{1};
inline constexpr Seconds max_refresh = std::chrono::days{1};  // and retry
inline constexpr Seconds max_expire = std::chrono::weeks{26};
inline constexpr Seconds max_retry_without_copy{60};

[[nodiscard]] Seconds refresh_interval(const SoaNumbers& soa) noexcept;
[[nodiscard]] Seconds retry_interval(const SoaNumbers& soa) noexcept;
// While there is nothing to serve the pause starts short, and doubles with each failure in a row.
[[nodiscard]] Seconds retry_without_copy(std::size_t failures) noexcept;

// Zero once the copy has expired. It always gets the time for one refresh and one retry.
[[nodiscard]] Seconds time_to_expiry(const HeldCopy& copy, std::int64_t unix_time) noexcept;

// Up to a tenth shorter, so that zones and nodes that started together drift apart.
[[nodiscard]] Duration with_jitter(Duration interval, std::uint32_t random) noexcept;

}  // namespace graftd::dns
