// What trie-bench measures with, and how it prints the results.
#pragma once

#include <ctime>
#include <span>
#include <string>
#include <vector>

namespace graftd::bench {

struct Figure {
    std::string name;  // ends in its unit
    double value;
};

struct Row {
    std::string index;
    std::vector<Figure> figures;
};

// Nanoseconds that `work` takes. By default, those of this thread's CPU time, which other load affects least.
template <typename Work>
double time_ns(const Work& work, clockid_t clock = CLOCK_THREAD_CPUTIME_ID) {
    constexpr double ns_per_second = 1e9;
    timespec start{};
    timespec end{};
    clock_gettime(clock, &start);
    work();
    clock_gettime(clock, &end);
    return static_cast<double>(end.tv_sec - start.tv_sec) * ns_per_second +
           static_cast<double>(end.tv_nsec - start.tv_nsec);
}

[[nodiscard]] double median(std::vector<double> samples);

void print_json(std::span<const Row> rows);
void print_table(std::span<const Row> rows);

}  // namespace graftd::bench
