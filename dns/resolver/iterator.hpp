// Resolves one name and type, by walking down the zone cuts (RFC 1034 section 5.3.3) or asking a forwarder.
// Aliases are the caller's to follow. Arguments are borrowed until the task ends.
#pragma once

#include "dns/resolver/resolution.hpp"

namespace graftd::dns {

// For a client. It always ends with an entry for the question, if only one of failure.
[[nodiscard]] Task<EntryPtr> resolve(Resolution& resolution, const Question& question);
// The same, whatever the cache holds.
[[nodiscard]] Task<EntryPtr> refresh(Resolution& resolution, const Question& question);

// Whether lookup() is content with what is known. A client's failure says nothing of whether there is glue,
// but an internal one does.
[[nodiscard]] inline bool settles(const CacheEntry& known, Purpose purpose) noexcept {
    const EntryHead head = known.view().head();
    return head.kind != EntryKind::failure || purpose != Purpose::address_or_glue || head.internal;
}

// For another question's sake. What it finds may be bogus.
[[nodiscard]] Task<Result<EntryPtr>> lookup(Resolution& resolution, const Frame& parent,
                                            const Question& question, Purpose purpose);
// The same, whatever is known already.
[[nodiscard]] Task<Result<EntryPtr>> fetch(Resolution& resolution, const Frame& parent,
                                           const Question& question, Purpose purpose);

// Replaces the root hints with what the root servers say of themselves (RFC 8109). Says whether it could.
[[nodiscard]] Task<bool> prime_root(Resolution& resolution);

}  // namespace graftd::dns
