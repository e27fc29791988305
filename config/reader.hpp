// Reads the configuration file. It has no state, so any thread may.
#pragma once

#include <expected>
#include <string>

#include "config/settings.hpp"

namespace graftd::config {

inline constexpr std::size_t max_file_size = std::size_t{4} << 20;
// A hashed trie admits 256 threads, and the writer and the metrics need places too.
inline constexpr unsigned max_threads = 250;

// The error is "file:line: cause", safe for a log or a terminal. Root hints and trust anchors are read too;
// zone files are not.
[[nodiscard]] std::expected<Settings, std::string> read_settings(const std::filesystem::path& file);

// The same for UTF-8 text that is said to come from `file`.
[[nodiscard]] std::expected<Settings, std::string> parse_settings(std::string_view text,
                                                                  const std::filesystem::path& file);

// Every key that is read, as "section.key".
[[nodiscard]] std::vector<std::string> known_keys();

}  // namespace graftd::config
