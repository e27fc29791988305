#pragma once

#include <optional>
#include <span>
#include <string_view>

namespace graftd::config {

// How many characters must be added, dropped, changed or swapped. Case does not count, and `_` is `-`.
[[nodiscard]] std::size_t spelling_distance(std::string_view left, std::string_view right);

// The choice that `word` was most likely meant to be, if any is close.
[[nodiscard]] std::optional<std::string_view> nearest_spelling(std::string_view word,
                                                               std::span<const std::string_view> choices);

}  // namespace graftd::config
