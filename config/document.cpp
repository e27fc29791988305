#include "config/document.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <utility>

namespace graftd::config {
namespace {

// Far more than any setting has. The parser bounds the nesting of values, but not that of dotted keys.
constexpr std::size_t max_depth = 16;
constexpr std::ptrdiff_t max_dots_in_key = 256;

Node convert(const toml::node& source, std::size_t depth) {
    Node node{.line = source.source().begin.line};
    if (depth > max_depth) return node;

    if (const auto* flag = source.as_boolean()) {
        node.content = flag->get();
    } else if (const auto* number = source.as_integer()) {
        node.content = number->get();
    } else if (const auto* text = source.as_string()) {
        node.content = text->get();
    } else if (const auto* array = source.as_array()) {
        auto& items = node.content.emplace<Node::List>().items;
        for (const toml::node& item : *array) items.push_back(convert(item, depth + 1));
    } else if (const auto* table = source.as_table()) {
        auto& members = node.content.emplace<Node::Table>().members;
        for (const auto& [key, value] : *table) {
            members.push_back(convert(value, depth + 1));
            members.back().key = key.str();
        }
        std::ranges::stable_sort(members, {}, &Node::line);
    }
    return node;
}

// The size of the string, in any of TOML's four forms, that `text` starts with.
std::size_t quoted_size(std::string_view text) {
    const char quote = text.front();
    const std::string triple(3, quote);
    const std::string_view fence = text.substr(0, text.starts_with(triple) ? 3 : 1);
    for (std::size_t at = fence.size(); at < text.size(); ++at) {
        if (text.substr(at).starts_with(fence))
            return std::min(text.find_first_not_of(quote, at), text.size());
        if (fence.size() == 1 && text[at] == '\n') return at;
        if (quote == '"' && text[at] == '\\') ++at;
    }
    return text.size();
}

// The parser recurses once for each part of a dotted key, which a long one turns into a stack overflow.
// A key ends at an equals sign or a bracket, and those of nested tables add up.
std::optional<std::size_t> line_with_endless_key(std::string_view text) {
    std::ptrdiff_t open_brackets = 0;
    std::ptrdiff_t dots = 0;
    std::ptrdiff_t earlier_dots = 0;
    for (std::string_view rest = text; !rest.empty();) {
        const char character = rest.front();
        if ((character == '=' || character == ']') && earlier_dots + dots > max_dots_in_key) {
            return 1 + std::ranges::count(text.substr(0, text.size() - rest.size()), '\n');
        }
        std::size_t size = 1;
        switch (character) {
            case '"':
            case '\'': size = quoted_size(rest); break;
            case '#': size = std::min(rest.find('\n'), rest.size()); break;
            case '.': ++dots; break;
            case '=': earlier_dots += std::exchange(dots, 0); break;
            case '[': ++open_brackets; break;
            case ']': --open_brackets; break;
            case ',': dots = 0; break;
            case '\n':
                dots = 0;
                if (open_brackets == 0) earlier_dots = 0;
                break;
            default: break;
        }
        rest.remove_prefix(size);
    }
    return std::nullopt;
}

}  // namespace

std::expected<Node, Fault> parse_document(std::string_view text) {
    if (const auto line = line_with_endless_key(text)) {
        return std::unexpected(Fault{*line, "this key has too many parts"});
    }
    try {
        return convert(toml::parse(text), 0);
    } catch (const toml::parse_error& error) {
        std::string cause = "not valid TOML: " + std::string{error.description()};
        if (cause.contains("utf-8")) cause += " (save the file as UTF-8)";
        if (cause.contains("value type") || cause.contains("floating-point") || cause.contains("integer") ||
            cause.contains("boolean")) {
            cause +=
                " (text, addresses, sizes and durations go in \"quotes\"; true and false are lower case)";
        }
        return std::unexpected(Fault{error.source().begin.line, std::move(cause)});
    }
}

}  // namespace graftd::config
