// What goes into the remote cache, and what may be believed of what comes out.
//
//     key:   graftd:1:ROUTE:NAME:TYPE, where ROUTE is the forward or stub zone that the name is in, or "-",
//            and then the number of the cache's partition in hex, unless that is the top level's
//     value: version (u8) | from a referral (u8) | fetched, in Unix time (u64) | lifetime (u32) | a DNS
//     message
#pragma once

#include "dns/resolver/resolution.hpp"

namespace graftd::dns {

// Does nothing without a remote cache, or for an entry that is of no use to others.
void share(Resolution& resolution, const Question& question, const CacheEntry& cache_entry);

// What another resolver has heard, with its TTLs aged. It is no more to be trusted than a forwarder's reply.
[[nodiscard]] Task<std::optional<Statement>> ask_remote_cache(Resolution& resolution, const Frame& frame);

}  // namespace graftd::dns
