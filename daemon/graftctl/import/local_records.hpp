// Fills local.records with what graftd will accept.
#pragma once

#include <map>

#include "daemon/graftctl/import/draft.hpp"
#include "daemon/graftctl/import/values.hpp"
#include "dns/text/record_text.hpp"

namespace graftd::daemon::importer {

// With the rules and the routes, this keeps within the size of a graftd.toml.
inline constexpr std::size_t max_records_size = std::size_t{3} << 19;

class LocalRecords {
public:
    explicit LocalRecords(Draft& draft) : draft_{draft} {}

    // `data` is the type and what follows it in a master file.
    [[nodiscard]] dns::OrCause<> add(std::string_view owner, std::uint32_t ttl, std::string_view data);
    // For the names that the built-in zone answers, when that is off.
    void add_localhost();

private:
    Draft& draft_;
    std::map<dns::Name, dns::Record> first_of_name_;
    std::size_t size_ = 0;
};

// As "A 192.0.2.1".
[[nodiscard]] std::string address_data(const dns::IpAddress& address);
[[nodiscard]] std::string record_data(const dns::Record& record);

}  // namespace graftd::daemon::importer
