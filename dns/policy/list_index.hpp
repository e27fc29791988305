// What is derived from one version of a list, so that most names need no look into its trie.
//
// Any thread may read it. One at a time may add to it, before it publishes the rule: a key too many does no
// harm, so none is ever taken out.
#pragma once

#include <atomic>
#include <bit>
#include <boost/container/static_vector.hpp>
#include <ranges>

#include "dns/policy/pattern_set.hpp"
#include "dns/wire/name_key.hpp"

namespace graftd::dns {

// A hash of a name's key and of each of its ancestors' but the root's, the shortest first.
class AncestorHashes {
public:
    // It takes eight bytes at a step.
    explicit AncestorHashes(Bytes key) noexcept {
        static_assert(NameKey::terminator == 0);
        constexpr std::uint64_t low_bits = 0x7f7f7f7f7f7f7f7f;
        std::uint64_t state = 0;
        for (std::size_t start = 0; start < key.size(); start += sizeof state) {
            const std::uint64_t word = word_at(key, start);
            // The top bit of each zero byte.
            std::uint64_t ends = ~(((word & low_bits) + low_bits) | word | low_bits);
            for (; ends != 0; ends &= ends - 1)
                hashes_.push_back(mixed(mixed(state ^ (word & (ends ^ (ends - 1))))));
            state = mixed(state ^ word);
        }
    }
    [[nodiscard]] std::span<const std::uint64_t> all() const noexcept {
        return {hashes_.data(), hashes_.size()};
    }

private:
    [[nodiscard]] static std::uint64_t mixed(std::uint64_t bits) noexcept {
        bits *= 0x9e3779b97f4a7c15;
        return bits ^ bits >> 32;
    }
    // The first byte is the lowest, and those past the end are 0xff.
    [[nodiscard]] static std::uint64_t word_at(Bytes key, std::size_t start) noexcept {
        std::uint64_t word = UINT64_MAX;
        if (key.size() < sizeof word) {
            for (const std::uint8_t byte : key | std::views::reverse) word = word << 8 | byte;
            return word;
        }
        const std::size_t from = std::min(start, key.size() - sizeof word);
        std::memcpy(&word, &key[from], sizeof word);
        if constexpr (std::endian::native == std::endian::big) word = std::byteswap(word);
        return ~(~word >> 8 * (start - from));
    }

    boost::container::static_vector<std::uint64_t, max_name_size / 2 + 1> hashes_;
};

class ListIndex {
public:
    ListIndex(std::string list_name, ListAction list_action, bool is_zone, std::size_t keys,
              std::unique_ptr<const PatternSet> compiled);

    // For any key of the list's trie but a pattern's.
    void add(Bytes key) noexcept;
    void note_zone() noexcept { is_zone_.store(true, std::memory_order_relaxed); }
    void note_tcp_only() noexcept { has_tcp_only_.store(true, std::memory_order_relaxed); }

    // False if no rule is for the name or an ancestor. It is a Bloom filter with one word for a key.
    [[nodiscard]] bool may_cover(const AncestorHashes& hashes) const noexcept {
        const std::uint64_t depths = depths_.load(std::memory_order_relaxed);
        bool may = (depths & depth_bit(0)) != 0;
        std::size_t depth = 0;
        for (const std::uint64_t hash : hashes.all()) {
            if ((depths & depth_bit(++depth)) != 0)
                may |=
                    (words_[word_of(hash)].load(std::memory_order_relaxed) & bits_of(hash)) == bits_of(hash);
        }
        return may;
    }
    [[nodiscard]] bool has(Trigger trigger) const noexcept {
        return (triggers_.load(std::memory_order_relaxed) >> std::to_underlying(trigger) & 1U) != 0;
    }
    [[nodiscard]] bool has_other_triggers() const noexcept {
        return triggers_.load(std::memory_order_relaxed) != 0;
    }
    [[nodiscard]] bool has_tcp_only() const noexcept { return has_tcp_only_.load(std::memory_order_relaxed); }
    // Then its rules have the order of precedence of a policy zone.
    [[nodiscard]] bool is_zone() const noexcept { return is_zone_.load(std::memory_order_relaxed); }

    const std::string name;
    const ListAction action;
    const std::unique_ptr<const PatternSet> patterns;  // null if there are none

private:
    [[nodiscard]] static std::uint64_t depth_bit(std::size_t labels) noexcept {
        return std::uint64_t{1} << std::min<std::size_t>(labels, 63);
    }
    [[nodiscard]] std::size_t word_of(std::uint64_t hash) const noexcept {
        return (hash >> 32) * words_.size() >> 32;
    }
    [[nodiscard]] static std::uint64_t bits_of(std::uint64_t hash) noexcept {
        constexpr std::uint64_t one = 1;
        return one << (hash >> 8 & 63) | one << (hash >> 14 & 63) | one << (hash >> 20 & 63) |
               one << (hash >> 26 & 63);
    }

    std::atomic<bool> is_zone_;
    std::vector<std::atomic<std::uint64_t>> words_;
    std::atomic<std::uint64_t> depths_ = 0;  // a bit for each number of labels that a rule has
    std::atomic<unsigned> triggers_ = 0;     // a bit for each but qname
    std::atomic<bool> has_tcp_only_ = false;
};

}  // namespace graftd::dns
