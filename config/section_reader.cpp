#include "config/section_reader.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/spelling.hpp"

namespace graftd::config {
namespace {

namespace fs = std::filesystem;

std::string heading(const Section& section) {
    return section.is_repeated() ? fmt::format("[[{}]]", section.name) : fmt::format("[{}]", section.name);
}

template <typename Rows>
std::vector<std::string_view> names_of(const Rows& rows) {
    std::vector<std::string_view> names;
    names.reserve(rows.size());
    for (const auto& row : rows) names.push_back(row.name);
    return names;
}

template <typename Rows>
auto find_named(const Rows& rows, std::string_view name) {
    const auto row =
        std::ranges::find_if(rows, [&](const auto& candidate) { return candidate.name == name; });
    return row == rows.end() ? nullptr : &*row;
}

// For a name that is not among `names`: where it belongs, what was meant, or what there is to choose from.
std::string hint(std::string_view name, std::span<const std::string_view> names) {
    // Other sections' and other resolvers' words for the same thing.
    static constexpr auto synonyms =
        std::to_array<std::pair<std::string_view, std::string_view>>({{"name", "zone"},
                                                                      {"domain", "zone"},
                                                                      {"zone", "name"},
                                                                      {"forward-addr", "servers"},
                                                                      {"stub-addr", "servers"}});
    for (const auto& [word, meant] : synonyms) {
        // Among sections, "zone" is no key.
        if (word == name && std::ranges::count(names, meant) > 0 && names.front() != schema().front().name)
            return fmt::format("did you mean \"{}\"?", meant);
    }
    const auto nearest = nearest_spelling(name, names);
    if (!nearest || spelling_distance(name, *nearest) > 1) {
        for (const Section& section : schema()) {
            if (find_named(section.keys, name)) return fmt::format("it belongs under {}", heading(section));
        }
    }
    if (nearest) return fmt::format("did you mean \"{}\"?", *nearest);

    std::string choices = "the choices are";
    for (const auto choice : names)
        choices += fmt::format("{} {}", choice == names.front() ? "" : ",", choice);
    return choices;
}

void read_table(const Section& section, const Node& node, const fs::path& folder, Settings& settings) {
    const Value whole{node, heading(section), folder};
    const auto* table = std::get_if<Node::Table>(&node.content);
    if (table == nullptr) {
        throw Fault{node.line,
                    fmt::format("{} is a section: write it as {}", section.name, heading(section))};
    }
    if (section.is_repeated()) section.add_item(settings);

    const auto read = [&](const Key& key, const Node& member) {
        key.read(Value{member, fmt::format("{}.{}", section.name, key.name), folder}, settings);
    };
    for (const Node& member : table->members) {
        const Key* key = find_named(section.keys, member.key);
        if (key == nullptr) {
            throw Fault{member.line, fmt::format("unknown key \"{}\" in {}; {}", member.key, heading(section),
                                                 hint(member.key, names_of(section.keys)))};
        }
        if (!key->is_read_last) read(*key, member);
    }
    for (const Key& key : section.keys) {
        const auto member = std::ranges::find(table->members, key.name, &Node::key);
        if (member != table->members.end()) {
            if (key.is_read_last) read(key, *member);
        } else if (key.required) {
            whole.reject(fmt::format("the key \"{}\" is missing", key.name));
        }
    }
    if (section.check != nullptr) section.check(whole, settings);
}

}  // namespace

const Section& section_of(const Node& node) {
    const Section* section = find_named(schema(), node.key);
    if (section != nullptr) return *section;
    throw Fault{node.line,
                fmt::format("unknown section \"{}\"; {}", node.key, hint(node.key, names_of(schema())))};
}

void read_section(const Section& section, const Node& node, const fs::path& folder, Settings& settings) {
    const auto* list = std::get_if<Node::List>(&node.content);
    if (list == nullptr || !section.is_repeated()) return read_table(section, node, folder, settings);
    for (const Node& item : list->items) read_table(section, item, folder, settings);
}

}  // namespace graftd::config
