#include "config/reader.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/route.hpp"
#include "config/schema.hpp"
#include "config/section_reader.hpp"
#include "dns/text/line_reader.hpp"

namespace graftd::config {
namespace {

namespace fs = std::filesystem;

std::unexpected<std::string> refuse(const fs::path& file, const Fault& fault) {
    const std::string line = fault.line == 0 ? "" : fmt::format(":{}", fault.line);
    return std::unexpected(dns::printable(fmt::format("{}{}: {}", file.string(), line, fault.cause)));
}

}  // namespace

std::expected<Settings, std::string> parse_settings(std::string_view text, const fs::path& file) {
    const auto document = parse_document(text);
    if (!document) return refuse(file, document.error());

    const fs::path folder = fs::absolute(file).parent_path();
    Settings settings;
    try {
        for (const bool is_last_pass : {false, true}) {
            for (const Node& node : std::get<Node::Table>(document->content).members) {
                const Section& section = section_of(node);
                if (section.is_read_last == is_last_pass) read_section(section, node, folder, settings);
            }
        }
        check_whole(settings);
        exempt_private_routes(settings.engine);
    } catch (const Fault& fault) {
        return refuse(file, fault);
    }
    return settings;
}

std::expected<Settings, std::string> read_settings(const fs::path& file) {
    const auto text = dns::read_text_file(file.string(), max_file_size);
    if (!text) return std::unexpected(to_text(text.error()));
    return parse_settings(*text, file);
}

std::vector<std::string> known_keys() {
    std::vector<std::string> keys;
    for (const Section& section : schema()) {
        for (const Key& key : section.keys) keys.push_back(fmt::format("{}.{}", section.name, key.name));
    }
    return keys;
}

}  // namespace graftd::config
