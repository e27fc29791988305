// [local]
#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "dns/text/record_text.hpp"

namespace graftd::config {

struct Section;

// The daemon reads the files.
struct LocalSettings {
    std::vector<dns::Record> records;
    std::vector<std::filesystem::path> hosts;  // files or folders
    std::vector<std::filesystem::path> leases;
    std::optional<dns::Name> domain;
};

[[nodiscard]] Section local_section();

}  // namespace graftd::config
