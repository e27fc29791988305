// One statement of another program's configuration, and where it stands.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace graftd::daemon::importer {

namespace fs = std::filesystem;

struct SourceFile {
    fs::path path;  // as it was named, or found
    bool is_included = false;
    bool has_view = false;            // so not all of its rules hold for all clients
    std::size_t directive_count = 0;  // without the headings of clauses
};

struct Directive {
    std::string name;                 // in a clause of Unbound's other than server: "forward-zone.name"
    std::vector<std::string> values;  // Unbound's words, or dnsmasq's fields between commas
    const SourceFile* file = nullptr;
    std::size_t line = 0;
    std::size_t clause = 0;  // the same for the directives under one heading
    // It has a line to itself, in a spelling that the reader of blocklists knows.
    bool is_list_line = false;

    // The values with commas between them.
    [[nodiscard]] std::string value() const {
        std::string whole;
        for (const std::string& each : values) whole.append(&each == values.data() ? "" : ",").append(each);
        return whole;
    }
    [[nodiscard]] std::string place() const { return file->path.string() + ':' + std::to_string(line); }
    // For the comment on what it became.
    [[nodiscard]] std::string origin() const { return "From " + name + " (" + place() + ")."; }
};

}  // namespace graftd::daemon::importer
