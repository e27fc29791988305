// A master file and all that it includes, carried in a request: the daemon never opens a client's path.
#pragma once

#include "daemon/control/protocol.hpp"
#include "dns/zone/zone_file.hpp"

namespace graftd::daemon::control {

// For the client. The file at `path`, or standard input for "-", comes first. Each is left as it was saved.
[[nodiscard]] std::expected<std::vector<File>, dns::TextError> gather_zone_files(dns::NameView apex,
                                                                                 const std::string& path);

// For the client: that file alone.
[[nodiscard]] std::expected<File, dns::TextError> gather_file(const std::string& path);

// Reports how much of the input, of `size` bytes, has been read. `on_progress` may be empty.
[[nodiscard]] dns::Input with_progress(dns::Input input, std::size_t size, ProgressSink on_progress);

// For the daemon. There must be at least one file.
[[nodiscard]] std::expected<dns::BuiltZone, dns::TextError> read_zone_files(
    dns::NameView apex, const trie::Group& group, std::span<const File> files,
    const ProgressSink& on_progress = {});

[[nodiscard]] Refusal to_refusal(const dns::TextError& error);
// Throws a Refusal if the text is not a name.
[[nodiscard]] dns::Name to_name(std::string_view text);

// As the results of commands give them.
[[nodiscard]] json::object describe(const dns::ZoneSummary& zone);
[[nodiscard]] json::object describe(const dns::ZoneSummary& zone, std::span<const dns::TextError> warnings);

}  // namespace graftd::daemon::control
