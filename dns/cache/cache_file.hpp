// One saved partition of the cache: a state file of kind "cache".
//
//     first block:  Unix time (u64) | cache time (u32) | { name | text (counted) } for each dependency
//     other blocks: { name | zone labels (u8) | size (u32) | entry }...
#pragma once

#include "dns/cache/cache.hpp"
#include "dns/cache/dependencies.hpp"
#include "dns/store/state_file.hpp"

namespace graftd::dns {

// From any thread, while the cache is in use. Returns how many entries it saved.
[[nodiscard]] Stored<std::size_t> save_cache(const Cache& cache, const Dependencies& dependencies,
                                             const Clock& clock, const std::filesystem::path& path,
                                             Partition partition = {});

// Rewords the dependencies of a file, where there is more than one way to put the same.
using Restate = std::function<void(Dependencies&)>;

// As the writer. Entries are aged by the time since they were saved, and those under a dependency that has
// changed are left out. Returns how many it loaded; after an error the partition is empty.
[[nodiscard]] Stored<std::size_t> load_cache(Cache& cache, const Dependencies& dependencies,
                                             const Clock& clock, const std::filesystem::path& path,
                                             const Restate& restate = {}, Partition partition = {});

// One entry as the file holds it. Reading checks it as untrusted input.
void append_cache_entry(Buffer& out, const CacheEntry& cache_entry);
[[nodiscard]] std::optional<CacheEntry> read_cache_entry(FieldReader& fields);

}  // namespace graftd::dns
