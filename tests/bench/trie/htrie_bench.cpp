#include "tests/bench/trie/htrie_bench.hpp"

#include <algorithm>
#include <chrono>
#include <forward_list>
#include <limits>
#include <mutex>
#include <random>
#include <shared_mutex>
#include <stdexcept>
#include <thread>

#include "trie/htrie/htrie.hpp"

namespace graftd::bench {
namespace {

using Word = std::uint64_t;

constexpr std::size_t max_keys = 300'000;
constexpr unsigned htrie_rounds = 3;
constexpr unsigned mixed_threads = 2;
constexpr std::size_t operations_per_write = 4;

// Every table pays for SipHash. Its key is fixed, so that each round bursts and rehashes at the same inserts.
std::uint64_t fixed_hash(const trie::SipKey&, std::span<const std::uint8_t> bytes) noexcept {
    return trie::siphash({}, bytes);
}

void check(bool right) {
    if (!right) throw std::runtime_error{"a hash table gave a wrong answer"};
}

class HTrieTable {
    using Trie = trie::HTrie<Word, Word>;

public:
    static constexpr const char* name = "htrie";

    class Handle {
    public:
        explicit Handle(HTrieTable& table) : handle_{table.trie_.handle().value()} {}
        Word find(Word key) { return handle_.find(key).value_or(0); }
        void assign(Word key, Word value) { check(handle_.assign(key, value).has_value()); }

    private:
        Trie::Handle handle_;
    };

    explicit HTrieTable(std::size_t keys)
        : trie_{Trie::open({.memory = base_memory + keys * memory_per_key, .hash = fixed_hash}).value()} {}

    [[nodiscard]] std::size_t bytes() const { return trie_.audit().value().bytes; }

private:
    static constexpr std::size_t base_memory = 3 << 20;
    static constexpr std::size_t memory_per_key = 48;

    Trie trie_;
};

// Chained buckets, each with a spin lock. One that grows doubles at a load of one, behind a table-wide lock
// that all other operations share. One that does not is told its size beforehand, and needs no such lock.
template <bool grows>
class LockedTable {
public:
    static constexpr const char* name = grows ? "locked-hash" : "locked-hash-presized";

    class Handle {
    public:
        explicit Handle(LockedTable& table) : table_{table} {}

        Word find(Word key) {
            Word value = 0;
            table_.with_chain(key, [&](Chain& chain) {
                const auto entry = std::ranges::find(chain, key, &Entry::key);
                if (entry != chain.end()) value = entry->value;
            });
            return value;
        }

        void assign(Word key, Word value) {
            bool is_overloaded = false;
            table_.with_chain(key, [&](Chain& chain) {
                if (const auto entry = std::ranges::find(chain, key, &Entry::key); entry != chain.end()) {
                    entry->value = value;
                } else {
                    chain.push_front({key, value});
                    is_overloaded = ++table_.size_ == table_.buckets_.size();
                }
            });
            if (grows && is_overloaded) table_.rehash();
        }

    private:
        LockedTable& table_;
    };

    explicit LockedTable(std::size_t keys) : buckets_(grows ? first_size : std::bit_ceil(keys)) {}

    [[nodiscard]] std::size_t bytes() const {
        return buckets_.size() * sizeof(Bucket) + size_ * malloc_bytes_per_entry;
    }

private:
    static constexpr std::size_t first_size = 1024;
    static constexpr std::size_t malloc_bytes_per_entry = 32;

    struct Entry {
        Word key;
        Word value;
    };
    using Chain = std::forward_list<Entry>;

    struct Bucket {
        void lock() {
            while (taken.test_and_set(std::memory_order_acquire)) std::this_thread::yield();
        }
        void unlock() { taken.clear(std::memory_order_release); }

        std::atomic_flag taken;
        Chain chain;
    };

    static Bucket& bucket_of(std::vector<Bucket>& buckets, Word key) {
        const auto bytes = std::bit_cast<std::array<std::uint8_t, sizeof key>>(key);
        return buckets[fixed_hash({}, bytes) & (buckets.size() - 1)];
    }

    template <typename Use>
    void with_chain(Word key, const Use& use) {
        std::shared_lock table_lock{resizing_, std::defer_lock};
        if (grows) table_lock.lock();
        Bucket& bucket = bucket_of(buckets_, key);
        const std::lock_guard bucket_lock{bucket};
        use(bucket.chain);
    }

    void rehash() {
        const std::lock_guard table_lock{resizing_};
        std::vector<Bucket> doubled(2 * buckets_.size());
        for (Bucket& old : buckets_) {
            while (!old.chain.empty()) {
                Chain& chain = bucket_of(doubled, old.chain.front().key).chain;
                chain.splice_after(chain.before_begin(), old.chain, old.chain.before_begin());
            }
        }
        buckets_ = std::move(doubled);
    }

    std::shared_mutex resizing_;
    std::vector<Bucket> buckets_;
    std::atomic<std::size_t> size_ = 0;
};

// Stored keys are odd, and are their own values.
struct Keys {
    std::vector<Word> inserts;
    std::vector<Word> lookups;
};

Keys digest(std::span<const std::string> names) {
    Keys keys;
    for (const std::string& name : names.first(std::min(names.size(), max_keys))) {
        const std::span bytes{reinterpret_cast<const std::uint8_t*>(name.data()), name.size()};
        keys.inserts.push_back(fixed_hash({}, bytes) | 1);
    }
    keys.lookups = keys.inserts;
    std::ranges::shuffle(keys.lookups, std::mt19937{});
    return keys;
}

// Each insert counts with its best time over the rounds, which leaves out the scheduler's interruptions
// and keeps what the table itself does there: a burst, a page fault or a rehash.
template <typename Table>
double worst_insert_ns(const Keys& keys) {
    std::vector<double> best(keys.inserts.size(), std::numeric_limits<double>::max());
    for (unsigned round = 0; round < htrie_rounds; ++round) {
        Table table{keys.inserts.size()};
        typename Table::Handle handle{table};
        for (std::size_t i = 0; i < best.size(); ++i) {
            const Word key = keys.inserts[i];
            best[i] = std::min(best[i], time_ns([&] { handle.assign(key, key); }, CLOCK_MONOTONIC));
        }
    }
    return std::ranges::max(best);
}

// The mean CPU time of threads that each look up every key, but for one in four that they write.
template <typename Table>
double mixed_ns(Table& table, const Keys& keys) {
    std::atomic<double> total = 0;
    const auto work = [&](const std::vector<Word>& order) {
        typename Table::Handle handle{table};
        total += time_ns([&] {
            for (std::size_t i = 0; i < order.size(); ++i) {
                const Word key = order[i];
                i % operations_per_write == 0 ? handle.assign(key, key) : check(handle.find(key) == key);
            }
        });
    };
    {
        const std::jthread other{work, std::cref(keys.inserts)};
        work(keys.lookups);
    }
    return total / mixed_threads;
}

template <typename Table>
Row measure(const Keys& keys) {
    const auto count = static_cast<double>(keys.inserts.size());
    Table table{keys.inserts.size()};
    typename Table::Handle handle{table};
    const auto mean_ns = [&](const std::vector<Word>& order, const auto& operation) {
        return time_ns([&] { std::ranges::for_each(order, operation); }) / count;
    };
    const auto median_ns = [&](const auto& lookup) {
        std::vector<double> samples(htrie_rounds);
        for (double& sample : samples) sample = mean_ns(keys.lookups, lookup);
        return median(std::move(samples));
    };

    return {Table::name,
            {{"insert_ns", mean_ns(keys.inserts, [&](Word key) { handle.assign(key, key); })},
             {"index_bytes_per_key", static_cast<double>(table.bytes()) / count - sizeof(Word)},
             {"hit_ns", median_ns([&](Word key) { check(handle.find(key) == key); })},
             {"miss_ns", median_ns([&](Word key) { check(handle.find(key - 1) == 0); })},
             {"mixed_ns", mixed_ns(table, keys) / count},
             {"worst_insert_ns", worst_insert_ns<Table>(keys)}}};
}

}  // namespace

std::vector<Row> run_htrie_bench(std::span<const std::string> keys) {
    if (keys.empty()) return {};
    const Keys digests = digest(keys);
    return {measure<HTrieTable>(digests), measure<LockedTable<true>>(digests),
            measure<LockedTable<false>>(digests)};
}

}  // namespace graftd::bench
