// A TOML file as a plain tree with line numbers, which keeps the parser's headers in one source file.
#pragma once

#include <cstdint>
#include <expected>
#include <string>
#include <variant>
#include <vector>

namespace graftd::config {

struct Node {
    struct List {
        std::vector<Node> items;
    };
    struct Table {
        std::vector<Node> members;  // in the file's order
    };
    // Fractions, dates and times, which no setting takes.
    struct Other {};

    std::string key;  // of a table's member
    std::size_t line = 0;
    std::variant<Other, bool, std::int64_t, std::string, List, Table> content;
};

// What is wrong at a line of the file. The readers of values throw it, and read_settings() catches it.
struct Fault {
    std::size_t line = 0;
    std::string cause;
};

// `text` is UTF-8. The result is a table.
[[nodiscard]] std::expected<Node, Fault> parse_document(std::string_view text);

}  // namespace graftd::config
