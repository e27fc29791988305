#include "dns/policy/list_index.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t keys_per_word = 5;    // about one name in a hundred then passes by chance
constexpr std::size_t fewest_words = 1024;  // room for a small zone to grow by its increments
// A view may have many small lists, and each adds its own chance. So those get up to twice the room.
constexpr std::size_t most_roomy_words = std::size_t{1} << 16;

// No two threads add at once, which spares a locked instruction.
template <typename Word>
void set_bits(std::atomic<Word>& word, Word bits) noexcept {
    word.store(word.load(std::memory_order_relaxed) | bits, std::memory_order_relaxed);
}

}  // namespace

ListIndex::ListIndex(std::string list_name, ListAction list_action, bool is_zone, std::size_t keys,
                     std::unique_ptr<const PatternSet> compiled)
    : name{std::move(list_name)},
      action{list_action},
      patterns{std::move(compiled)},
      is_zone_{is_zone},
      words_(std::max(
          {fewest_words, keys / keys_per_word, std::min(2 * keys / keys_per_word, most_roomy_words)})) {}

void ListIndex::add(Bytes key) noexcept {
    if (!key.empty() && key.front() == NameKey::terminator) {
        if (key.size() > 1) set_bits(triggers_, 1U << key[1]);
        return;
    }
    const AncestorHashes hashes{key};
    set_bits(depths_, depth_bit(hashes.all().size()));
    if (!key.empty()) set_bits(words_[word_of(hashes.all().back())], bits_of(hashes.all().back()));
}

}  // namespace graftd::dns
