// Where a zone is transferred from, and the keys that sign transfers.
#pragma once

#include <optional>
#include <vector>

#include "dns/dnssec/tsig_key.hpp"
#include "dns/wire/address.hpp"

namespace graftd::config {

class Value;
struct Section;
struct Settings;

// The keys `primaries` and `key` of a table.
struct TransferSource {
    static constexpr std::size_t max_primaries = 16;

    std::vector<dns::Endpoint> primaries;  // none if the data is not transferred
    std::optional<dns::Name> key;
    std::size_t key_line = 0;  // a [[key]] may come later in the file, so the name is checked at the end

    void read_primaries(const Value& value);
    void read_key(const Value& value);
    // Rejects `table` unless it has either a file or primaries, and a key only with the latter.
    void check(const Value& table, bool has_file) const;
    // Throws a Fault if it names a key that is not among these.
    void check_key(std::span<const dns::TsigKey> keys) const;
};

// [[key]]
[[nodiscard]] Section key_section();

}  // namespace graftd::config
