// Reads a table, or a list of them, by its row of the schema. These throw a Fault.
#pragma once

#include "config/schema.hpp"

namespace graftd::config {

// The one that a member of the file's top level names.
[[nodiscard]] const Section& section_of(const Node& node);
void read_section(const Section& section, const Node& node, const std::filesystem::path& folder,
                  Settings& settings);

}  // namespace graftd::config
