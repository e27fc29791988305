// Cuts master-file text into entries and tokens (RFC 1035 section 5.1).
#pragma once

#include <cstdint>
#include <list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dns/text/error.hpp"

namespace graftd::dns {

// Room for the largest record data with every byte escaped.
inline constexpr std::size_t max_token_size = std::size_t{1} << 18;
// All the lines of one record or directive.
inline constexpr std::size_t max_entry_size = std::size_t{1} << 20;

struct Token {
    std::string_view text;   // without its quotes, with its escapes
    std::uint32_t line = 0;  // counted from 0 within the entry
    bool quoted = false;
    bool spaced = false;  // from the previous token; the first one is if the entry is indented
};

using Tokens = std::span<const Token>;

// Gathers one entry after another, and reuses its memory.
class Lexer {
public:
    // Adds a line to an entry that is unfinished, or else begins a new one. The last line of an entry is
    // borrowed by its tokens; the others are copied.
    [[nodiscard]] OrCause<> add_line(std::string_view line);
    // A text that must be one whole entry, on any number of lines.
    [[nodiscard]] OrCause<Tokens> split(std::string_view text);

    [[nodiscard]] bool is_finished() const noexcept { return depth_ == 0 && open_string_.empty(); }
    // Why an entry that is unfinished cannot end here.
    [[nodiscard]] std::string unfinished_cause() const;
    [[nodiscard]] Tokens tokens() const noexcept { return tokens_; }

private:
    [[nodiscard]] OrCause<> scan(std::string_view line);
    [[nodiscard]] std::string_view keep(std::string_view line);

    std::vector<Token> tokens_;
    std::list<std::string> kept_lines_;
    std::list<std::string> spare_lines_;
    std::string open_string_;  // from its quote to an escaped line break
    std::size_t depth_ = 0;    // of parentheses
    std::size_t size_ = 0;
    std::uint32_t line_ = 0;
    bool indented_ = false;
};

}  // namespace graftd::dns
