// The formats that have their rules line by line: hosts files, plain names and Adblock rules.
// Each line shows its own format, so a file may mix them.
#pragma once

#include "dns/policy/staged_list.hpp"

namespace graftd::dns {

// What came of a line, or of a record, that is not at fault.
enum class LineUse : std::uint8_t { used, ignored };

// Blank, or a comment in any of the formats.
[[nodiscard]] bool is_comment_line(std::string_view line) noexcept;

// A hosts line with a bad name is at fault, but its other names are added all the same.
[[nodiscard]] OrCause<LineUse> add_list_line(StagedList& list, std::string_view line);

}  // namespace graftd::dns
