#include "tests/bench/trie/report.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace graftd::bench {

double median(std::vector<double> samples) {
    std::ranges::sort(samples);
    return samples[samples.size() / 2];
}

void print_json(std::span<const Row> rows) {
    for (const Row& row : rows) {
        fmt::print(R"({{"index": "{}")", row.index);
        for (const auto& [name, value] : row.figures) fmt::print(R"(, "{}": {:.1f})", name, value);
        fmt::print("}}\n");
    }
}

void print_table(std::span<const Row> rows) {
    const auto width = [](const Row& row) { return std::max<std::size_t>(12, row.index.size()); };
    std::vector<std::string> names;
    fmt::print("{:28}", "");
    for (const Row& row : rows) {
        fmt::print(" {:>{}}", row.index, width(row));
        for (const Figure& figure : row.figures) {
            if (std::ranges::find(names, figure.name) == names.end()) names.push_back(figure.name);
        }
    }
    for (const std::string& name : names) {
        fmt::print("\n{:28}", name);
        for (const Row& row : rows) {
            const auto figure = std::ranges::find(row.figures, name, &Figure::name);
            const std::string text = figure == row.figures.end() ? "-" : fmt::format("{:.1f}", figure->value);
            fmt::print(" {:>{}}", text, width(row));
        }
    }
    fmt::print("\n");
}

}  // namespace graftd::bench
