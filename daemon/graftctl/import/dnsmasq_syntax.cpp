// dnsmasq(8): one long option on a line, without its hyphens.
#include <algorithm>
#include <ranges>

#include "daemon/graftctl/import/syntax.hpp"
#include "daemon/graftctl/import/values.hpp"
#include "dns/text/scalars.hpp"

namespace graftd::daemon::importer {
namespace {

// A # begins a comment only after a blank, since it also stands before a port.
std::string_view without_comment(std::string_view line) {
    bool is_quoted = false;
    for (std::size_t at = 0; at < line.size(); ++at) {
        if (is_quoted && line[at] == '\\') {
            ++at;
        } else if (line[at] == '"') {
            is_quoted = !is_quoted;
        } else if (line[at] == '#' && !is_quoted && (at == 0 || blanks.contains(line[at - 1]))) {
            return line.substr(0, at);
        }
    }
    return line;
}

// From after the opening quote.
std::string take_quoted(std::string_view& text) {
    constexpr std::string_view escapes = "\"\\tnbre";
    constexpr std::string_view meanings = "\"\\\t\n\b\r\x1b";
    std::string content;
    for (; !text.empty() && text.front() != '"'; text.remove_prefix(1)) {
        const bool is_escape = text.size() > 1 && text[0] == '\\' && escapes.contains(text[1]);
        if (is_escape) text.remove_prefix(1);
        content += is_escape ? meanings[escapes.find(text[0])] : text[0];
    }
    if (!text.empty()) text.remove_prefix(1);
    return content;
}

std::vector<std::string> fields_of(std::string_view text) {
    std::vector<std::string> fields(1);
    while (true) {
        const std::size_t end = text.find_first_of(",\"");
        fields.back() += trimmed(text.substr(0, end));
        if (end == std::string_view::npos) return fields;
        const bool is_comma = text[end] == ',';
        text.remove_prefix(end + 1);
        if (is_comma) {
            fields.emplace_back();
        } else {
            fields.back() += take_quoted(text);
        }
    }
}

// Of conf-dir: "*.conf" asks for an ending, and ".bak" rules one out.
bool passes_filters(const std::string& name, const std::vector<std::string>& fields) {
    bool has_wish = false;
    bool is_wished = false;
    for (const std::string_view filter : fields | std::views::drop(1)) {
        if (filter.starts_with('*')) {
            has_wish = true;
            is_wished = is_wished || name.ends_with(filter.substr(1));
        } else if (!filter.empty() && name.ends_with(filter)) {
            return false;
        }
    }
    return is_wished || !has_wish;
}

class DnsmasqReader {
public:
    DnsmasqReader(Sources& sources, Report& report) : sources_{sources}, report_{report} {}

    [[nodiscard]] Sources::LineSink sink() { return std::bind_front(&DnsmasqReader::read_line, this); }

    // Debian's service names /etc/dnsmasq.d on the command line, from /etc/default/dnsmasq.
    void follow_service_defaults() {
        const fs::path& main = sources_.main_file().path;
        const fs::path defaults = main.parent_path() / "default/dnsmasq";
        if (main.filename() != "dnsmasq.conf" || !is_present(defaults)) return;
        const Directive cause{.name = "CONFIG_DIR", .file = &sources_.main_file()};
        sources_.include(cause, defaults, Sources::Repeats::skip,
                         [this](SourceFile& file, std::size_t number, std::string_view line) {
                             if (trimmed(dns::take_until(line, '=')) != "CONFIG_DIR") return;
                             std::string value{without_comment(line)};
                             std::erase(value, '"');
                             read_line(file, number, "conf-dir=" + value);
                         });
    }

private:
    void read_line(SourceFile& file, std::size_t number, std::string_view line) {
        line = trimmed(without_comment(line));
        if (line.empty()) return;
        const bool is_plain = line.find_first_of(" \t\",") == std::string_view::npos;
        Directive& directive = sources_.add(file, number, std::string{trimmed(dns::take_until(line, '='))});
        directive.is_list_line = is_plain;
        if (trimmed(line).empty()) return;
        directive.values = fields_of(line);

        if (directive.name == "conf-dir") include_folder(directive);
        if (is_among(directive.name, "conf-file servers-file"))
            sources_.include(directive, find(directive, directive.value()), Sources::Repeats::skip, sink());
    }

    // dnsmasq looks in the folder that it was started in, which is not known here.
    [[nodiscard]] fs::path find(const Directive& directive, const fs::path& path) const {
        return locate(path,
                      {sources_.main_file().path.parent_path(), directive.file->path.parent_path(), "."});
    }

    void include_folder(const Directive& directive) {
        const fs::path folder = find(directive, directive.values.front());
        std::error_code fault;
        if (const fs::directory_iterator trial{folder, fault}; fault) {
            return report_.warn(directive, "cannot read " + folder.string() + ": " + fault.message() +
                                               "; import again once it can be read");
        }
        for (const fs::path& path : files_in(folder)) {
            if (passes_filters(path.filename().string(), directive.values))
                sources_.include(directive, path, Sources::Repeats::skip, sink());
        }
    }

    Sources& sources_;
    Report& report_;
};

}  // namespace

void read_dnsmasq_syntax(const std::string& path, Sources& sources, Report& report) {
    DnsmasqReader reader{sources, report};
    sources.read_main(path, reader.sink());
    reader.follow_service_defaults();
}

}  // namespace graftd::daemon::importer
