#include "trie/fractal/hub.hpp"

#include "trie/fractal/site.hpp"

namespace graftd::trie::fractal {
namespace {

// A pigeon is 2 KiB, so a new hub costs under 11 bytes for each key below it. It stays one down to half as
// many, so that a count that wavers does not rebuild it each time.
constexpr std::size_t keys_to_become_hub = 192;
constexpr std::size_t keys_to_stay_hub = keys_to_become_hub / 2;
// Bounds the memory that one crowd of keys can have spent on the nodes above it.
constexpr std::size_t deepest_hub = 16;

// Counts the keys under `node`, but stops soon after `limit`.
std::size_t count_keys(Ref node, std::size_t limit) noexcept {
    // Every child has at least one key, so each counts as one before any is visited. A crowded node then
    // reaches the limit with few cache misses.
    std::size_t count = own(node) ? 1 : 0;
    for_each_child(node, [&](std::uint8_t, Ref below) {
        ++count;
        if (below.is_node()) __builtin_prefetch(below.address());
    });
    for_each_child(node, [&](std::uint8_t, Ref below) {
        if (below.is_node() && count < limit) count += count_keys(below, limit - count + 1) - 1;
    });
    return count;
}

// A change like any other, so it is safe beside readers and inside an edit. The children pass to the new
// node.
void make_hub(Writer& writer, Key prefix) {
    const Site site{writer.writer_view().root(), prefix, Site::Of::sub_trie};
    Change change{writer};
    change.drop(site.found());
    site.put(change, Builder{change}.hub(Entries{site.found()}));
    change.commit();
}

}  // namespace

bool is_hub(Ref node) noexcept {
    return node.kind() == Kind::pigeon && count_keys(node, keys_to_stay_hub) >= keys_to_stay_hub;
}

bool deserves_hub(std::size_t keys, std::size_t hubs) noexcept {
    return hubs < keys / keys_to_become_hub * deepest_hub;
}

void promote_hub(Writer& writer, Key key) noexcept {
    Ref at = writer.writer_view().root();
    std::size_t position = 0;
    for (std::size_t level = 0; level < deepest_hub && at.is_node(); ++level) {
        // A pigeon has no lead: a shortcut in front of it would cost the step that it saves.
        if (at.kind() != Kind::pigeon && at.lead_size() == 0 && !is_shortcut(at)) {
            try {
                // The nodes further down have no more keys than this one, so the search ends here either way.
                if (count_keys(at, keys_to_become_hub) >= keys_to_become_hub)
                    make_hub(writer, key.first(position));
            } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the trie is as good, if slower
            }
            return;
        }
        position += at.lead_size();
        if (position >= key.size()) return;
        at = child(at, key[position++]);
    }
}

}  // namespace graftd::trie::fractal
