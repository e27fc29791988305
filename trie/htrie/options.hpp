// What an HTrie is opened with, and what it can answer.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "trie/htrie/siphash.hpp"

namespace graftd::trie::htrie {

inline constexpr std::size_t max_key_size = 256;
inline constexpr std::size_t max_record_size = 4096;
inline constexpr std::size_t max_in_place = 30;  // a key and its record together
inline constexpr std::size_t max_memory = std::size_t{128} << 30;
inline constexpr unsigned max_handles = 256;

using HashFunction = std::uint64_t (*)(const SipKey&, std::span<const std::uint8_t>) noexcept;

struct Options {
    // The cap, and the size of the file. Pages become resident as they are used.
    std::size_t memory = std::size_t{8} << 20;
    // How many may be out at once. Each has 64 buckets and 48 large records of `memory` set aside.
    unsigned handles = max_handles;
    // Where the entries are kept between runs. Empty: nowhere.
    std::string file;
    // Raise it when the meaning of a key or record changes, so that older files are not believed.
    std::uint32_t schema = 0;
    HashFunction hash = siphash;
    // For fault injection: if set, asked before each block is taken.
    std::function<bool()> may_allocate;
};

// The schema that a file was written with, for those who migrate: opening it with another would empty it.
// Nothing if it is missing, in use or not an HTrie's.
[[nodiscard]] std::optional<std::uint32_t> schema_of(const std::string& file);

// Why a change was not made. The trie is as it was.
enum class Refusal {
    full,       // it holds capacity() entries
    crowded,    // too many duplicates, or keys with one hash
    no_memory,  // every spare block is in other threads' hands for the moment
};

// Where the entries came from. The last three mean that a file's content was thrown away.
enum class Origin { created, restored, unclean, incompatible, damaged };

[[nodiscard]] constexpr bool was_discarded(Origin origin) noexcept {
    return origin != Origin::created && origin != Origin::restored;
}

// Completes "the file ...".
[[nodiscard]] constexpr std::string_view to_text(Origin origin) noexcept {
    switch (origin) {
        case Origin::created: return "is new";
        case Origin::restored: return "was restored";
        case Origin::unclean: return "was not closed cleanly";
        case Origin::incompatible: return "was written in another format or with other settings";
        case Origin::damaged: break;
    }
    return "is damaged";
}

// How far a piecewise erase_if has come. It wraps around, and any value is a valid start.
struct Sweep {
    std::uint64_t position = 0;
};

// What an audit counted.
struct Census {
    std::size_t entries = 0;
    std::size_t buckets = 0;
    std::size_t nodes = 0;
    std::size_t bytes = 0;  // of the root and the blocks in use
};

}  // namespace graftd::trie::htrie
