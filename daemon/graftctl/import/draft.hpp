// A graftd.toml in the making.
#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <variant>
#include <vector>

namespace graftd::daemon::importer {

struct Entry {
    using List = std::vector<std::string>;
    using Value = std::variant<bool, std::uint64_t, std::string, List>;

    std::string key;
    Value value;
    std::string comment{};
};

struct Table {
    std::string name;
    std::string comment{};
    std::vector<Entry> entries{};
};

// A key is named with its section, as "cache.size".
class Draft {
public:
    Draft();

    void set(std::string_view key, Entry::Value value, std::string comment);
    // An item that the list has is not added again. The comment is that of the first item.
    void append(std::string_view key, std::string item, std::string_view comment);
    void add(Table repeated) { repeated_.push_back(std::move(repeated)); }

    // Null if it is not set.
    [[nodiscard]] const Entry::Value* find(std::string_view key) const;
    [[nodiscard]] const std::vector<Table>& sections() const noexcept { return sections_; }
    [[nodiscard]] const std::vector<Table>& repeated() const noexcept { return repeated_; }

private:
    Entry& entry(std::string_view key);

    std::vector<Table> sections_;
    std::vector<Table> repeated_;
    std::set<std::pair<std::string, std::string>> items_;  // of all lists, by key
};

}  // namespace graftd::daemon::importer
