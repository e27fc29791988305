// Reads the file of a [[blocklist]]. For any thread.
#pragma once

#include "config/blocklist.hpp"
#include "dns/policy/list_file.hpp"
#include "dns/store/fingerprint.hpp"

namespace graftd::daemon {

struct ConfiguredList {
    config::BlocklistSettings settings;
    dns::Fingerprint fingerprint;         // of the file and the action; empty for a list that is transferred
    std::optional<dns::BuiltList> built;  // if either has changed
};

// `seen` is the fingerprint from the last time, if there was one.
[[nodiscard]] std::expected<ConfiguredList, dns::TextError> read_configured_list(
    const config::BlocklistSettings& settings, const trie::Group& group, const dns::Fingerprint& seen = {});

// Lines that say what of a list could not be used; none if all could.
[[nodiscard]] std::vector<std::string> describe_unusable(const dns::BuiltList& built);

}  // namespace graftd::daemon
