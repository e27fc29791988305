#include "config/local.hpp"

#include <fmt/core.h>

#include <map>

#include "config/schema.hpp"
#include "dns/local/local_record.hpp"

namespace graftd::config {
namespace {

void read_local_records(const Value& value, Settings& settings) {
    std::vector<dns::Record>& records = settings.local.records;
    std::map<dns::Name, std::size_t> first_of_name;
    for (const Value& item : value.items()) {
        auto record = dns::parse_local_record(item.text());
        if (!record) item.reject(fmt::format("{}: {}", dns::excerpt(item.text()), record.error()));
        const std::size_t first = first_of_name.try_emplace(record->owner, records.size()).first->second;
        records.push_back(std::move(*record));
        if (are_in_conflict(records[first], records.back()))
            item.reject(fmt::format("{} has a CNAME and another record", to_text(records.back().owner)));
    }
}

void read_local_domain(const Value& value, Settings& settings) {
    const dns::Name domain = value.name();
    if (domain.is_root() || domain.is_wildcard()) value.reject("it must be a domain, such as \"lan\"");
    settings.local.domain = domain;
}

}  // namespace

Section local_section() {
    using V = const Value&;
    using S = Settings&;
    return {.name = "local",
            .keys = {{"records", read_local_records},
                     {"hosts", [](V v, S s) { s.local.hosts = v.list(&Value::path); }},
                     {"leases", [](V v, S s) { s.local.leases = v.list(&Value::path); }},
                     {"domain", read_local_domain}}};
}

}  // namespace graftd::config
