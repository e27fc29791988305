// trie-bench: the trie library beside other indexes, on the same keys.
#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "tests/bench/trie/contender.hpp"
#include "tests/bench/trie/htrie_bench.hpp"

namespace graftd::bench {
namespace {

constexpr std::size_t rounds = 5;
// An index that has used this much sits out the remaining rounds, so that a slow machine still ends soon.
constexpr double reading_budget_ns = 4e9;
constexpr std::size_t invented_names = 400'000;

constexpr std::string_view usage = R"(usage: trie-bench [--names FILE] [--json]

Measures the Fractal Trie beside JudySL, absl::btree_map, std::map and liburcu's hash table, and the
HTrie beside a bucket-locked hash table.

  --names FILE  host names, one a line, of which the first million are used (default: invented ones)
  --json        print one JSON object a line in place of the table
)";

struct Options {
    std::optional<std::string> names;
    bool json = false;
    bool help = false;
};

std::expected<Options, std::string> parse(std::span<char*> arguments) {
    Options options;
    for (std::size_t i = 0; i < arguments.size(); ++i) {
        const std::string_view argument = arguments[i];
        if (argument == "--json") {
            options.json = true;
        } else if (argument == "--help" || argument == "-h") {
            options.help = true;
        } else if (argument != "--names") {
            return std::unexpected{fmt::format("unknown argument {}", argument)};
        } else if (++i < arguments.size()) {
            options.names = arguments[i];
        } else {
            return std::unexpected{"--names needs a file"};
        }
    }
    return options;
}

std::vector<Figure> medians(const std::vector<std::vector<Figure>>& samples) {
    std::vector<Figure> figures = samples.front();
    for (std::size_t i = 0; i < figures.size(); ++i) {
        std::vector<double> values;
        values.reserve(samples.size());
        for (const std::vector<Figure>& sample : samples) values.push_back(sample[i].value);
        figures[i].value = median(values);
    }
    return figures;
}

std::vector<Row> measure(const Workload& work) {
    std::vector<std::unique_ptr<Contender>> contenders = make_peers();
    contenders.insert(contenders.begin(), make_fractal());

    std::vector<std::vector<Figure>> loads;
    loads.reserve(contenders.size());
    for (const auto& contender : contenders) loads.push_back(contender->load(work));
    std::vector<std::vector<std::vector<Figure>>> reads(contenders.size());
    std::vector<double> spent_ns(contenders.size());
    for (std::size_t round = 0; round < rounds; ++round) {
        for (std::size_t i = 0; i < contenders.size(); ++i) {
            if (spent_ns[i] > reading_budget_ns) continue;
            spent_ns[i] += time_ns([&] { reads[i].push_back(contenders[i]->read(work)); });
        }
    }

    std::vector<Row> rows;
    for (std::size_t i = 0; i < contenders.size(); ++i) {
        Row& row = rows.emplace_back(contenders[i]->name(), medians(reads[i]));
        std::ranges::copy(contenders[i]->read_while_writing(work), std::back_inserter(row.figures));
        std::ranges::copy(loads[i], std::back_inserter(row.figures));
    }
    return rows;
}

void run(const Options& options) {
    const auto names = options.names ? read_names(*options.names) : invent_names(invented_names);
    if (!names) throw std::runtime_error{names.error()};
    const Workload work = make_workload(*names);
    const std::vector<Row> rows = measure(work);
    const std::vector<Row> hashed_rows = run_htrie_bench(work.keys);
    if (options.json) {
        print_json(rows);
        print_json(hashed_rows);
    } else {
        fmt::print("{} keys\n", work.keys.size());
        print_table(rows);
        fmt::print("\n");
        print_table(hashed_rows);
    }
}

}  // namespace
}  // namespace graftd::bench

int main(int argc, char** argv) try {
    using namespace graftd::bench;
    const auto options = parse(std::span{argv, static_cast<std::size_t>(argc)}.subspan(1));
    if (!options) {
        fmt::print(stderr, "trie-bench: {}\n{}", options.error(), usage);
        return 2;
    }
    if (options->help) {
        fmt::print("{}", usage);
    } else {
        run(*options);
    }
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "trie-bench: %s\n", error.what());
    return 1;
}
