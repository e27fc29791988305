// One index under measurement. Every index goes through the same loops, and every answer is checked.
#pragma once

#include <malloc.h>

#include <memory>
#include <mutex>
#include <shared_mutex>
#include <stdexcept>
#include <thread>

#include "tests/bench/trie/report.hpp"
#include "tests/bench/trie/workload.hpp"
#include "trie/rcu.hpp"

namespace graftd::bench {

class Contender {
public:
    virtual ~Contender() = default;

    [[nodiscard]] virtual std::string name() const = 0;
    [[nodiscard]] virtual std::vector<Figure> load(const Workload& work) = 0;
    // One round, which the contenders take in turns.
    [[nodiscard]] virtual std::vector<Figure> read(const Workload& work) = 0;
    // Comes last, as it churns the index.
    [[nodiscard]] virtual std::vector<Figure> read_while_writing(const Workload& work) = 0;
};

[[nodiscard]] std::unique_ptr<Contender> make_fractal();
[[nodiscard]] std::vector<std::unique_ptr<Contender>> make_peers();

inline void check_answers(std::uint64_t sum, std::uint64_t expected) {
    if (sum != expected) throw std::runtime_error{"an index gave a wrong answer"};
}

[[nodiscard]] inline double per(std::size_t count, auto total) {
    return static_cast<double>(total) / static_cast<double>(count);
}

// An Index has: name; lock_free_reads; insert(key, value); erase(key); find(key), which gives 0 for a miss
// and takes a key that is followed by a NUL; sum(), which visits every key; and perhaps reserve(keys)
// and longest_match(key).
template <typename Index>
class Measured : public Contender {
public:
    [[nodiscard]] std::string name() const override { return Index::name; }

    // The memory of a peer is all that it takes from malloc, less the 8 bytes of each value.
    [[nodiscard]] std::vector<Figure> load(const Workload& work) override {
        const std::size_t before = heap_bytes();
        if constexpr (requires { index_.reserve(1); }) index_.reserve(work.keys.size());
        const double insert_ns = time_inserts(work);
        const double bytes = per(work.keys.size(), heap_bytes() - before) - sizeof(std::uint64_t);
        return {{"insert_ns", insert_ns}, {"index_bytes_per_key", bytes}, {"total_bytes_per_key", bytes}};
    }

    [[nodiscard]] std::vector<Figure> read(const Workload& work) override {
        const rcu::ReadGuard guard;
        const auto find = [&](std::string_view key) { return index_.find(key); };
        time_queries(work.hits, find);  // warms the caches
        const std::size_t count = work.keys.size();
        return {
            {"hit_ns", time_queries(work.hits, find)},
            {"miss_ns", time_queries(work.misses, find)},
            {"longest_match_ns",
             time_queries(work.descendants, [&](auto key) { return longest_match(key); })},
            {"iterate_ns",
             per(count, time_ns([&] { check_answers(index_.sum(), count * (count + 1) / 2); }))},
        };
    }

    // A second thread adds and removes other keys as fast as it can. This one is elapsed time, as waiting
    // for a lock is the point, and each lookup takes its own guard or lock.
    [[nodiscard]] std::vector<Figure> read_while_writing(const Workload& work) override {
        const std::jthread writer{[&](const std::stop_token& stop) {
            for (std::size_t i = 0; !stop.stop_requested(); i = (i + 1) % work.misses.keys.size()) {
                write([&] { index_.insert(work.misses.keys[i], 1); });
                write([&] { index_.erase(work.misses.keys[i]); });
            }
        }};
        constexpr double enough_ns = 0.4e9;
        constexpr std::size_t lookups_per_clock_reading = 256;
        double elapsed = 0;
        std::size_t done = 0;
        const auto some_lookups = [&] {
            for (std::size_t i = 0; i < lookups_per_clock_reading; ++i) {
                check_answers(guarded_find(work.hits.keys[done++ % work.hits.keys.size()]) != 0, 1);
            }
        };
        while (elapsed < enough_ns) elapsed += time_ns(some_lookups, CLOCK_MONOTONIC);
        return {{"hit_while_writing_ns", per(done, elapsed)}};
    }

protected:
    [[nodiscard]] Index& index() { return index_; }

    double time_inserts(const Workload& work) {
        std::uint64_t value = 0;
        return per(work.keys.size(), time_ns([&] {
                       for (const std::string& key : work.keys) index_.insert(key, ++value);
                   }));
    }

private:
    static std::size_t heap_bytes() {
        const struct mallinfo2 heap = mallinfo2();
        return heap.uordblks + heap.hblkhd;
    }

    template <typename Ask>
    static double time_queries(const Queries& queries, const Ask& ask) {
        std::uint64_t sum = 0;
        const double elapsed = time_ns([&] {
            for (const std::string_view key : queries.keys) sum += ask(key);
        });
        check_answers(sum, queries.expected_sum);
        return per(queries.keys.size(), elapsed);
    }

    // An index with no such lookup is asked for each ancestor, longest first.
    std::uint64_t longest_match(std::string_view key) {
        if constexpr (requires { index_.longest_match(key); }) {
            return index_.longest_match(key);
        } else {
            for (ancestor_ = key; !ancestor_.empty(); ancestor_.resize(ancestor_.rfind('.') + 1)) {
                if (const std::uint64_t value = index_.find(ancestor_)) return value;
                ancestor_.pop_back();
            }
            return 0;
        }
    }

    std::uint64_t guarded_find(std::string_view key) {
        if constexpr (Index::lock_free_reads) {
            const rcu::ReadGuard guard;
            return index_.find(key);
        } else {
            const std::shared_lock lock{mutex_};
            return index_.find(key);
        }
    }

    template <typename Change>
    void write(const Change& change) {
        std::unique_lock lock{mutex_, std::defer_lock};
        if constexpr (!Index::lock_free_reads) lock.lock();
        change();
    }

    Index index_;
    std::shared_mutex mutex_;
    std::string ancestor_;
};

}  // namespace graftd::bench
