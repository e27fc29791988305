#include <algorithm>
#include <array>

#include "tests/bench/trie/contender.hpp"
#include "trie/fractal/trie.hpp"

namespace graftd::bench {
namespace {

using trie::as_key;
using trie::Trie;

std::uint64_t value_of(trie::Chain chain) {
    std::uint64_t value = 0;
    if (chain) std::memcpy(&value, chain.front().data(), sizeof value);
    return value;
}

void add(Trie& target, std::string_view key, std::uint64_t value) {
    target.insert(as_key(key), std::span{reinterpret_cast<const std::uint8_t*>(&value), sizeof value});
}

// The loops that call it hold the guard.
struct Fractal {
    static constexpr const char* name = "fractal";
    static constexpr bool lock_free_reads = true;

    void insert(std::string_view key, std::uint64_t value) { add(live, key, value); }
    void erase(std::string_view key) { live.erase(as_key(key)); }

    [[nodiscard]] std::uint64_t find(std::string_view key) const {
        return value_of(live.writer_view().find(as_key(key)));
    }
    [[nodiscard]] std::uint64_t longest_match(std::string_view key) const {
        return value_of(live.writer_view().longest_prefix(as_key(key)).chain);
    }
    [[nodiscard]] std::uint64_t sum() const {
        std::uint64_t sum = 0;
        for (const auto& [key, chain] : live.writer_view()) sum += value_of(chain);
        return sum;
    }

    Trie live;
};

double time_staging(const Workload& work) {
    Trie staged = Trie::staging(trie::Group{});
    return per(work.keys.size(), time_ns([&] {
                   for (const std::string& key : work.keys) add(staged, key, 1);
               }));
}

// Two sub-tries of `count` keys, to swap back and forth under a prefix of a live trie.
class Swapper {
public:
    explicit Swapper(std::size_t count) {
        add(live_, "com.elsewhere.", 1);
        for (int side = 0; side < 2; ++side) {
            for (std::size_t i = 0; i < count; ++i) add(other_, std::to_string(i), i);
            swap();
        }
    }
    Swapper(const Swapper&) = delete;
    // On this thread, so that the freeing does not run beside the next measurement.
    ~Swapper() {
        other_.drain();
        live_.drain();
    }

    double time_swap() {
        constexpr std::size_t swaps = 5'000;
        return per(swaps, time_ns([&] {
                       for (std::size_t i = 0; i < swaps; ++i) swap();
                   }));
    }

private:
    void swap() { check_answers(live_.graft_swap(as_key("com.example."), other_).has_value(), 1); }

    Trie live_;
    Trie other_ = Trie::staging(live_.group());
};

std::pair<double, double> time_small_and_large_swaps() {
    constexpr std::size_t rounds = 41;
    Swapper small{1'000};
    Swapper large{1'000'000};
    std::vector<double> small_ns(rounds);
    std::vector<double> large_ns(rounds);
    for (std::size_t round = 0; round < rounds; ++round) {
        small_ns[round] = small.time_swap();
        large_ns[round] = large.time_swap();
    }
    return {median(small_ns), median(large_ns)};
}

class MeasuredFractal final : public Measured<Fractal> {
public:
    // The index is the nodes, the gaps in their packs and each leaf's header. The rest of a leaf is the value
    // and its copy of the end of the key, with padding: that is reported as the tail, and counted in the
    // total.
    [[nodiscard]] std::vector<Figure> load(const Workload& work) override {
        const double insert_ns = time_inserts(work);
        index().live.group().reclaim();
        const trie::GroupMemory memory = index().live.group().memory();
        const auto per_key = [&](std::size_t bytes) { return per(work.keys.size(), bytes); };
        const auto [small_swap_ns, large_swap_ns] = time_small_and_large_swaps();
        constexpr double header = sizeof(trie::Leaf);
        constexpr double value = sizeof(std::uint64_t);
        return {{"insert_ns", insert_ns},
                {"index_bytes_per_key", per_key(memory.nodes + memory.vacant) + header},
                {"key_tail_bytes_per_key", per_key(memory.leaves) - header - value},
                {"total_bytes_per_key", per_key(memory.in_use()) - value},
                {"held_bytes_per_key", per_key(memory.held) - value},
                {"staging_insert_ns", time_staging(work)},
                {"graft_swap_thousand_keys_ns", small_swap_ns},
                {"graft_swap_million_keys_ns", large_swap_ns}};
    }

    [[nodiscard]] std::vector<Figure> read(const Workload& work) override {
        std::vector<Figure> figures = Measured::read(work);
        figures.push_back({"batched_hit_ns", time_batches(work.hits)});
        return figures;
    }

private:
    double time_batches(const Queries& queries) {
        constexpr std::size_t batch_size = 32;
        std::array<trie::Key, batch_size> keys;
        std::array<trie::Chain, batch_size> found;
        const rcu::ReadGuard guard;
        std::uint64_t sum = 0;
        const double elapsed = time_ns([&] {
            for (std::span rest{queries.keys}; !rest.empty();) {
                const std::size_t count = std::min(batch_size, rest.size());
                std::ranges::transform(rest.first(count), keys.begin(), as_key);
                index().live.view(guard).find(std::span{keys}.first(count), found);
                for (const trie::Chain chain : std::span{found}.first(count)) sum += value_of(chain);
                rest = rest.subspan(count);
            }
        });
        check_answers(sum, queries.expected_sum);
        return per(queries.keys.size(), elapsed);
    }
};

}  // namespace

std::unique_ptr<Contender> make_fractal() {
    return std::make_unique<MeasuredFractal>();
}

}  // namespace graftd::bench
