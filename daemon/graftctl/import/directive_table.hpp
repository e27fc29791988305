// Sorts directives by a table: carried over, mere tuning, or reported.
#pragma once

#include <deque>
#include <map>
#include <span>

#include "daemon/graftctl/import/draft.hpp"
#include "daemon/graftctl/import/report.hpp"

namespace graftd::daemon::importer {

// What a directive's values must be, so that those who read it need not check.
enum class Shape { bare, any, word, pair, fields, yes_no, number, size, port };

struct Row {
    enum class Fate { carried, tuning, lost };

    Fate fate;
    std::string_view names;  // with spaces between them; "view.*" stands for a whole clause
    Shape shape = Shape::any;
    std::string_view key{};       // of graftd's, if that simply takes the value
    std::uint32_t most = 0;       // of a number for `key`
    std::string_view advice{};    // what is lost, and what to do
    std::string_view harmless{};  // the values with which nothing is lost
};

// Further names are synonyms, and are known by the first from here on. Without a key, a step of the
// program's translation reads it.
constexpr Row carried(std::string_view names, Shape shape, std::string_view key = {},
                      std::uint32_t most = 0) {
    return {Row::Fate::carried, names, shape, key, most};
}
constexpr Row tuning(std::string_view names) {
    return {Row::Fate::tuning, names};
}
constexpr Row lost(std::string_view names, std::string_view advice) {
    return {.fate = Row::Fate::lost, .names = names, .advice = advice};
}
constexpr Row lost_unless(std::string_view harmless, std::string_view names, std::string_view advice) {
    return {.fate = Row::Fate::lost, .names = names, .advice = advice, .harmless = harmless};
}

[[nodiscard]] std::span<const Row> unbound_table();
[[nodiscard]] std::span<const Row> dnsmasq_table();

class SortedDirectives {
public:
    using List = std::vector<const Directive*>;

    // It reports what is not carried over, and sets the keys that the table names.
    SortedDirectives(std::deque<Directive>& directives, std::span<const Row> table, Draft& draft,
                     Report& report);

    // The known directives of this name that have the right shape, in the order of the files.
    [[nodiscard]] const List& all(std::string_view name) const;
    // Of a name that holds one value, the last counts. Null if there is none.
    [[nodiscard]] const Directive* last(std::string_view name) const;
    [[nodiscard]] bool has(std::string_view name) const { return last(name) != nullptr; }
    [[nodiscard]] bool is_empty() const noexcept { return by_name_.empty() && misshapen_.empty(); }
    [[nodiscard]] bool has_misshapen(std::string_view name) const { return misshapen_.contains(name); }
    [[nodiscard]] std::string text(std::string_view name, std::string_view otherwise = {}) const;
    [[nodiscard]] bool is_yes(std::string_view name) const { return text(name) == "yes"; }
    [[nodiscard]] bool is_no(std::string_view name) const { return text(name) == "no"; }
    [[nodiscard]] std::uint32_t number(std::string_view name, std::uint32_t otherwise) const;

private:
    std::map<std::string, List, std::less<>> by_name_;
    std::set<std::string, std::less<>> misshapen_;
};

}  // namespace graftd::daemon::importer
