// Finds characters that a master file may hold, but that its author hardly meant it to.
#pragma once

#include <optional>

#include "dns/text/lexer.hpp"

namespace graftd::dns {

// A phrase for a warning, about the first such character.
[[nodiscard]] std::optional<std::string_view> find_suspect_character(Tokens tokens) noexcept;

}  // namespace graftd::dns
