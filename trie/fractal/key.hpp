// Keys, and the limits of a Fractal Trie.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace graftd::trie {

// Any byte may stand anywhere in a key, and the empty key is a key. Keys sort as memcmp would, a prefix
// before its extensions.
using Key = std::span<const std::uint8_t>;

inline constexpr std::size_t max_key_size = 1024;
inline constexpr std::size_t max_value_size = std::size_t{16} << 20;
inline constexpr std::size_t max_chain_length = 65536;

[[nodiscard]] inline Key as_key(std::string_view text) noexcept {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

[[nodiscard]] inline std::string_view as_text(Key key) noexcept {
    return {reinterpret_cast<const char*>(key.data()), key.size()};
}

}  // namespace graftd::trie
