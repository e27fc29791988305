#include "daemon/data/configured_list.hpp"

#include <fmt/core.h>

namespace graftd::daemon {
namespace {

// A new action is as much a change as new content, so it counts as a second file.
dns::Fingerprint::File as_file(dns::ListAction action) {
    dns::Fingerprint::File file{"action"};
    file.add(dns::as_bytes(to_text(action)));
    return file;
}

bool is_current(dns::Fingerprint seen, const config::BlocklistSettings& settings) {
    if (seen.empty() || seen.files.back() != as_file(settings.action)) return false;
    seen.files.pop_back();
    return seen.is_current(settings.file);
}

}  // namespace

std::expected<ConfiguredList, dns::TextError> read_configured_list(const config::BlocklistSettings& settings,
                                                                   const trie::Group& group,
                                                                   const dns::Fingerprint& seen) {
    if (settings.is_transferred()) return ConfiguredList{settings};
    if (is_current(seen, settings)) return ConfiguredList{settings, seen};

    auto input = dns::open_input(settings.file.string());
    if (!input) return std::unexpected(std::move(input.error()));
    ConfiguredList list{settings};
    input->read = list.fingerprint.watch(settings.file.string(), std::move(input->read));
    auto built = dns::read_list(std::move(*input), settings.name, settings.action, group);
    if (!built) return std::unexpected(std::move(built.error()));

    list.fingerprint.files.push_back(as_file(settings.action));
    if (!list.fingerprint.has_content_of(seen)) list.built = std::move(*built);
    return list;
}

std::vector<std::string> describe_unusable(const dns::BuiltList& built) {
    const dns::ListSummary& list = built.list.summary;
    std::vector<std::string> lines;
    lines.reserve(built.examples.size() + 1);
    for (const dns::TextError& example : built.examples) lines.push_back(to_text(example));
    if (list.counts.unusable > lines.size()) {
        lines.push_back(
            fmt::format("blocklist {} has {} unusable lines in all", list.name, list.counts.unusable));
    }
    return lines;
}

}  // namespace graftd::daemon
