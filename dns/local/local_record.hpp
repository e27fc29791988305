// The single records that the operator gives, in the configuration or by a command.
#pragma once

#include "dns/store/state_file.hpp"
#include "dns/text/record_text.hpp"

namespace graftd::dns {

inline constexpr std::uint32_t local_ttl = 60;

// "NAME [TTL] TYPE DATA". Every name is absolute, with or without its last dot.
[[nodiscard]] OrCause<Record> parse_local_record(std::string_view text);

// Whether they cannot both be served: an alias stands alone (RFC 2181 section 10.1).
[[nodiscard]] bool are_in_conflict(const Record& left, const Record& right) noexcept;

// Each block of the file is one record as master-file text.
[[nodiscard]] Stored<void> save_local_records(const std::filesystem::path& path,
                                              std::span<const Record> records);
// A missing file has none.
[[nodiscard]] Stored<std::vector<Record>> load_local_records(const std::filesystem::path& path);

}  // namespace graftd::dns
