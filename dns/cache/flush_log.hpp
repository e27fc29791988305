// When which names were flushed, so that older copies of them in a shared cache are not taken back in.
//
// Any thread may read it or save it; one at a time may change it.
// Its state file, of kind "flushes", has a block for each: name | whole tree (u8) | Unix time (u64).
#pragma once

#include "dns/store/state_file.hpp"
#include "dns/wire/name.hpp"
#include "trie/rcu.hpp"

namespace graftd::dns {

struct Flush {
    Name name;
    bool tree = false;
    std::int64_t unix_time = 0;
};

class FlushLog {
public:
    // Past this, the oldest is taken to have been a flush of everything.
    static constexpr std::size_t max_flushes = 256;
    // How far another machine's clock may be ahead of ours.
    static constexpr std::int64_t clock_skew = 2;

    void record(const Flush& flush);
    [[nodiscard]] bool hides(NameView name, std::int64_t fetched_at) const noexcept;

    [[nodiscard]] Stored<void> save(const std::filesystem::path& path) const;
    [[nodiscard]] Stored<void> load(const std::filesystem::path& path);

private:
    [[nodiscard]] std::vector<Flush> copy() const;

    rcu::Published<std::vector<Flush>> flushes_;  // oldest first
};

}  // namespace graftd::dns
