#include "daemon/graftctl/import/draft.hpp"

#include <algorithm>

#include "dns/text/scalars.hpp"

namespace graftd::daemon::importer {

// In the order of the manual.
Draft::Draft()
    : sections_{{"server"}, {"tls"}, {"log"}, {"cache"}, {"resolver"}, {"dnssec"}, {"local"}, {"filter"}} {}

void Draft::set(std::string_view key, Entry::Value value, std::string comment) {
    Entry& target = entry(key);
    target.value = std::move(value);
    target.comment = std::move(comment);
}

void Draft::append(std::string_view key, std::string item, std::string_view comment) {
    if (!items_.emplace(key, item).second) return;
    if (find(key) == nullptr) set(key, Entry::List{}, std::string{comment});
    std::get<Entry::List>(entry(key).value).push_back(std::move(item));
}

const Entry::Value* Draft::find(std::string_view key) const {
    const auto section = std::ranges::find(sections_, dns::take_until(key, '.'), &Table::name);
    if (section == sections_.end()) return nullptr;
    const auto found = std::ranges::find(section->entries, key, &Entry::key);
    return found == section->entries.end() ? nullptr : &found->value;
}

Entry& Draft::entry(std::string_view key) {
    const std::string_view name = dns::take_until(key, '.');
    auto section = std::ranges::find(sections_, name, &Table::name);
    if (section == sections_.end()) section = sections_.insert(section, {std::string{name}});
    const auto found = std::ranges::find(section->entries, key, &Entry::key);
    return found != section->entries.end() ? *found : section->entries.emplace_back(std::string{key}, false);
}

}  // namespace graftd::daemon::importer
