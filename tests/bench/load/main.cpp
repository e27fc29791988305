// A load generator that batches its system calls and checks every reply. It prints one JSON object.
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <csignal>
#include <map>

#include "tests/bench/load/run.hpp"

namespace graftd::bench {
namespace {

constexpr std::string_view usage = R"(usage: bench-load --port PORT --questions FILE [--OPTION VALUE]...
Asks the server at 127.0.0.1:PORT. SIGTERM ends the run early, with its report.
  --order walk|uniform|zipf   each question once (default), or at random
  --one-offs FILE             more questions, asked once each; the run ends with the last
  --one-off-percent N         their share of all queries (10)
  --transport udp|tcp         (udp)
  --clients N                 source addresses, or connections (1024)
  --window N                  the most queries in flight (192)
  --rate N                    queries a second (0: as fast as they are answered)
  --seconds N                 the longest run (3600)
  --timeout N                 seconds after which a query is lost (3)
  --seed N                    (0)
  --expect answer|echo        (answer))";

constexpr double max_ids = 65535;
constexpr double max_number = 1e9;

std::atomic<bool> stop_requested;

// Each option is taken once, so that what is left over is unknown.
class Options {
public:
    explicit Options(std::span<char*> arguments) {
        if (arguments.empty() || arguments.size() % 2 != 0) throw std::invalid_argument{std::string{usage}};
        for (std::size_t i = 0; i < arguments.size(); i += 2) values_[arguments[i]] = arguments[i + 1];
    }

    std::string text(const std::string& name, const std::string& otherwise = "") {
        const auto node = values_.extract(name);
        return node ? node.mapped() : otherwise;
    }

    double number(const std::string& name, const std::string& otherwise, double least, double most) {
        const std::string value = text(name, otherwise);
        double number = 0;
        const auto [end, error] = std::from_chars(value.data(), value.data() + value.size(), number);
        if (error == std::errc{} && *end == '\0' && number >= least && number <= most) return number;
        throw std::invalid_argument{fmt::format("{} needs a number from {} to {}", name, least, most)};
    }

    // The position of the value among the choices, of which the first is the default.
    std::size_t choice(const std::string& name, std::initializer_list<std::string> choices) {
        const auto* found = std::ranges::find(choices, text(name, *choices.begin()));
        if (found == choices.end()) throw std::invalid_argument{"unknown value of " + name};
        return found - choices.begin();
    }

    void refuse_the_rest() const {
        if (!values_.empty()) throw std::invalid_argument{"unknown option " + values_.begin()->first};
    }

private:
    std::map<std::string, std::string> values_;
};

Plan read_plan(Options& options) {
    Plan plan{
        .questions = QuestionList{options.text("--questions")},
        .order = static_cast<Order>(options.choice("--order", {"walk", "uniform", "zipf"})),
        .duration = Seconds{options.number("--seconds", "3600", 0, max_number)},
        .timeout = Seconds{options.number("--timeout", "3", 0, max_number)},
        .rate = options.number("--rate", "0", 0, max_number),
        .window = static_cast<std::size_t>(options.number("--window", "192", 1, max_ids)),
        .seed = static_cast<std::uint64_t>(options.number("--seed", "0", 0, max_number)),
        .echo = options.choice("--expect", {"answer", "echo"}) != 0,
    };
    if (const auto path = options.text("--one-offs"); !path.empty()) {
        plan.one_offs = QuestionList{path};
        plan.one_off_percent = static_cast<std::size_t>(options.number("--one-off-percent", "10", 1, 99));
    }
    return plan;
}

std::unique_ptr<Transport> open_transport(Options& options, const Plan& plan) {
    const auto port = static_cast<std::uint16_t>(options.number("--port", "", 1, UINT16_MAX));
    const auto clients = static_cast<std::size_t>(options.number("--clients", "1024", 1, max_ids));
    const bool tcp = options.choice("--transport", {"udp", "tcp"}) != 0;
    options.refuse_the_rest();
    return tcp ? open_tcp(port, clients) : open_udp(port, clients, plan.rate > 0);
}

float percentile(std::vector<float>& values, double percent) {
    if (values.empty()) return 0;
    const double rank = percent / 100 * static_cast<double>(values.size() - 1);
    const auto nth = values.begin() + static_cast<std::ptrdiff_t>(rank);
    std::ranges::nth_element(values, nth);
    return *nth;
}

std::string to_json(Tally& tally) {
    return fmt::format(R"({{"sent": {}, "right": {}, "newer": {}, "failed": {}, "wrong": {}, "lost": {}, )"
                       R"("p50_us": {:.1f}, "p99_us": {:.1f}, "p999_us": {:.1f}, "max_us": {:.1f}}})",
                       tally.sent, tally.right, tally.newer, tally.failed, tally.wrong, tally.lost,
                       percentile(tally.latencies, 50), percentile(tally.latencies, 99),
                       percentile(tally.latencies, 99.9), percentile(tally.latencies, 100));
}

// `text` is printable ASCII.
std::string to_json(std::string_view text) {
    std::string json = "\"";
    for (const char letter : text) {
        if (letter == '"' || letter == '\\') json += '\\';
        json += letter;
    }
    return json + '"';
}

void generate(std::span<char*> arguments) {
    std::signal(SIGTERM, [](int) { stop_requested = true; });
    Options options{arguments};
    const Plan plan = read_plan(options);
    const auto transport = open_transport(options, plan);
    Outcome outcome = run(plan, *transport, stop_requested);
    fmt::print(R"({{"seconds": {:.6f}, "stray": {}, "first_fault": {}, "questions": {}, "one_offs": {}}})"
               "\n",
               outcome.elapsed.count(), outcome.stray, to_json(outcome.first_fault),
               to_json(outcome.questions), to_json(outcome.one_offs));
}

}  // namespace
}  // namespace graftd::bench

int main(int argc, char** argv) try {
    graftd::bench::generate({argv + 1, argv + argc});
} catch (const std::exception& error) {
    fmt::print(stderr, "bench-load: {}\n", error.what());
    return 1;
}
