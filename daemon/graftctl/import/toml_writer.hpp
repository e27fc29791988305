// Writes a draft as TOML. No text can break out of its string or its comment.
#pragma once

#include "daemon/graftctl/import/draft.hpp"

namespace graftd::daemon::importer {

// TOML can hold no other text, and a draft's strings must pass.
[[nodiscard]] bool is_utf8(std::string_view text) noexcept;

// Whole lines of printable ASCII, each beginning with a #.
[[nodiscard]] std::string to_comment(std::string_view text);
[[nodiscard]] std::string to_toml(const Draft& draft);

}  // namespace graftd::daemon::importer
