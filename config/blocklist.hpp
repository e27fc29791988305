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
    TransferSource source;
    std::optional<dns::Name> zone;  // to transfer

    [[nodiscard]] bool is_transferred() const noexcept { return !source.primaries.empty(); }
};

[[nodiscard]] Section blocklist_section();

}  // namespace graftd::config
