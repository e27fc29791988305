// Goes through the cache in canonical order, a slice at a time, while it changes. No guard is held between
// slices, so the caller may take as long as it likes. For any one thread.
#pragma once

#include "dns/cache/cache.hpp"

namespace graftd::dns {

class CacheWalk {
public:
    // Of all that is at or below `top`.
    CacheWalk(const Cache& cache, NameView top, Partition partition = {}) noexcept
        : cache_{cache}, top_{top}, partition_{partition} {}

    // Empty at the end.
    [[nodiscard]] std::vector<CacheEntry> next_slice();

private:
    const Cache& cache_;
    NameKey top_;
    Partition partition_;
    std::optional<Buffer> last_key_;
};

// One line, such as "www.example. A: answer, secure, 250 s left".
[[nodiscard]] std::string describe(NameView name, EntryView entry, CacheTime now);
// That line as a comment, then the entry's records as in a master file.
[[nodiscard]] std::string to_text(const CacheEntry& cache_entry, CacheTime now);

}  // namespace graftd::dns
