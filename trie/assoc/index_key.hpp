// The string of nibbles that places an object in an associative array.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "trie/htrie/siphash.hpp"

namespace graftd::trie::assoc {

using KeyBytes = std::span<const std::uint8_t>;
using HashFunction = std::uint64_t (*)(const SipKey&, KeyBytes) noexcept;
using Nibble = std::uint8_t;

inline constexpr std::size_t max_key_size = 1024;

// A word of hash, a word of length, then the key. The hash scatters; the length keeps any index key from
// being a prefix of another; the key tells apart those whose hashes are equal.
struct IndexKey {
    static constexpr unsigned nibble_bits = 4;
    static constexpr unsigned nibble_mask = 0xf;
    static constexpr std::size_t word_nibbles = 16;

    // Zero past the end.
    [[nodiscard]] Nibble nibble(std::size_t level) const noexcept {
        if (level < 2 * word_nibbles) {
            const std::uint64_t word = level < word_nibbles ? hash : bytes.size();
            return (word >> (level % word_nibbles * nibble_bits)) & nibble_mask;
        }
        const std::size_t byte = level / 2 - word_nibbles;
        if (byte >= bytes.size()) return 0;
        return static_cast<Nibble>((bytes[byte] >> (level % 2 * nibble_bits)) & nibble_mask);
    }

    std::uint64_t hash;
    KeyBytes bytes;
};

// How one array finds the index keys of its objects.
struct Indexer {
    [[nodiscard]] IndexKey of_key(KeyBytes key) const noexcept { return {hash(hash_key, key), key}; }
    [[nodiscard]] IndexKey of_object(const void* object) const noexcept { return of_key(key_of(object)); }

    KeyBytes (*key_of)(const void* object) noexcept;
    HashFunction hash;
    SipKey hash_key;
};

}  // namespace graftd::trie::assoc
