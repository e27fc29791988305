#include "dns/zone/first_runs.hpp"

#include <algorithm>
#include <bit>

namespace graftd::dns {
namespace {

constexpr std::size_t most_keys_per_word = 4;
// Growing means hashing every key again, so it is done in few steps.
constexpr std::size_t small_filter_words = std::size_t{1} << 13;
constexpr std::size_t large_filter_words = std::size_t{1} << 19;
constexpr std::size_t filter_growth = 4;

std::uint64_t filter_hash(Bytes key) noexcept {
    return std::hash<std::string_view>{}(as_text(key));
}

}  // namespace

bool FirstRuns::look_up(Bytes key) {
    // Stored copies and most signed zones are in order, and need no filter.
    if (filter_.empty() && batch_.ends_before(key)) return true;
    if (batch_.size() >= most_keys_per_word * filter_.size()) grow_filter();
    looked_up_ = filter_hash(key);
    __builtin_prefetch(&word_of(looked_up_));
    return false;
}

bool FirstRuns::is_new(Bytes key) {
    if (add_to_filter(looked_up_)) return true;
    denied_.add(key, {});
    return false;
}

void FirstRuns::add(Bytes key, std::span<const trie::Value> chain) {
    for (const trie::Value& rrset : chain) batch_.add(key, rrset);
}

trie::Trie FirstRuns::build(const trie::Group& group) && {
    filter_ = std::vector<std::uint64_t>{};
    denied_ = {};
    return std::move(batch_).build(group);
}

void FirstRuns::grow_filter() {
    const std::size_t words = std::bit_floor(batch_.size() / most_keys_per_word);
    filter_.assign(
        words < small_filter_words ? small_filter_words : std::max(large_filter_words, filter_growth * words),
        0);
    for (const trie::Batch* keys : {&batch_, &denied_})
        keys->for_each_key([this](Bytes key) { add_to_filter(filter_hash(key)); });
}

std::uint64_t& FirstRuns::word_of(std::uint64_t hash) noexcept {
    return filter_[hash >> 32 & (filter_.size() - 1)];
}

// Says whether it was certainly absent.
bool FirstRuns::add_to_filter(std::uint64_t hash) noexcept {
    std::uint64_t bits = 0;
    for (const unsigned shift : {0U, 6U, 12U, 18U, 24U}) bits |= std::uint64_t{1} << (hash >> shift & 63);
    std::uint64_t& word = word_of(hash);
    return (std::exchange(word, word | bits) & bits) != bits;
}

}  // namespace graftd::dns
