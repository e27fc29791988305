// One change to a trie, as a transaction: first allocate and build out of sight, then publish.
//
// Until commit() nothing that existed has been written, so dropping a Change undoes it.
#pragma once

#include <memory_resource>
#include <unordered_set>
#include <vector>

#include "trie/fractal/heap.hpp"
#include "trie/fractal/node.hpp"
#include "trie/fractal/trie.hpp"

namespace graftd::trie::fractal {

// Lets containers draw on an arena, so that bookkeeping is counted and refused like everything else.
class ArenaResource final : public std::pmr::memory_resource {
public:
    explicit ArenaResource(Arena& arena) noexcept : arena_{arena} {}

private:
    // The arena aligns to 8 bytes, which is all that the containers here need.
    void* do_allocate(std::size_t size, std::size_t /*alignment*/) override {
        return arena_.allocate(size, Account::nodes);
    }
    void do_deallocate(void* address, std::size_t size, std::size_t /*alignment*/) override {
        arena_.free({address, size, Account::nodes});
    }
    [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override {
        return this == &other;
    }

    Arena& arena_;
};

// A list that allocates only when it outgrows what nearly every change needs.
class RefList {
public:
    explicit RefList(std::pmr::memory_resource& resource) noexcept : spilled_{&resource} {}

    // After this, one push() cannot fail.
    void make_room() {
        if (count_ == capacity()) spill();
    }
    void push(Ref ref) {
        make_room();
        data()[count_++] = ref;
    }
    void clear() noexcept { count_ = 0; }
    [[nodiscard]] std::span<Ref> refs() noexcept { return {data(), count_}; }

private:
    static constexpr std::size_t usual_size = 16;

    [[nodiscard]] Ref* data() noexcept { return spilled_.empty() ? usual_.data() : spilled_.data(); }
    [[nodiscard]] std::size_t capacity() const noexcept { return std::max(usual_size, spilled_.size()); }
    void spill();

    std::array<Ref, usual_size> usual_;
    std::pmr::vector<Ref> spilled_;
    std::size_t count_ = 0;
};

// What an open Edit has done so far.
class Draft {
public:
    explicit Draft(Heap& heap) : heap_{heap}, resource_{heap.arena()}, fresh_{&resource_} {}
    // Frees what was made and keeps what was replaced, unless take_replaced() came first.
    ~Draft();
    Draft(const Draft&) = delete;
    Draft& operator=(const Draft&) = delete;

    // Whether the edit made this block, which no reader can then have seen.
    [[nodiscard]] bool made(Ref ref) const noexcept { return fresh_.contains(identity(ref)); }

    // Takes note of one change, all or nothing. Returns those of `dropped` that can be freed at once.
    [[nodiscard]] std::span<const Ref> record(std::span<const Ref> created, std::span<Ref> dropped);

    // Hands what was made over to the trie, and returns what it replaces.
    [[nodiscard]] Receipt* take_replaced() noexcept;

private:
    // A block is named by Refs with different leads and flags as it is rehung. Address and kind do not
    // change, and are enough to free it.
    [[nodiscard]] static Word identity(Ref ref) noexcept { return Ref{ref.address(), ref.kind()}.word(); }

    Heap& heap_;
    ArenaResource resource_;
    std::pmr::unordered_set<Word> fresh_;
    // Blocks of the trie that the edit's version no longer has. They stay in use until it is published, and
    // for good if it is cancelled.
    Receipt* replaced_ = nullptr;
};

class Change {
public:
    explicit Change(Writer& writer) noexcept;
    ~Change();
    Change(const Change&) = delete;
    Change& operator=(const Change&) = delete;

    // A zeroed node, its Ref pointing `lead_room` bytes into it.
    [[nodiscard]] Ref new_node(Kind kind, std::size_t lead_room);
    // A leaf or chain block that keeps at least the last `tail` bytes of `key`. Its Ref has no lead.
    [[nodiscard]] Ref new_value(Kind kind, Key key, std::size_t tail, std::size_t value_size);

    [[nodiscard]] std::pmr::memory_resource& resource() noexcept { return resource_; }

    // The block, alone, will be out of the trie once the change is published.
    // What it points to is not dropped with it: a node's children usually pass to its copy.
    void drop(Ref ref) {
        dropped_.push(ref);
        if (ref.is_node()) ++writer_.churn_;
    }

    // An edit writes only to its own copies.
    // So the first change under a node copies it and all above it, and later ones change those copies in
    // place.
    [[nodiscard]] bool may_write(Ref node) const noexcept {
        return writer_.draft_ == nullptr || writer_.draft_->made(node);
    }

    // The stores that publish the change. commit() makes them in this order.
    void store(Word& word, Word value) noexcept;
    void store_root(Ref root) noexcept { new_root_ = root; }
    // Last, the other side of a swap.
    void store_root_of(Writer& partner, Ref root) noexcept {
        partner_ = &partner;
        partner_root_ = root;
    }

    // For a change that takes in blocks from a trie with readers of its own.
    void expect_readers() noexcept { readers_ = true; }

    // Throws std::bad_alloc before the first store or not at all.
    void commit();

private:
    struct Store {
        Word* word;
        Word value;
    };
    static constexpr std::size_t max_stores = 3;  // a bitmap word, a slot and a key word

    void publish() noexcept;

    Writer& writer_;
    Heap& heap_;
    bool readers_;
    ArenaResource resource_;
    // Freed by the destructor, unless the change was published.
    RefList created_;
    // Freed or retired by commit(), and otherwise left alone.
    RefList dropped_;
    std::array<Store, max_stores> stores_;
    std::size_t store_count_ = 0;
    std::optional<Ref> new_root_;
    Writer* partner_ = nullptr;
    Ref partner_root_{};
};

}  // namespace graftd::trie::fractal
