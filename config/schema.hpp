// The sections and keys that graftd reads. To add one, add its row in schema.cpp, and describe it in
// graftd.toml and docs/configuration.md: a test holds both to this list.
#pragma once

#include "config/settings.hpp"
#include "config/value.hpp"

namespace graftd::config {

inline constexpr std::uint16_t dns_port = 53;
inline constexpr std::uint16_t dot_port = 853;
inline constexpr std::uint16_t doh_port = 443;
inline constexpr bool required = true;  // for a Key

struct Key {
    std::string_view name;
    void (*read)(const Value& value, Settings& settings);
    bool required = false;
    bool is_read_last = false;  // it adds to what the other keys of its table have made
};

struct Section {
    std::string_view name;
    // For a section that may be repeated, as [[name]]: adds the item that its keys go on to fill.
    void (*add_item)(Settings& settings) = nullptr;
    std::vector<Key> keys;
    // Checks the keys against each other, once all are read. `table` is there to be rejected.
    void (*check)(const Value& table, const Settings& settings) = nullptr;
    bool is_read_last = false;  // it is laid over the other sections

    [[nodiscard]] bool is_repeated() const noexcept { return add_item != nullptr; }
};

[[nodiscard]] std::span<const Section> schema();
// Checks the sections against each other, once all are read. Throws a Fault.
void check_whole(const Settings& settings);

}  // namespace graftd::config
