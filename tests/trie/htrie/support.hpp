// Records and hashes for the HTrie's tests.
#pragma once

#include <algorithm>

#include "tests/support/catch.hpp"
#include "trie/htrie/htrie.hpp"

namespace graftd::trie::test {

using Id = std::uint32_t;

// Names its key and repeats its value, so that a torn or recycled record shows.
template <std::size_t copies>
struct Stamped {
    Stamped(Id key, std::uint32_t value) : owner{key} { values.fill(value); }

    [[nodiscard]] std::uint32_t value() const { return values[0]; }
    [[nodiscard]] bool is_whole(Id key) const {
        return owner == key && std::ranges::count(values, value()) == copies;
    }

    Id owner;
    std::array<std::uint32_t, copies> values{};
};

using Small = Stamped<3>;
using Large = Stamped<15>;
static_assert(HTrie<Id, Small>::in_place && !HTrie<Id, Large>::in_place);

// Ignores the trie's key, so that a seed always gives the same history.
inline std::uint64_t fair_hash(const SipKey&, std::span<const std::uint8_t> key) noexcept {
    return siphash({}, key);
}

// Eight values in all: deep bursts, long chains and equal tags.
inline std::uint64_t poor_hash(const SipKey&, std::span<const std::uint8_t> key) noexcept {
    return siphash({}, key) & 0x8880'0000'0000'0000;
}

inline std::uint64_t constant_hash(const SipKey&, std::span<const std::uint8_t>) noexcept {
    return ~0ULL;
}

inline htrie::Options small_options(htrie::HashFunction hash = siphash, unsigned handles = 2) {
    constexpr std::size_t memory_per_handle = 13 << 10;
    // Enough for one level of nodes. Bad hashes get room for two, which a few keys of theirs will reach.
    const std::size_t memory = hash == poor_hash || hash == constant_hash ? 6 << 20 : 240 << 10;
    return {.memory = memory + handles * memory_per_handle, .handles = handles, .hash = hash};
}

template <typename Record>
HTrie<Id, Record> must_open(const htrie::Options& options) {
    auto trie = HTrie<Id, Record>::open(options);
    if (!trie) FAIL(trie.error());
    return std::move(*trie);
}

template <typename Trie>
htrie::Census must_pass_audit(const Trie& trie) {
    const auto census = trie.audit();
    if (!census) FAIL(census.error());
    return *census;
}

}  // namespace graftd::trie::test
