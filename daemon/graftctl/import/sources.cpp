#include "daemon/graftctl/import/sources.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "dns/text/line_reader.hpp"

namespace graftd::daemon::importer {

void Sources::read_main(const std::string& path, const LineSink& sink) {
    if (path == "-")
        return read(dns::descriptor_input("(standard input)", STDIN_FILENO), "(standard input)", sink);
    auto input = dns::open_input(path);
    if (!input) throw Unreadable{input.error()};
    read(std::move(*input), path, sink);
}

void Sources::include(const Directive& cause, const fs::path& path, Repeats repeats, const LineSink& sink) {
    auto input = dns::open_included_file(path.string(), {});
    if (!input) {
        return report_.warn(cause, fmt::format("cannot read {}: {}; import again once it can be read",
                                               path.string(), input.error()));
    }
    if (std::ranges::count(open_, input->identity) > 0)
        return report_.warn(cause, path.string() + " includes itself, and is read once");
    if (repeats == Repeats::skip && seen_.contains(input->identity)) return;

    const auto refuse = [&](std::string text) {
        throw Unreadable{{cause.file->path.string(), cause.line, std::move(text)}};
    };
    if (open_.size() > max_include_depth)
        refuse(fmt::format("includes may be {} deep at most", max_include_depth));
    if (files_.size() >= max_source_files)
        refuse(fmt::format("there may be {} files at most", max_source_files));
    read(std::move(*input), path, sink);
}

Directive& Sources::add(SourceFile& file, std::size_t line, std::string name) {
    if (directives_.size() >= max_directives)
        throw Unreadable{
            {file.path.string(), line, fmt::format("there may be {} directives at most", max_directives)}};
    ++file.directive_count;
    return directives_.emplace_back(Directive{.name = std::move(name), .file = &file, .line = line});
}

void Sources::read(dns::Input input, const fs::path& path, const LineSink& sink) {
    SourceFile& file = files_.emplace_back(SourceFile{path, !open_.empty()});
    open_.push_back(input.identity);
    seen_.insert(input.identity);
    dns::LineReader lines{std::move(input), max_source_size};
    while (const auto line = lines.next()) {
        size_ += line->size() + 1;
        if (size_ > max_source_size)
            throw Unreadable{lines.position().error(
                fmt::format("the files may hold {} MiB at most", max_source_size >> 20))};
        sink(file, lines.position().line, *line);
    }
    if (lines.error()) throw Unreadable{*lines.error()};
    open_.pop_back();
}

bool is_present(const fs::path& path) noexcept {
    std::error_code ignored;
    return fs::exists(path, ignored);
}

fs::path locate(const fs::path& path, const std::vector<fs::path>& folders) {
    const auto found =
        std::ranges::find_if(folders, [&](const fs::path& each) { return is_present(each / path); });
    const fs::path whole = fs::current_path() / (found == folders.end() ? folders.front() : *found) / path;
    // Past a symbolic link, ".." is not the folder that was written before it.
    return std::ranges::count(whole, fs::path{".."}) > 0 ? whole : whole.lexically_normal();
}

std::vector<fs::path> files_in(const fs::path& folder) {
    std::vector<fs::path> files;
    std::error_code ignored;
    for (const fs::directory_entry& entry : fs::directory_iterator{folder, ignored}) {
        const std::string name = entry.path().filename().string();
        const bool is_litter =
            name.starts_with('.') || name.ends_with('~') || (name.starts_with('#') && name.ends_with('#'));
        if (!is_litter && entry.is_regular_file(ignored)) files.push_back(entry.path());
    }
    std::ranges::sort(files);
    return files;
}

}  // namespace graftd::daemon::importer
