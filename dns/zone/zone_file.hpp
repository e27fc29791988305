// Reads a master file into a staged zone, on any thread.
#pragma once

#include "dns/text/master_file.hpp"
#include "dns/zone/zone_builder.hpp"

namespace graftd::dns {

// `group` is as for ZoneBuilder. Without `open_include`, $INCLUDE is refused. The reader's warnings are
// among the zone's.
[[nodiscard]] std::expected<BuiltZone, TextError> read_zone(NameView apex, const trie::Group& group,
                                                            Input input, IncludeOpener open_include = {});

// From the file at `path`, and those that it includes.
[[nodiscard]] std::expected<BuiltZone, TextError> read_zone_file(NameView apex, const trie::Group& group,
                                                                 const std::string& path);

}  // namespace graftd::dns
