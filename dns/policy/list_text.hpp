// A list as text that loads as the same rules: in the forms that they were written in, or else, if any of
// them needs that, as a policy zone.
#pragma once

#include "dns/store/version_diff.hpp"

namespace graftd::dns {

[[nodiscard]] std::string dump_list(const KeyWalk& list, bool has_soa = false);
[[nodiscard]] VersionDiff diff_lists(const KeyWalk& before, trie::View after);

}  // namespace graftd::dns
