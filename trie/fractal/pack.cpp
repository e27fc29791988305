#include "trie/fractal/pack.hpp"

#include <algorithm>

#include "trie/fractal/node.hpp"

namespace graftd::trie::fractal {
namespace {

// The plan lies on the stack, so that planning cannot fail. This many fill a pack if they average 32 bytes.
constexpr std::size_t max_moves = 1024;
// Bounds a slice's work where there is little to move.
constexpr std::size_t max_wide_nodes = 128;
// A slice with less than this does not get a pack.
constexpr std::size_t fewest_bytes = Slabs::slab_size / 8 * 7;

// Deals out the room of a pack from front to back. A node is aligned to its size, and the gap that this
// leaves before it goes to the next nodes that fit.
class PackLayout {
public:
    // The first cache line is the slab's header. The rest is one aligned block of each power of two, which
    // place() splits as a buddy allocator does.
    PackLayout() noexcept {
        for (std::size_t size = cache_line; size < Slabs::slab_size; size *= 2) free_block(size) = size;
    }

    // The node's offset, or 0 if the pack is full.
    [[nodiscard]] std::size_t place(std::size_t size) noexcept {
        std::size_t found = size;
        while (found < Slabs::slab_size && free_block(found) == 0) found *= 2;
        if (found == Slabs::slab_size) return 0;
        const std::size_t offset = std::exchange(free_block(found), 0);
        for (std::size_t rest = size; rest < found; rest *= 2) free_block(rest) = offset + rest;
        return offset;
    }

private:
    // There is at most one of each size.
    std::size_t& free_block(std::size_t size) noexcept { return offsets_[std::countr_zero(size)]; }

    std::array<std::size_t, std::countr_zero(Slabs::slab_size)> offsets_{};
};

struct Exit {
    Edge edge = after_all_edges;
    Word* slot = nullptr;
};

// The lowest edge of at least `from` that leads to a node.
// The own slot is passed over, as it only ever holds a value.
Exit next_inner_edge(Ref node, Edge from) noexcept {
    if (node.is_wide()) {
        EdgeTarget next = branch_after(node, from - 1);
        while (next.target && !next.target.is_node()) next = branch_after(node, next.edge);
        return next.target ? Exit{next.edge, slot(node, next.edge)} : Exit{};
    }
    Exit lowest;
    const LinearTable table = linear_table(node);
    for (std::size_t i = 0; i < table.capacity; ++i) {
        const Ref below = load_ref(table.slot_at(i));
        if (!below.is_node()) continue;
        __builtin_prefetch(below.address());
        const Edge edge = table.byte_at(i);
        if (edge >= from && edge < lowest.edge) lowest = {edge, &table.slot_at(i)};
    }
    return lowest;
}

// First plans, then allocates, and only then moves: that part cannot fail.
// The plan holds the addresses of slots, so the trie must not change between the two.
class Slice {
public:
    Slice(Heap& heap, Hand& hand) noexcept : heap_{heap}, hand_{hand} {}

    // The root itself stays. Returns whether nodes remain for another slice.
    bool plan(Ref root) {
        hand_.reserve(max_key_size);
        const bool more = resume(root, 0) == Progress::full;
        if (!more) hand_.clear();
        return more;
    }

    void carry_out(bool has_readers) {
        const std::span<const Ref> old = std::span{nodes_}.first(count_);
        // Too few for a pack, and none of them is keeping an old pack alive.
        if (!fills_pack() && std::ranges::none_of(old, &Ref::is_packed)) return;

        // Readers may be in the old copies. Those are never written again, and lead to the same keys as the
        // new.
        Receipt* receipt = has_readers ? heap_.write_receipt(old) : nullptr;
        try {
            fills_pack() ? allocate_pack() : allocate_singly();
        } catch (const std::bad_alloc&) {
            heap_.discard(receipt);
            throw;
        }
        for (std::size_t i = 0; i < count_; ++i) move(i);
        has_readers ? heap_.retire(receipt) : heap_.free(old);
    }

private:
    enum class Progress { done, full };
    static constexpr std::uint16_t stays = max_moves;

    struct Move {
        Word* slot;            // that points to the node now
        std::uint8_t* target;  // where the node goes
        std::uint16_t parent;  // the move of the node that has the slot, or `stays`
        std::uint16_t offset;  // in the pack
    };

    // For a node above the hand, whose lead starts at `depth`. Earlier slices have dealt with all before it.
    // The hand is a key and not a pointer, so it stays good whatever changed since the last slice.
    Progress resume(Ref node, std::size_t depth) noexcept {
        if (!node.is_node()) return Progress::done;
        const Key rest = Key{hand_}.subspan(depth);
        const std::size_t lead = node.lead_size();
        // The hand ends in this lead or parts from it, so all that is below lies on one side of the hand.
        if (rest.size() <= lead || common_prefix(node.lead(), rest) < lead) {
            const bool passed = std::ranges::lexicographical_compare(node.lead(), rest);
            return passed ? Progress::done : plan_children(node, stays, depth, 0);
        }
        const std::uint8_t byte = rest[lead];
        if (rest.size() == lead + 1) return plan_children(node, stays, depth, byte);
        if (resume(child(node, byte), depth + lead + 1) == Progress::full) return Progress::full;
        return plan_children(node, stays, depth, byte + 1);
    }

    Progress plan_children(Ref node, std::uint16_t move, std::size_t depth, Edge from) noexcept {
        const std::size_t edge_at = depth + node.lead_size();
        for (Exit exit = next_inner_edge(node, from); exit.slot != nullptr;
             exit = next_inner_edge(node, exit.edge + 1)) {
            if (plan_node(*exit.slot, move, edge_at + 1) == Progress::done) continue;
            // The hand is written from its end, on the way back up.
            std::ranges::copy(node.lead(), hand_.data() + depth);
            hand_[edge_at] = static_cast<std::uint8_t>(exit.edge);
            return Progress::full;
        }
        return Progress::done;
    }

    Progress plan_node(Word& slot, std::uint16_t parent, std::size_t depth) noexcept {
        const Ref node = load_ref(slot);
        if (node.is_wide()) {
            // A wide node cannot go into a pack: its metadata is found from its place in a slab of its own
            // size.
            return ++wide_nodes_ > max_wide_nodes ? stop_at(depth) : plan_children(node, stays, depth, 0);
        }
        const std::size_t size = node_size(node.kind());
        const std::size_t offset = count_ < max_moves ? layout_.place(size) : 0;
        if (offset == 0) return stop_at(depth);

        // Planned before its children, which gives both the depth-first order and the order that move()
        // needs.
        const auto index = static_cast<std::uint16_t>(count_++);
        bytes_ += size;
        nodes_[index] = node;
        moves_[index] = {.slot = &slot, .parent = parent, .offset = static_cast<std::uint16_t>(offset)};
        return plan_children(node, index, depth, 0);
    }

    Progress stop_at(std::size_t depth) noexcept {
        hand_.resize(depth);  // within what plan() reserved
        return Progress::full;
    }

    void allocate_pack() {
        std::uint8_t* pack = heap_.arena().allocate_pack(count_, bytes_);
        for (Move& move : std::span{moves_}.first(count_)) move.target = pack + move.offset;
    }

    // So that a few nodes do not keep whole packs from being freed.
    void allocate_singly() {
        Arena& arena = heap_.arena();
        std::size_t done = 0;
        try {
            for (; done < count_; ++done) {
                moves_[done].target = static_cast<std::uint8_t*>(arena.allocate_node(size_of(done)));
            }
        } catch (const std::bad_alloc&) {
            while (done-- > 0) arena.free({moves_[done].target, size_of(done), Account::nodes});
            throw;
        }
    }

    // A parent moves before its children, so the trie is whole after each store.
    void move(std::size_t index) noexcept {
        const Move& move = moves_[index];
        unpoison(move.target, size_of(index));
        // A plain copy will do: only this thread writes to nodes, and nobody can see the target yet.
        std::memcpy(move.target, node_base(nodes_[index]), size_of(index));

        const Ref moved = nodes_[index].moved_by(distance_of(index), fills_pack());
        Word* slot = move.slot;
        // The parent has moved already, so the slot that counts is the one in its copy.
        if (move.parent != stays) slot += distance_of(move.parent) / std::ptrdiff_t{sizeof(Word)};
        // Release, so that a reader who gets the new Ref sees the copy.
        std::atomic_ref{*slot}.store(moved.word(), std::memory_order_release);
    }

    [[nodiscard]] bool fills_pack() const noexcept { return bytes_ >= fewest_bytes; }
    [[nodiscard]] std::size_t size_of(std::size_t index) const noexcept {
        return node_size(nodes_[index].kind());
    }
    [[nodiscard]] std::ptrdiff_t distance_of(std::size_t index) const noexcept {
        return moves_[index].target - node_base(nodes_[index]);
    }

    Heap& heap_;
    Hand& hand_;
    PackLayout layout_;
    std::size_t wide_nodes_ = 0;
    std::size_t bytes_ = 0;
    std::size_t count_ = 0;
    std::array<Ref, max_moves> nodes_;
    std::array<Move, max_moves> moves_;
};

}  // namespace

bool pack_slice(Heap& heap, Ref root, bool has_readers, Hand& hand) noexcept try {
    Slice slice{heap, hand};
    const bool more = slice.plan(root);
    slice.carry_out(has_readers);
    return more;
} catch (const std::bad_alloc&) {
    return false;  // the trie is as good, if slower
}

}  // namespace graftd::trie::fractal
