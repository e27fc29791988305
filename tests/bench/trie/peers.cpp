#include <Judy.h>
#include <absl/container/btree_map.h>
#include <absl/hash/hash.h>
#include <urcu/urcu-memb.h>
// The flavour must come first.
#include <urcu/rculfhash.h>

#include <array>
#include <bit>
#include <cstring>
#include <map>

#include "tests/bench/trie/contender.hpp"

namespace graftd::bench {
namespace {

class Judy {
public:
    static constexpr const char* name = "judy";
    static constexpr bool lock_free_reads = false;

    Judy() = default;
    Judy(const Judy&) = delete;
    ~Judy() { JudySLFreeArray(&array_, nullptr); }

    void insert(std::string_view key, std::uint64_t value) {
        *JudySLIns(&array_, bytes(key), nullptr) = reinterpret_cast<void*>(value);
    }
    void erase(std::string_view key) { JudySLDel(&array_, bytes(key), nullptr); }

    [[nodiscard]] std::uint64_t find(std::string_view key) const {
        void** slot = JudySLGet(array_, bytes(key), nullptr);
        return slot != nullptr ? reinterpret_cast<std::uint64_t>(*slot) : 0;
    }

    [[nodiscard]] std::uint64_t sum() const {
        std::array<std::uint8_t, longest_key> key{};
        std::uint64_t sum = 0;
        for (void** slot = JudySLFirst(array_, key.data(), nullptr); slot != nullptr;
             slot = JudySLNext(array_, key.data(), nullptr)) {
            sum += reinterpret_cast<std::uint64_t>(*slot);
        }
        return sum;
    }

private:
    static constexpr std::size_t longest_key = 512;

    static const std::uint8_t* bytes(std::string_view key) {
        return reinterpret_cast<const std::uint8_t*>(key.data());
    }

    void* array_ = nullptr;
};

template <typename Map>
class OrderedMap {
public:
    static constexpr bool lock_free_reads = false;

    void insert(std::string_view key, std::uint64_t value) { map_.emplace(key, value); }
    void erase(std::string_view key) { map_.erase(map_.find(key)); }

    [[nodiscard]] std::uint64_t find(std::string_view key) const {
        const auto found = map_.find(key);
        return found != map_.end() ? found->second : 0;
    }

    [[nodiscard]] std::uint64_t sum() const {
        std::uint64_t sum = 0;
        for (const auto& [key, value] : map_) sum += value;
        return sum;
    }

private:
    Map map_;
};

struct Btree : OrderedMap<absl::btree_map<std::string, std::uint64_t, std::less<>>> {
    static constexpr const char* name = "btree_map";
};

struct StdMap : OrderedMap<std::map<std::string, std::uint64_t, std::less<>>> {
    static constexpr const char* name = "std_map";
};

// The table starts with a bucket for each key, so it never resizes.
class RcuHash {
public:
    static constexpr const char* name = "urcu_hash";
    static constexpr bool lock_free_reads = true;

    RcuHash() = default;
    RcuHash(const RcuHash&) = delete;
    ~RcuHash() {
        if (table_ == nullptr) return;
        for_each([&](Entry& entry) { remove(entry); });
        cds_lfht_destroy(table_, nullptr);
    }

    void reserve(std::size_t keys) {
        const std::size_t buckets = std::bit_ceil(keys);
        table_ = cds_lfht_new_flavor(buckets, buckets, buckets, 0, &urcu_memb_flavor, nullptr);
    }

    void insert(std::string_view key, std::uint64_t value) {
        auto* entry =
            new (::operator new(sizeof(Entry) + key.size())) Entry{.value = value, .size = key.size()};
        std::memcpy(entry->key_bytes(), key.data(), key.size());
        const rcu::ReadGuard guard;
        cds_lfht_add(table_, absl::Hash<std::string_view>{}(key), &entry->node);
    }

    void erase(std::string_view key) {
        const rcu::ReadGuard guard;
        remove(*lookup(key));
    }

    [[nodiscard]] std::uint64_t find(std::string_view key) const {
        const Entry* entry = lookup(key);
        return entry != nullptr ? entry->value : 0;
    }

    [[nodiscard]] std::uint64_t sum() const {
        std::uint64_t sum = 0;
        for_each([&](const Entry& entry) { sum += entry.value; });
        return sum;
    }

private:
    // The key follows it in memory.
    struct Entry {
        cds_lfht_node node;
        rcu_head reclaim;
        std::uint64_t value;
        std::size_t size;

        char* key_bytes() { return reinterpret_cast<char*>(this + 1); }
    };

    static Entry* entry_at(cds_lfht_iter& position) {
        return reinterpret_cast<Entry*>(cds_lfht_iter_get_node(&position));
    }

    [[nodiscard]] Entry* lookup(std::string_view key) const {
        const auto matches = [](cds_lfht_node* node, const void* wanted) -> int {
            auto* entry = reinterpret_cast<Entry*>(node);
            return std::string_view{entry->key_bytes(), entry->size} ==
                   *static_cast<const std::string_view*>(wanted);
        };
        cds_lfht_iter position{};
        cds_lfht_lookup(table_, absl::Hash<std::string_view>{}(key), matches, &key, &position);
        return entry_at(position);
    }

    template <typename Visit>
    void for_each(const Visit& visit) const {
        const rcu::ReadGuard guard;
        cds_lfht_iter position{};
        for (cds_lfht_first(table_, &position); entry_at(position) != nullptr;
             cds_lfht_next(table_, &position)) {
            visit(*entry_at(position));
        }
    }

    void remove(Entry& entry) {
        cds_lfht_del(table_, &entry.node);
        urcu_memb_call_rcu(&entry.reclaim, [](rcu_head* head) {
            ::operator delete(reinterpret_cast<char*>(head) - offsetof(Entry, reclaim));
        });
    }

    cds_lfht* table_ = nullptr;
};

}  // namespace

std::vector<std::unique_ptr<Contender>> make_peers() {
    std::vector<std::unique_ptr<Contender>> peers;
    peers.push_back(std::make_unique<Measured<Judy>>());
    peers.push_back(std::make_unique<Measured<Btree>>());
    peers.push_back(std::make_unique<Measured<StdMap>>());
    peers.push_back(std::make_unique<Measured<RcuHash>>());
    return peers;
}

}  // namespace graftd::bench
