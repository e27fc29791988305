#include "dns/text/lexer.hpp"

#include <fmt/core.h>

#include "dns/text/character_set.hpp"
#include "dns/text/scalars.hpp"

namespace graftd::dns {
namespace {

constexpr CharacterSet word_stops{" \t\r();\"\\"};
constexpr CharacterSet string_stops{"\"\\"};

// The first stop that is not escaped, or the size of the text; one more if it ends in half an escape.
std::size_t find_stop(std::string_view text, std::size_t at, const CharacterSet& stops) noexcept {
    while (true) {
        while (at < text.size() && !stops.contains(text[at])) ++at;
        if (at >= text.size() || text[at] != '\\') return at;
        at += 2;
    }
}

}  // namespace

OrCause<> Lexer::add_line(std::string_view line) {
    if (is_finished()) {
        tokens_.clear();
        spare_lines_.splice(spare_lines_.begin(), kept_lines_);
        size_ = 0;
        line_ = 0;
        indented_ = line.starts_with(' ') || line.starts_with('\t');
    } else {
        ++line_;
    }
    size_ += line.size() + (line_ > 0 ? 1 : 0);
    if (size_ > max_entry_size) {
        return std::unexpected(fmt::format("the entry is longer than {} bytes", max_entry_size));
    }

    if (!open_string_.empty()) {
        open_string_.append("\n").append(line);
        if (find_stop(line, 0, string_stops) > line.size()) return {};
        line = keep(open_string_);
        open_string_.clear();
    } else if (depth_ > 0 || line.contains('(') || line.ends_with('\\')) {
        line = keep(line);
    }
    return scan(line);
}

OrCause<> Lexer::scan(std::string_view line) {
    bool spaced = true;
    for (std::size_t at = 0; at < line.size() && line[at] != ';';) {
        const char first = line[at];
        const bool quoted = first == '"';
        if (!quoted && first != '\\' && word_stops.contains(first)) {
            if (first == ')' && depth_ == 0) return std::unexpected("there is a ')' without a '('");
            if (first == '(') ++depth_;
            if (first == ')') --depth_;
            spaced = true;
            ++at;
            continue;
        }

        const std::size_t start = quoted ? at + 1 : at;
        const std::size_t end = find_stop(line, start, quoted ? string_stops : word_stops);
        if (quoted && end == line.size()) return std::unexpected("a quote is not closed on its line");
        if (end > line.size()) {
            if (!quoted) return std::unexpected("the line ends in a backslash; use ( ) to continue a record");
            open_string_ = line.substr(at);
            break;
        }
        if (end - start > max_token_size) {
            return std::unexpected(fmt::format("a token is longer than {} bytes", max_token_size));
        }
        tokens_.push_back(
            {line.substr(start, end - start), line_, quoted, tokens_.empty() ? indented_ : spaced});
        spaced = false;
        at = quoted ? end + 1 : end;
    }
    return {};
}

OrCause<Tokens> Lexer::split(std::string_view text) {
    depth_ = 0;
    open_string_.clear();
    do {
        if (auto added = add_line(take_until(text, '\n')); !added) return std::unexpected(added.error());
    } while (!is_finished() && !text.empty());

    if (!is_finished()) return std::unexpected(unfinished_cause());
    if (text.find_first_not_of(" \t\r\n") != std::string_view::npos) {
        return std::unexpected("a second line follows: " + excerpt(text));
    }
    return tokens();
}

std::string Lexer::unfinished_cause() const {
    return open_string_.empty() ? "a '(' is never closed" : "a quote is never closed";
}

std::string_view Lexer::keep(std::string_view line) {
    if (spare_lines_.empty()) spare_lines_.emplace_back();
    kept_lines_.splice(kept_lines_.end(), spare_lines_, spare_lines_.begin());
    return kept_lines_.back() = line;
}

}  // namespace graftd::dns
