// What validation may spend on one client's question, so that a hostile zone cannot hold a reader.
#pragma once

#include <cstddef>
#include <cstdint>

namespace graftd::dns {

inline constexpr std::size_t max_signatures_per_rrset = 8;
inline constexpr std::size_t max_keys_per_tag = 4;
inline constexpr std::size_t max_ds_records = 8;
inline constexpr std::size_t max_denial_records = 8;
inline constexpr std::uint16_t max_nsec3_iterations = 50;  // a proof with more counts as insecure

struct ValidationBudget {
    static constexpr unsigned default_max_checks = 128;
    static constexpr unsigned max_failed_checks = 8;
    static constexpr unsigned max_hashes = 600;

    unsigned checks = 0;
    unsigned failed_checks = 0;
    unsigned hashes = 0;
    unsigned max_checks = default_max_checks;

    [[nodiscard]] bool may_check() const noexcept {
        return checks < max_checks && failed_checks < max_failed_checks;
    }
};

}  // namespace graftd::dns
