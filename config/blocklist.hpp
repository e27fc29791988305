// [[blocklist]]
#pragma once

#include <filesystem>

#include "config/transfer.hpp"
#include "dns/policy/rule.hpp"

namespace graftd::config {

struct BlocklistSettings {
    std::string name;
    dns::ListAction action = dns::ListAction::nxdomain;
    std::filesystem::path file;  // empty for a list that is transferred
    TransferSource source;
    std::optional<dns::Name> zone;  // to transfer

    [[nodiscard]] bool is_transferred() const noexcept { return file.empty(); }
};

[[nodiscard]] Section blocklist_section();

}  // namespace graftd::config
