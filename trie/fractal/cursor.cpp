#include "trie/fractal/cursor.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "trie/fractal/node.hpp"
#include "trie/fractal/trie.hpp"

namespace graftd::trie {

using fractal::Ref;

Cursor::Cursor(View view) noexcept : view_{view}, section_{rcu::current_section()} {}

Cursor::Cursor(const Trie& trie, PathMode mode) noexcept : trie_{&trie}, mode_{mode} {}

void Cursor::invalidate_path(View view) noexcept {
    trie_ = nullptr;
    view_ = view;
    section_ = rcu::current_section();
    has_path_ = false;
}

bool Cursor::first() noexcept {
    return enter(restart(), Direction::forward) || advance(Direction::forward);
}

bool Cursor::last() noexcept {
    return enter(restart(), Direction::backward) || advance(Direction::backward);
}

bool Cursor::next() noexcept {
    return step(Direction::forward);
}

bool Cursor::previous() noexcept {
    return step(Direction::backward);
}

// `key` may be the cursor's own: each of its bytes is read before that byte of key_ is written.
bool Cursor::seek(Relation relation, Key key) noexcept {
    const bool forward = relation == Relation::greater || relation == Relation::greater_equal;
    const bool inclusive = relation == Relation::less_equal || relation == Relation::greater_equal;
    const Direction direction = forward ? Direction::forward : Direction::backward;

    for (Ref at = restart(); at && fits(at);) {
        const Key lead = at.lead();
        const Key rest = key.subspan(key_size_);
        const std::size_t common = fractal::common_prefix(lead, rest);
        if (!at.is_node() || common < lead.size()) {
            // All that is under `at` lies on one side of the key, unless it is the key.
            const bool above = common < lead.size() && (common == rest.size() || lead[common] > rest[common]);
            const bool equal = common == lead.size() && common == rest.size();
            if ((equal ? inclusive : above == forward) && enter(at, direction)) return true;
            break;
        }
        // The path records the key's own edge even if nothing hangs there. advance() then finds the nearest
        // value past it, which is the answer whenever the descent ends without one.
        push(at);
        if (common == rest.size()) {
            edge_ = fractal::own_edge;
            at = fractal::own(at);
        } else {
            edge_ = rest[common];
            at = fractal::child(at, rest[common]);
            if (!take_edge()) break;
        }
    }
    return advance(direction);
}

// A cursor on a trie takes a new root in the caller's present section. One on a view has only the root that
// it was given, so it must still be in that section.
Ref Cursor::restart() noexcept {
    if (trie_ != nullptr) {
        view_ = View{trie_->writer_view().root(), rcu::SectionStamp::current()};
        section_ = rcu::current_section();
    }
    check_section();
    has_path_ = mode_ == PathMode::cached;
    depth_ = 0;
    key_size_ = 0;
    return view_.root();
}

// Section 0 is the writer's, who needs no guard. The check is in every build: a stale path leads into memory
// that may have been reused.
void Cursor::check_section() const noexcept {
    if (section_ == 0 || section_ == rcu::current_section()) return;
    std::fputs("graftd::trie::Cursor: stale path: its ReadGuard has ended; call invalidate_path()\n", stderr);
    std::abort();
}

bool Cursor::step(Direction direction) noexcept {
    if (chain_.empty()) return false;
    // The key is the cursor's own copy, so it can be sought even if it has been erased since.
    if (!has_path_) return seek(direction == Direction::forward ? Relation::greater : Relation::less, key());
    check_section();
    return advance(direction);
}

// Stops on `ref` if it is a value. If it is a node, gets ready to go through its edges.
bool Cursor::enter(Ref ref, Direction direction) noexcept {
    if (!ref || !fits(ref)) return false;
    if (ref.is_node()) {
        push(ref);
        edge_ = direction == Direction::forward ? fractal::before_all_edges : fractal::after_all_edges;
        return false;
    }
    extend_key(ref.lead());
    chain_ = Chain{ref, view_.stamp_};
    return true;
}

// Moves to the first value past edge_ of the deepest node, climbing out of nodes that have no more.
bool Cursor::advance(Direction direction) noexcept {
    while (depth_ > 0) {
        // The node may have been replaced since it was pushed. It stays readable until the guard ends, and it
        // still leads to every key under it that was stored throughout.
        const Ref node = nodes_[depth_ - 1];
        const auto [edge, target] = direction == Direction::forward ? fractal::branch_after(node, edge_)
                                                                    : fractal::branch_before(node, edge_);
        if (!target) {
            // The key byte after a node's lead is the edge that was taken out of it.
            if (--depth_ > 0) edge_ = key_[key_sizes_[depth_ - 1]];
            continue;
        }
        edge_ = edge;
        key_size_ = key_sizes_[depth_ - 1];
        if ((edge == fractal::own_edge || take_edge()) && enter(target, direction)) return true;
    }
    chain_ = {};
    key_size_ = 0;
    return false;
}

// No trie holds an overlong key, but a slow reader can seem to meet one: it is still inside a sub-trie that
// was detached and has been given longer keys since. fits() and take_edge() make it pass over those.
bool Cursor::fits(Ref ref) const noexcept {
    return key_size_ + ref.lead_size() <= max_key_size;
}

bool Cursor::take_edge() noexcept {
    if (key_size_ == max_key_size) return false;
    key_[key_size_++] = static_cast<std::uint8_t>(edge_);
    return true;
}

void Cursor::push(Ref node) noexcept {
    extend_key(node.lead());
    nodes_[depth_] = node;
    key_sizes_[depth_] = static_cast<std::uint16_t>(key_size_);
    ++depth_;
}

void Cursor::extend_key(Key bytes) noexcept {
    std::ranges::copy(bytes, key_.data() + key_size_);
    key_size_ += bytes.size();
}

}  // namespace graftd::trie
