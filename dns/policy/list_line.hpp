// The formats that have their rules line by line: hosts files, plain names, Adblock rules, and the
// directives of dnsmasq and Unbound. Each line shows its own format, so a file may mix them.
#pragma once

#include "dns/policy/staged_list.hpp"

namespace graftd::dns {

// What came of a line, or of a record, that is not at fault.
enum class LineUse : std::uint8_t { used, ignored };

// What a hosts file says of the machine itself, such as localhost.
[[nodiscard]] bool is_boilerplate(std::string_view name) noexcept;

// Blank, or a comment in any of the formats.
[[nodiscard]] bool is_comment_line(std::string_view line) noexcept;

// Whether the line gives a name an address of a private network.
[[nodiscard]] bool names_a_local_host(std::string_view line) noexcept;

// A hosts line with a bad name is at fault, but its other names are added all the same.
[[nodiscard]] OrCause<LineUse> add_list_line(StagedList& list, std::string_view line);

}  // namespace graftd::dns
