#include "trie/fractal/view.hpp"

#include <algorithm>
#include <cassert>

#include "trie/fractal/cursor.hpp"
#include "trie/fractal/node.hpp"

namespace graftd::trie {
namespace {

using fractal::Kind;
using fractal::Ref;
using rcu::SectionStamp;

template <typename Unit>
Unit difference_at(const std::uint8_t* left, const std::uint8_t* right, std::size_t offset) noexcept {
    Unit from_left;
    Unit from_right;
    std::memcpy(&from_left, left + offset, sizeof(Unit));
    std::memcpy(&from_right, right + offset, sizeof(Unit));
    return from_left ^ from_right;
}

// Leads are short, so a call to memcmp would cost more than these few overlapping loads. `size` is not 0.
[[gnu::always_inline]] inline bool same_bytes(const std::uint8_t* left, const std::uint8_t* right,
                                              std::size_t size) noexcept {
    using std::uint32_t;
    using std::uint64_t;
    // No load may leave the `size` bytes: the key can end at the end of the caller's buffer. For 1 to 3
    // bytes, the first, middle and last are all of them.
    if (size < sizeof(uint32_t)) {
        return ((left[0] ^ right[0]) | (left[size / 2] ^ right[size / 2]) |
                (left[size - 1] ^ right[size - 1])) == 0;
    }
    if (size <= sizeof(uint64_t)) {
        return (difference_at<uint32_t>(left, right, 0) |
                difference_at<uint32_t>(left, right, size - sizeof(uint32_t))) == 0;
    }
    uint64_t difference = difference_at<uint64_t>(left, right, size - sizeof(uint64_t));
    for (std::size_t offset = 0; offset + sizeof(uint64_t) < size; offset += sizeof(uint64_t)) {
        difference |= difference_at<uint64_t>(left, right, offset);
    }
    return difference == 0;
}

// An exact lookup under way. All of it is inlined, so that it lives in registers.
struct Search {
    Ref at;
    const std::uint8_t* next;
    const std::uint8_t* end;

    Search() noexcept = default;
    Search(Ref root, Key key) noexcept : at{root}, next{key.data()}, end{key.data() + key.size()} {}

    [[nodiscard]] std::size_t left() const noexcept { return static_cast<std::size_t>(end - next); }

    // The top of a large trie is pigeons, which this passes in a few instructions each.
    // A pigeon is built with no lead and has no room to gain one, so there is none to compare.
    [[gnu::always_inline]] void pass_pigeons() noexcept {
        while (at.kind() == Kind::pigeon && next != end)
            at = fractal::load_ref(fractal::words_of(at)[*next++]);
    }

    [[nodiscard, gnu::always_inline]] bool pass_lead() noexcept {
        const std::size_t lead = at.lead_size();
        if (lead == 0) return true;
        if (lead > left() || !same_bytes(at.address() - lead, next, lead)) return false;
        next += lead;
        return true;
    }

    // Passes the node `at`, and ends on a child, on the node's own value, or on null.
    [[gnu::always_inline]] void descend() noexcept {
        if (pass_lead()) {
            at = next == end ? fractal::own(at) : fractal::child(at, *next++);
        } else {
            at = Ref{};
        }
    }

    // For when `at` is no node. A value is the key's only if its lead is exactly what is left of the key.
    [[nodiscard, gnu::always_inline]] Ref result() noexcept {
        return at.lead_size() == left() && pass_lead() ? at : Ref{};
    }
};

// Starts the cache misses of a step ahead of it, with no branch.
[[gnu::always_inline]] inline void prefetch(Ref ref) noexcept {
    // Nodes of up to 64 bytes are one line. For them the second prefetch repeats the first.
    const std::size_t slots_line =
        static_cast<std::size_t>(ref.kind() >= Kind::linear128) * fractal::cache_line;
    __builtin_prefetch(ref.address() - ref.lead_size());
    __builtin_prefetch(ref.address() + slots_line);
}

// More lookups than this in turn outrun the processor's queue of cache misses.
constexpr std::size_t batch_size = 64;

// Each round takes every unfinished lookup one node down and prefetches its next, which then has a whole
// round to arrive. The list is compacted by arithmetic, since whether a lookup has ended cannot be predicted.
void find_batch(Ref root, SectionStamp stamp, std::span<const Key> keys, std::span<Chain> found) noexcept {
    std::array<Search, batch_size> searches;
    std::array<std::uint8_t, batch_size> unfinished;
    std::size_t count = 0;
    for (std::size_t i = 0; i < keys.size(); ++i) {
        searches[i] = {root, keys[i]};
        searches[i].pass_pigeons();
        prefetch(searches[i].at);
        unfinished[count] = static_cast<std::uint8_t>(i);
        count += static_cast<std::size_t>(searches[i].at.is_node());
    }
    while (count > 0) {
        std::size_t kept = 0;
        for (const std::uint8_t index : std::span{unfinished}.first(count)) {
            Search& search = searches[index];
            search.descend();
            prefetch(search.at);
            unfinished[kept] = index;
            kept += static_cast<std::size_t>(search.at.is_node());
        }
        count = kept;
    }
    for (std::size_t i = 0; i < keys.size(); ++i) {
        found[i] = Chain{searches[i].result(), stamp};
        if (searches[i].at.kind() != Kind::chain) continue;
        constexpr std::size_t leaves_worth_fetching = 4;
        for (std::size_t leaf = 0; leaf < std::min(found[i].size(), leaves_worth_fetching); ++leaf) {
            __builtin_prefetch(&found[i][leaf]);
        }
    }
}

// Follows `key` as far as it matches, reports the values on the way, and returns how far that was.
template <typename Visit>
std::size_t walk(Ref at, Key key, const Visit& visit) {
    std::size_t matched = 0;
    while (at) {
        fractal::fetch_ahead(at);
        if (const std::size_t lead = at.lead_size(); lead != 0) {
            const Key rest = key.subspan(matched);
            if (lead > rest.size() || !same_bytes(at.lead().data(), rest.data(), lead)) {
                return matched + fractal::common_prefix(at.lead(), rest);
            }
            matched += lead;
        }
        if (!at.is_node()) {
            visit(matched, at);
            break;
        }
        if (const Ref value = fractal::own(at)) visit(matched, value);
        if (matched == key.size()) break;
        at = fractal::child(at, key[matched]);
        // The byte is shared with a stored key only if something hangs under it.
        if (at) ++matched;
    }
    return matched;
}

}  // namespace

Chain View::find(Key key) const noexcept {
    Search search{root(), key};
    search.pass_pigeons();
    while (true) {
        // The branches below are hard to predict, and cost nothing while the node is on its way.
        fractal::fetch_ahead(search.at);
        if (!search.at.is_node()) return Chain{search.result(), stamp_};
        if (!search.pass_lead()) return Chain{Ref{}, stamp_};
        // The key of an own value ends at the node, so its Ref has no lead to compare.
        if (search.next == search.end) return Chain{fractal::own(search.at), stamp_};
        search.at = fractal::child(search.at, *search.next++);
    }
}

void View::find(std::span<const Key> keys, std::span<Chain> found) const noexcept {
    assert(found.size() >= keys.size());
    if (!root()) {
        std::ranges::fill(found.first(keys.size()), Chain{Ref{}, stamp_});
        return;
    }
    for (std::size_t done = 0; done < keys.size(); done += batch_size) {
        find_batch(root_, stamp_, keys.subspan(done, std::min(batch_size, keys.size() - done)),
                   found.subspan(done));
    }
}

View View::below(Key prefix) const noexcept {
    Search search{root(), prefix};
    // Stops at the target whose lead the prefix ends in, or ends with. The view is that target with a shorter
    // lead, so it needs no node of its own.
    while (search.at.is_node() && search.left() > search.at.lead_size()) search.descend();
    const Key rest{search.next, search.end};
    if (fractal::common_prefix(search.at.lead(), rest) < rest.size()) return View{Ref{}, stamp_};
    return View{search.at.after(rest.size()), stamp_};
}

View::Prefix View::longest_prefix(Key key) const noexcept {
    Prefix longest{0, Chain{Ref{}, stamp_}};
    walk(root(), key, [&](std::size_t size, Ref value) { longest = {size, Chain{value, stamp_}}; });
    return longest;
}

std::size_t View::for_each_prefix(Key key, FunctionRef<void(std::size_t, Chain)> visit) const {
    return walk(root(), key, [&](std::size_t size, Ref value) { visit(size, Chain{value, stamp_}); });
}

std::size_t View::longest_match(Key key) const noexcept {
    return walk(root(), key, [](std::size_t, Ref) {});
}

Cursor View::begin() const noexcept {
    Cursor cursor{*this};
    cursor.first();
    return cursor;
}

}  // namespace graftd::trie
