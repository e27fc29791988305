// unbound.conf(5): keywords that end in a colon, each followed by its values. Lines matter only to comments.
#include <glob.h>

#include <algorithm>
#include <memory>
#include <span>

#include "daemon/graftctl/import/syntax.hpp"
#include "daemon/graftctl/import/values.hpp"

namespace graftd::daemon::importer {
namespace {

bool is_clause(std::string_view keyword) {
    return is_among(keyword,
                    "server remote-control stub-zone forward-zone auth-zone view rpz python dynlib dnscrypt "
                    "cachedb dnstap ipset");
}

// Empty if the text does not begin with one. "fe80::1" and "https://" do not.
std::string_view keyword_at(std::string_view text) {
    const std::size_t end = text.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-");
    if (end == std::string_view::npos || text[end] != ':' || text.substr(end).starts_with("://")) return {};
    return text.find_first_not_of("0123456789abcdef") < end ? text.substr(0, end) : std::string_view{};
}

// Backslashes stay, for the reader of names and records.
std::string_view take_value(std::string_view& text) {
    const bool is_quoted = text.front() == '"' || text.front() == '\'';
    const std::string_view closers = is_quoted ? text.substr(0, 1) : blanks;
    if (is_quoted) text.remove_prefix(1);
    std::size_t end = 0;
    while (end < text.size() && !closers.contains(text[end])) end += text[end] == '\\' ? 2 : 1;
    const std::string_view value = text.substr(0, end);
    text.remove_prefix(std::min(end + 1, text.size()));
    return value;
}

std::vector<fs::path> matches_of(const fs::path& pattern) {
    glob_t found{};
    const std::unique_ptr<glob_t, decltype(&globfree)> release{&found, globfree};
    // NOLINTNEXTLINE(concurrency-mt-unsafe): graftctl has one thread
    if (glob(pattern.c_str(), GLOB_BRACE, nullptr, &found) != 0) return {};
    return {found.gl_pathv, found.gl_pathv + found.gl_pathc};
}

class UnboundReader {
public:
    UnboundReader(Sources& sources, Report& report) : sources_{sources}, report_{report} {}

    [[nodiscard]] Sources::LineSink sink() { return std::bind_front(&UnboundReader::read_line, this); }

private:
    void read_line(SourceFile& file, std::size_t number, std::string_view line) {
        for (bool is_first = true;; is_first = false) {
            line = trimmed(line);
            if (line.empty() || line.starts_with('#')) return;
            const bool awaits_value = !is_first && last_ != nullptr && last_->values.empty();
            if (const std::string_view keyword = keyword_at(line); !keyword.empty() && !awaits_value) {
                line.remove_prefix(keyword.size() + 1);
                begin(file, number, keyword, is_first);
            } else if (last_ == nullptr || (is_first && !may_go_on(*last_))) {
                last_ = &sources_.add(file, number, std::string{take_value(line)});
                is_stray_ = true;
            } else {
                last_->is_list_line = last_->is_list_line && !is_first;
                add_value(take_value(line));
            }
        }
    }

    [[nodiscard]] bool may_go_on(const Directive& directive) const {
        const bool takes_two = is_among(directive.name, "local-zone access-control interface-action");
        return !is_stray_ && directive.values.size() < (takes_two ? 2U : 1U);
    }

    void begin(SourceFile& file, std::size_t number, std::string_view keyword, bool is_first) {
        last_ = nullptr;
        is_stray_ = false;
        if (is_clause(keyword)) return open_clause(keyword);
        const bool is_global = clause_ == "server" || is_among(keyword, "include include-toplevel");
        last_ = &sources_.add(file, number, (is_global ? "" : clause_ + '.') + std::string{keyword});
        last_->clause = clause_count_;
        file.has_view = file.has_view || clause_ == "view";
        last_->is_list_line = is_first;
    }

    void open_clause(std::string_view keyword) {
        clause_ = keyword;
        ++clause_count_;
    }

    void add_value(std::string_view value) {
        Directive& directive = *last_;
        directive.values.emplace_back(value);
        if (is_stray_) return;
        if (directive.name == "directory") directory_ = value;
        if (directive.name == "chroot") chroot_ = value;
        if (!is_among(directive.name, "include include-toplevel")) return;

        last_ = nullptr;
        const bool is_toplevel = directive.name == "include-toplevel";
        for (const fs::path& path : files_for(directive)) {
            if (is_toplevel) open_clause("server");
            sources_.include(directive, path, Sources::Repeats::read_again, sink());
        }
        if (is_toplevel) open_clause("server");
        last_ = nullptr;
    }

    std::vector<fs::path> files_for(const Directive& include) {
        const fs::path named = include.value();
        const fs::path home = sources_.main_file().path.parent_path();
        std::vector<fs::path> choices{home / directory_ / named, home / named, named};
        if (!chroot_.empty()) choices.push_back(chroot_ / named.relative_path());
        for (const fs::path& choice : choices) {
            if (is_present(choice)) return {choice};
            if (auto matches = matches_of(choice); !matches.empty()) return matches;
        }
        if (include.value().find_first_of("*?[{") == std::string::npos) return {choices.front()};
        if (!is_present(choices.front().parent_path()))
            report_.warn(include, "no file matches " + choices.front().string() +
                                      "; import again once they are there");
        return {};
    }

    Sources& sources_;
    Report& report_;
    std::string clause_ = "server";  // so that a fragment can be imported by itself
    std::size_t clause_count_ = 0;
    Directive* last_ = nullptr;
    bool is_stray_ = false;  // `last_` began with a word that is no keyword
    fs::path directory_;
    fs::path chroot_;
};

}  // namespace

void read_unbound_syntax(const std::string& path, Sources& sources, Report& report) {
    UnboundReader reader{sources, report};
    sources.read_main(path, reader.sink());
}

}  // namespace graftd::daemon::importer
