// The keys that every index is given, and the questions that it is asked.
#pragma once

#include <cstdint>
#include <expected>
#include <string>
#include <string_view>
#include <vector>

namespace graftd::bench {

// Laid end to end in the order of asking, each followed by a NUL, so that reading them costs next to nothing.
struct Queries {
    std::vector<char> text;
    std::vector<std::string_view> keys;
    std::uint64_t expected_sum = 0;  // of the values that they should find
};

// A key is a name with its labels reversed, each followed by a dot: JudySL cannot hold a NUL.
// The value of keys[i] is i + 1.
struct Workload {
    std::vector<std::string> keys;  // distinct, in random order
    Queries hits;                   // stored keys, in another random order
    Queries misses;                 // stored keys with a character of the host label changed
    Queries descendants;            // stored keys with one more label
};

inline constexpr std::size_t max_names = 1'000'000;

// One host name a line; blank lines and lines that start with # are skipped. Takes the first max_names.
[[nodiscard]] std::expected<std::vector<std::string>, std::string> read_names(const std::string& path);
[[nodiscard]] std::vector<std::string> invent_names(std::size_t count);

[[nodiscard]] Workload make_workload(const std::vector<std::string>& names);

}  // namespace graftd::bench
