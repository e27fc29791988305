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
    std::vector<std::string> names;
    fmt::print("{:28}", "");
    for (const Row& row : rows) {
        fmt::print(" {:>13}", row.index);
        for (const Figure& figure : row.figures) {
            if (std::ranges::find(names, figure.name) == names.end()) names.push_back(figure.name);
        }
    }
    for (const std::string& name : names) {
        fmt::print("\n{:28}", name);
        for (const Row& row : rows) {
            const auto figure = std::ranges::find(row.figures, name, &Figure::name);
            fmt::print(" {:>13}", figure == row.figures.end() ? "-" : fmt::format("{:.1f}", figure->value));
        }
    }
    fmt::print("\n");
}

}  // namespace graftd::bench
