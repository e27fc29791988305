#include "daemon/control/zone_files.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <deque>

#include "dns/text/scalars.hpp"

namespace graftd::daemon::control {
namespace {

// Names travel as JSON, which cannot hold every path, so they are made printable.
class Gatherer {
public:
    // Reads all of the input, unless it has been read already.
    dns::OrCause<File*> add(dns::Input& input) {
        const std::string name = dns::printable(input.name);
        if (File* known = find(name)) return known;
        if (files_.size() == max_files) return std::unexpected(fmt::format("more than {} files", max_files));

        auto content = read_all(input);
        if (!content) return std::unexpected(std::move(content.error()));
        return &files_.emplace_back(name, std::move(*content));
    }

    dns::OrCause<dns::Input> include(const std::string& path, const std::string& including_file) {
        auto input = dns::open_included_file(path, including_file);
        if (!input) return input;
        const auto file = add(*input);
        if (!file) return std::unexpected(file.error());
        find(dns::printable(including_file))->includes[dns::printable(path)] = (*file)->name;
        return replay(*input, **file);
    }

    static dns::Input replay(const dns::Input& original, const File& file) {
        dns::Input input = dns::memory_input(original.name, file.content);
        input.identity = original.identity;
        return input;
    }

    std::vector<File> take() && {
        return {std::move_iterator{files_.begin()}, std::move_iterator{files_.end()}};
    }

private:
    File* find(std::string_view name) {
        const auto file = std::ranges::find(files_, name, &File::name);
        return file == files_.end() ? nullptr : &*file;
    }

    dns::OrCause<std::string> read_all(dns::Input& input) {
        constexpr std::size_t piece_size = 65536;
        dns::Buffer piece(piece_size);
        std::string content;
        if (input.size <= room_) content.reserve(input.size);
        while (std::max<std::size_t>(input.size, content.size()) <= room_) {
            const auto size = input.read(piece);
            if (!size) return std::unexpected(size.error());
            if (*size == 0) {
                room_ -= content.size();
                return content;
            }
            content += dns::as_text(dns::Bytes{piece}.first(*size));
        }
        return std::unexpected(fmt::format("larger than the limit of {} bytes", max_body_size));
    }

    std::deque<File> files_;  // which stay in place while the reader is in them
    std::size_t room_ = max_body_size;
};

// Only the master-file reader can tell for sure. This spares most files from being parsed twice.
bool may_include(const File& file) {
    constexpr std::string_view directive = "$INCLUDE";
    dns::LineReader lines{dns::memory_input(file.name, file.content)};
    while (const auto line = lines.next()) {
        const std::size_t dollar = line->find('$');
        if (dollar != std::string_view::npos &&
            dns::is_keyword(line->substr(dollar, directive.size()), directive)) {
            return true;
        }
    }
    return false;
}

dns::OrCause<dns::Input> open_sent_file(std::span<const File> files, const std::string& path,
                                        const std::string& including_file) {
    const auto& includes = std::ranges::find(files, including_file, &File::name)->includes;
    const auto entry = includes.find(dns::printable(path));
    const auto file = std::ranges::find(files, entry == includes.end() ? path : entry->second, &File::name);
    if (file == files.end()) return std::unexpected("it was not sent with the request");
    return dns::memory_input(file->name, file->content);
}

std::expected<dns::Input, dns::TextError> open_argument(const std::string& path) {
    return path == "-" ? dns::descriptor_input("(standard input)", STDIN_FILENO) : dns::open_input(path);
}

}  // namespace

std::expected<File, dns::TextError> gather_file(const std::string& path) {
    auto input = open_argument(path);
    if (!input) return std::unexpected(std::move(input.error()));
    Gatherer gatherer;
    const auto file = gatherer.add(*input);
    if (!file) return std::unexpected(dns::TextError{input->name, 0, file.error()});
    return std::move(**file);
}

dns::Input with_progress(dns::Input input, std::size_t size, ProgressSink on_progress) {
    if (!on_progress) return input;
    input.read = [read = std::move(input.read), on_progress = std::move(on_progress), size,
                  done = std::size_t{0}](dns::MutableBytes into) mutable {
        auto got = read(into);
        done += got.value_or(0);
        on_progress(done, size);
        return got;
    };
    return input;
}

std::expected<std::vector<File>, dns::TextError> gather_zone_files(dns::NameView apex,
                                                                   const std::string& path) {
    auto input = open_argument(path);
    if (!input) return std::unexpected(std::move(input.error()));
    Gatherer gatherer;
    const auto first = gatherer.add(*input);
    if (!first) return std::unexpected(dns::TextError{input->name, 0, first.error()});

    if (may_include(**first)) {
        const dns::MasterFileOptions options{.origin = apex,
                                             .open_include = std::bind_front(&Gatherer::include, &gatherer)};
        const auto ignore = [](const dns::RecordView&, dns::Position) { return dns::OrCause<>{}; };
        auto read = dns::read_master_file(Gatherer::replay(*input, **first), options, ignore);
        if (!read) return std::unexpected(std::move(read.error()));
    }
    return std::move(gatherer).take();
}

std::expected<dns::BuiltZone, dns::TextError> read_zone_files(dns::NameView apex, const trie::Group& group,
                                                              std::span<const File> files,
                                                              const ProgressSink& on_progress) {
    std::size_t total = 0;
    for (const File& file : files) total += file.content.size();
    std::size_t done = 0;
    const auto counted = [&](dns::Input input) {
        if (!on_progress) return input;
        return with_progress(std::move(input), total,
                             [&, before = std::size_t{0}](std::size_t of_file, std::size_t) mutable {
                                 done += of_file - std::exchange(before, of_file);
                                 on_progress(std::min(done, total), total);  // a file may be included twice
                             });
    };
    const auto open_include = [&](const std::string& path, const std::string& including_file) {
        auto input = open_sent_file(files, path, including_file);
        if (input) *input = counted(std::move(*input));
        return input;
    };
    return dns::read_zone(apex, group, counted(dns::memory_input(files.front().name, files.front().content)),
                          open_include);
}

Refusal to_refusal(const dns::TextError& error) {
    return {Refusal::Code::input, to_text(error), dns::printable(error.file), error.line};
}

dns::Name to_name(std::string_view text) {
    const auto refusal = [&](std::string_view cause) {
        return Refusal{Refusal::Code::usage,
                       fmt::format("{} is not a domain name: {}", dns::excerpt(text), cause)};
    };
    const auto name = dns::Name::parse(text);
    if (!name) throw refusal(to_text(name.error()));
    if (dns::printable(text) != text) throw refusal("write an international name in its xn-- form");
    return *name;
}

json::object describe(const dns::ZoneSummary& zone) {
    return {{"name", to_text(zone.apex)}, {"serial", zone.serial}, {"records", zone.record_count}};
}

json::object describe(const dns::ZoneSummary& zone, std::span<const dns::TextError> warnings) {
    json::object result = describe(zone);
    json::array& lines = result["warnings"].emplace_array();
    for (const dns::TextError& warning : warnings) lines.emplace_back(to_text(warning));
    return result;
}

}  // namespace graftd::daemon::control
