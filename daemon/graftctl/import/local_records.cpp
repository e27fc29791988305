#include "daemon/graftctl/import/local_records.hpp"

#include <fmt/core.h>

#include "dns/local/local_record.hpp"

namespace graftd::daemon::importer {

dns::OrCause<> LocalRecords::add(std::string_view owner, std::uint32_t ttl, std::string_view data) {
    constexpr std::size_t punctuation_size = 8;
    const auto record = dns::parse_local_record(fmt::format("{} {} {}", owner, ttl, data));
    if (!record) return std::unexpected(record.error() + "; correct it, or serve it from a [[zone]]");
    if (size_ > max_records_size)
        return std::unexpected(
            "there are more records than a graftd.toml holds; move them to a hosts file or a [[zone]]");
    const auto [first, is_new] = first_of_name_.try_emplace(record->owner, *record);
    if (!is_new && are_in_conflict(first->second, *record))
        return std::unexpected(
            fmt::format("{} cannot have a CNAME and another record; keep one in local.records", owner));

    std::string text = fmt::format("{} {} {}", to_text(record->owner), record->ttl, record_data(*record));
    size_ += text.size() + punctuation_size;
    draft_.append("local.records", std::move(text),
                  "Names that are answered here. An address also gets a PTR record.");
    return {};
}

void LocalRecords::add_localhost() {
    if (first_of_name_.contains(dns::Name::parse("localhost").value())) return;
    for (const std::string_view data : {"localhost. A 127.0.0.1", "localhost. AAAA ::1"})
        draft_.append("local.records", std::string{data},
                      "With the special-use zones off, localhost needs its own.");
}

std::string address_data(const dns::IpAddress& address) {
    return (address.is_v4() ? "A " : "AAAA ") + to_text(address);
}

std::string record_data(const dns::Record& record) {
    return to_text(record.type) + ' ' + dns::rdata_to_text(record.type, record.rdata);
}

}  // namespace graftd::daemon::importer
