// [[blocklist]]
#pragma once

#include <filesystem>

#include "config/transfer.hpp"
#include "dns/policy/rule.hpp"

namespace graftd::config {

struct BlocklistSettings {
    std::string name;
    dns::ListAction action = dns::ListAction::nxdomain;
    std::filesystem::path file;  // empty for a list that has another source
    bool is_watched = false;
    std::string rules;  // the lines of a list that is written in the configuration
    std::string url;
    std::chrono::seconds refresh = std::chrono::days{1};
    std::filesystem::path ca_file;  // empty for the system's store
    TransferSource source;
    std::optional<dns::Name> zone;  // to transfer

    [[nodiscard]] bool is_transferred() const noexcept { return !source.primaries.empty(); }
    [[nodiscard]] bool is_downloaded() const noexcept { return !url.empty(); }
};

[[nodiscard]] Section blocklist_section();

}  // namespace graftd::config
