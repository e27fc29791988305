// The simulation's command line; scripts/simulate describes it.
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <charconv>
#include <cstdio>

#include "tests/dns/simulation/generator.hpp"
#include "tests/dns/simulation/run.hpp"
#include "tests/dns/simulation/shrinker.hpp"

namespace graftd::dns::simulation {
namespace {

constexpr std::uint64_t max_jobs = 256;
// One world in this many is run twice, to check that a seed can be relied on.
constexpr std::uint64_t repeat_interval = 100;

struct Options {
    std::uint64_t first = 1;
    std::uint64_t worlds = 1000;
    std::uint64_t jobs = 1;
    std::uint64_t failures = 1;
    bool transcript = false;
};

// In memory that the jobs share.
struct Progress {
    struct Job {
        pid_t process = 0;
        std::uint64_t seed = 0;
        Tally tally;
    };

    std::atomic<std::uint64_t> started;
    std::atomic<std::uint64_t> finished;
    std::atomic<std::uint64_t> failed;
    std::array<Job, max_jobs> jobs;
};

std::optional<Options> parse_options(std::span<char*> arguments) {
    Options options;
    const std::map<std::string_view, std::uint64_t*> numbers{{"--first", &options.first},
                                                             {"--worlds", &options.worlds},
                                                             {"--jobs", &options.jobs},
                                                             {"--failures", &options.failures}};
    for (auto argument = arguments.begin(); argument != arguments.end(); ++argument) {
        const std::string_view flag = *argument;
        if (flag == "--transcript") {
            options.transcript = true;
            continue;
        }
        if (!numbers.contains(flag) || ++argument == arguments.end()) return std::nullopt;
        const std::string_view text = *argument;
        const auto [end, error] = std::from_chars(text.begin(), text.end(), *numbers.at(flag));
        if (error != std::errc{} || end != text.end() || *numbers.at(flag) == 0) return std::nullopt;
    }
    return options.jobs <= max_jobs ? std::optional{options} : std::nullopt;
}

// In one piece, since the jobs share the output.
void report(const std::string& text) {
    std::ignore = std::fputs(text.c_str(), stdout);
    std::ignore = std::fflush(stdout);
}

std::string transcript_of(const Scenario& scenario) {
    std::string transcript;
    std::ignore = run(scenario, &transcript);
    return transcript;
}

bool passes(std::uint64_t seed, const Options& options, Tally& tally) {
    const Scenario scenario = generate(seed);
    const Outcome outcome = run(scenario);
    tally += outcome.tally;
    if (outcome.violation) {
        const Property property = outcome.violation->property;
        const Scenario small = shrink(scenario, property);
        report(fmt::format("seed {} violates: {}\n  {}\n{}{}\n", seed, to_text(property),
                           run(small).violation.value_or(*outcome.violation).detail, describe(small),
                           options.transcript ? transcript_of(small) : ""));
        return false;
    }
    if (seed % repeat_interval == 0 && transcript_of(scenario) != transcript_of(generate(seed))) {
        report(fmt::format("seed {} runs differently each time\n", seed));
        return false;
    }
    if (options.transcript && options.worlds == 1) report(describe(scenario) + transcript_of(scenario));
    return true;
}

void work(const Options& options, Progress& progress, Progress::Job& job) {
    while (progress.failed < options.failures) {
        const std::uint64_t index = progress.started++;
        if (index >= options.worlds) return;
        job.seed = options.first + index;
        if (!passes(job.seed, options, job.tally)) ++progress.failed;
        ++progress.finished;
    }
}

int simulate(const Options& options) {
    void* const memory =
        mmap(nullptr, sizeof(Progress), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) throw std::system_error{errno, std::generic_category(), "mmap"};
    Progress& progress = *std::construct_at(static_cast<Progress*>(memory));
    const std::span jobs = std::span{progress.jobs}.first(options.jobs);
    for (Progress::Job& job : jobs) {
        const pid_t process = fork();
        if (process < 0) throw std::system_error{errno, std::generic_category(), "fork"};
        if (process == 0) {
            work(options, progress, job);
            return 0;
        }
        job.process = process;
    }

    Tally tally;
    for (const Progress::Job& job : jobs) {
        int status = 0;
        if (waitpid(job.process, &status, 0) < 0 || status != 0) {
            report(fmt::format("a job crashed at seed {}\n", job.seed));
            ++progress.failed;
        }
        tally += job.tally;
    }
    report(fmt::format(
        "{} worlds, {} failed; {} upstream queries; {} answers: {} owed, {} secure, {} stale, {} errors\n",
        progress.finished.load(), progress.failed.load(), tally.upstream_queries, tally.answers, tally.owed,
        tally.secure, tally.stale, tally.failures));
    return progress.failed == 0 ? 0 : 1;
}

}  // namespace
}  // namespace graftd::dns::simulation

int main(int count, char** arguments) try {
    using namespace graftd::dns::simulation;
    if (const auto options = parse_options(std::span{arguments, arguments + count}.subspan(1)))
        return simulate(*options);
    fmt::print(stderr,
               "usage: simulation [--first SEED] [--worlds N] [--jobs N] [--failures N] [--transcript]\n");
    return 2;
} catch (const std::exception& error) {
    fmt::print(stderr, "simulation: {}\n", error.what());
    return 1;
}
