// Turns what a server said into entries, and decides how long each may live. No I/O.
#pragma once

#include "dns/resolver/validator.hpp"

namespace graftd::dns {

inline constexpr std::uint32_t min_failure_ttl = 5;
inline constexpr std::uint32_t max_bogus_ttl = 60;

[[nodiscard]] EntryPtr conclude(const Resolution& resolution, const Question& question,
                                const Statement& statement, const Validation& validation);
// What else a secure statement teaches, for aggressive use: its denial records, and its wildcard.
[[nodiscard]] std::vector<EntryPtr> lessons_of(const Resolution& resolution, const CacheEntry& concluded,
                                               const Statement& statement, const Validation& validation);

// Neither of these outlives the delegation of `parent`, so a withdrawn zone cannot keep itself alive.
[[nodiscard]] EntryPtr conclude_delegation(Resolution& resolution, const Referral& referral,
                                           const Cut& parent);
[[nodiscard]] EntryPtr conclude_no_cut(const Resolution& resolution, NameView name,
                                       const Statement& statement, const Cut& parent);

[[nodiscard]] EntryPtr conclude_failure(Resolution& resolution, const Frame& frame, const Reason& why);

}  // namespace graftd::dns
