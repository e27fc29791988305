#include "daemon/data/list_kind.hpp"

#include <fmt/core.h>

#include "dns/policy/rpz.hpp"

namespace graftd::daemon {
namespace {

// A new action is as much a change as new content, so it counts as a second file. Its path changes when lists
// come to be read differently, so that a file is parsed again without passing for an edit.
dns::Fingerprint::File as_file(dns::ListAction action) {
    dns::Fingerprint::File file{"action, syntax 3"};
    file.add(dns::as_bytes(to_text(action)));
    return file;
}

// Its name stands where a message would name a file.
std::string source_of_rules(const config::BlocklistSettings& settings) {
    return fmt::format("the \"rules\" of blocklist {}", settings.name);
}

Warnings quote_unusable(const dns::BuiltList& built) {
    Warnings lines;
    for (const dns::TextError& example : built.examples) lines.push_back(to_text(example));
    return lines;
}

}  // namespace

ListKind::Transfer::Transfer(const Settings& settings, const trie::Group& group)
    : built_{Staged{settings.name, settings.action, group}} {
    built_.list.summary.apex = apex_to_transfer(settings);
    built_.list.expect_many();
}

dns::OrCause<> ListKind::Transfer::add(const dns::RecordView& record) {
    return dns::add_transferred_record(built_, record);
}

ParseResult<dns::StagedList> ListKind::read_file(const Settings& settings, const trie::Group& group,
                                                 dns::Fingerprint& fingerprint) {
    auto input = settings.rules.empty() ? dns::open_input(settings.file.string())
                                        : dns::memory_input(source_of_rules(settings), settings.rules);
    if (!input) return std::unexpected(std::move(input.error()));
    input->read = fingerprint.watch(input->name, std::move(input->read));
    auto built = dns::read_list(std::move(*input), settings.name, settings.action, group);
    fingerprint.files.push_back(as_file(settings.action));
    return parsed(std::move(built));
}

bool ListKind::is_file_unchanged(dns::Fingerprint seen, const Settings& settings) {
    if (seen.empty() || settings.is_downloaded() || seen.files.back() != as_file(settings.action))
        return false;
    seen.files.pop_back();
    if (settings.rules.empty()) return seen.is_current(settings.file);
    dns::Fingerprint::File rules{source_of_rules(settings)};
    rules.add(dns::as_bytes(settings.rules));
    return seen.files == std::vector{rules};
}

ParseResult<dns::StagedList> ListKind::parsed(std::expected<dns::BuiltList, dns::TextError> built) {
    if (!built) return std::unexpected(std::move(built.error()));
    built->list.finish();
    Warnings warnings = quote_unusable(*built);
    if (const Summary& list = built->list.summary; list.counts.unusable > warnings.size())
        warnings.push_back(
            fmt::format("blocklist {} has {} unusable lines in all", list.name, list.counts.unusable));
    for (const dns::TextError& doubt : built->doubts) warnings.push_back(to_text(doubt));
    return Parsed<Staged>{std::move(built->list), std::move(warnings)};
}

std::string ListKind::describe(const Summary& list) {
    return fmt::format("{} rules, action {}", list.counts.rules, to_text(list.action));
}

Changed<dns::ListSummary> ListKind::report(const Edit& edit) {
    return {edit.outcome().list.summary, quote_unusable(edit.outcome()), true};
}

dns::Stored<dns::Part> ListKind::store(dns::Archive& archive, const Staged& list) {
    return archive.write_part(list.summary.format(), [&](dns::StateWriter& out) { list.save(out); });
}

dns::Stored<dns::Part> ListKind::store_served(dns::Archive& archive) const {
    return archive.write_part(served_.value().format(), [&](dns::StateWriter& out) {
        dns::save_list(out, served_.value(), lists_.keys(name_));
    });
}

dns::Stored<dns::Part> ListKind::store_edit(dns::Archive& archive, const Edit& edit) {
    return archive.write_part(dns::list_change_format, [&](dns::StateWriter& out) { edit.save(out); });
}

dns::Stored<dns::StagedList> ListKind::restore(const dns::Archive& archive, const dns::Version& version,
                                               const Settings* secondary) const {
    auto list = Staged::load(archive.path_of(version.parts.front()), name_, lists_.group(),
                             secondary != nullptr ? std::optional{secondary->action} : std::nullopt);
    if (!list) return list;
    for (const dns::Part& change : std::span{version.parts}.subspan(1)) {
        if (const auto replayed = list->replay(archive.path_of(change)); !replayed)
            return std::unexpected(replayed.error());
    }
    list->finish();
    return list;
}

std::expected<dns::ListEdit, dns::TextError> ListKind::prepare(const dns::ZoneChange& change) {
    return Edit::prepare(lists_, served_.value(), change);
}

trie::Trie ListKind::swap(std::optional<Staged> list) {
    std::optional<Summary> next = list ? std::optional{list->summary} : std::nullopt;
    trie::Trie old = list ? lists_.install(std::move(*list)) : lists_.remove(name_);
    served_ = std::move(next);
    return old;
}

void ListKind::publish(Edit& edit, const std::function<void()>& on_published) {
    Summary next = edit.outcome().list.summary;
    edit.publish();
    served_ = std::move(next);
    on_published();
}

}  // namespace graftd::daemon
