#include "trie/fractal/heap.hpp"

#include <memory>
#include <stdexcept>

#include "trie/fractal/leaf_block.hpp"
#include "trie/fractal/node.hpp"

namespace graftd::trie::fractal {

// The Refs follow it in memory.
struct Receipt {
    // written: the blocks still count as live. retired: they and the receipt count as retired. whole_tree:
    // the one Ref is a root, and all under it goes too.
    enum class State : std::uint8_t { written, retired, whole_tree };

    Receipt* next;
    std::uint32_t count;
    State state;

    [[nodiscard]] static std::size_t size_for(std::size_t refs) noexcept {
        return sizeof(Receipt) + refs * sizeof(Ref);
    }
    [[nodiscard]] std::span<Ref> refs() noexcept { return {reinterpret_cast<Ref*>(this + 1), count}; }
    [[nodiscard]] ArenaBlock block() noexcept {
        return {this, size_for(count), state == State::retired ? Account::retired : Account::nodes};
    }
};

namespace {

// The size of a dropped tree is not known until it is freed, so these are bounded by their number.
constexpr std::size_t max_retired_trees = 16;

// A node's size is in its Ref, but a value's is in its header, so this must come before the block is freed.
ArenaBlock block_of(Ref ref) noexcept {
    if (ref.is_node()) return {node_base(ref), node_size(ref.kind()), Account::nodes};
    return {ref.address() - LeafBlock::room(ref), LeafBlock::size(ref),
            ref.kind() == Kind::leaf ? Account::leaves : Account::nodes};
}

// Frees blocks some at a time, to take the arena's lock seldom and briefly.
class Freeing {
public:
    explicit Freeing(Arena& arena) noexcept : arena_{arena} {}
    // A large tree is likely to have been replaced, and its successor to be replaced in turn. If each filled
    // the gaps that the last one left, ever more slabs would be shared by two versions and never come free.
    ~Freeing() {
        flush();
        if (tree_blocks_ >= large_tree) arena_.close_crowded_slabs();
    }
    Freeing(const Freeing&) = delete;
    Freeing& operator=(const Freeing&) = delete;

    void add(const ArenaBlock& block) noexcept {
        if (count_ == blocks_.size()) flush();
        blocks_[count_++] = block;
    }

    // A block is added after all that it points to, since any add() may free what was added before. The
    // recursion is as deep as the longest key.
    void add_tree(Ref root) noexcept {
        if (root.is_node()) {
            for_each_child(root, [](std::uint8_t, Ref below) { __builtin_prefetch(below.address()); });
            for_each_child(root, [&](std::uint8_t, Ref below) { add_tree(below); });
            if (const Ref value = own(root)) add_tree(value);
        } else if (root.kind() == Kind::chain) {
            for (const Leaf& leaf : Chain{root}) add(block_of(Ref{&leaf, Kind::leaf}));
        }
        add(block_of(root));
        ++tree_blocks_;
    }

private:
    static constexpr std::size_t batch_size = 64;
    static constexpr std::size_t large_tree = 4096;  // blocks

    void flush() noexcept { arena_.free(std::span{blocks_}.first(std::exchange(count_, 0))); }

    Arena& arena_;
    std::array<ArenaBlock, batch_size> blocks_;
    std::size_t count_ = 0;
    std::size_t tree_blocks_ = 0;
};

}  // namespace

Heap::Heap(GroupOptions options)
    : key_size_{options.key_size},
      retired_limit_{options.retired_limit},
      pack_from_{options.pack_from},
      arena_{std::move(options.may_allocate)} {
    if (key_size_ > max_key_size)
        throw std::length_error{"a group's key size is over the limit of 1024 bytes"};
}

bool Heap::wants_packing() const noexcept {
    const GroupMemory memory = arena_.memory();
    // Only packs have vacant bytes, and each has some: its header.
    return memory.nodes >= pack_from_ || memory.vacant > 0;
}

void Heap::free(std::span<const Ref> blocks) noexcept {
    Freeing freeing{arena_};
    for (const Ref ref : blocks) freeing.add(block_of(ref));
}

void Heap::free_tree(Ref root) noexcept {
    if (root) Freeing{arena_}.add_tree(root);
}

Receipt* Heap::write_receipt(std::span<const Ref> blocks, Receipt* others) {
    if (blocks.empty()) return others;
    auto* receipt = new (arena_.allocate(Receipt::size_for(blocks.size()), Account::nodes))
        Receipt{others, static_cast<std::uint32_t>(blocks.size()), Receipt::State::written};
    std::ranges::uninitialized_copy(blocks, receipt->refs());
    return receipt;
}

void Heap::retire(Receipt* receipts) noexcept {
    if (receipts == nullptr) return;
    std::size_t node_bytes = 0;
    std::size_t leaf_bytes = 0;
    const auto count = [&](const ArenaBlock& block) {
        (block.account == Account::leaves ? leaf_bytes : node_bytes) += Arena::rounded(block.size);
    };
    Receipt* last = nullptr;
    for (Receipt* receipt = receipts; receipt != nullptr; receipt = receipt->next) {
        for (const Ref ref : receipt->refs()) count(block_of(ref));
        count(receipt->block());
        receipt->state = Receipt::State::retired;
        last = receipt;
    }
    arena_.count_as_retired(node_bytes, leaf_bytes);
    // The accounts are moved first: once the receipts are queued, another thread may free them at any time.
    enqueue(receipts, last);
    keep_within_limit();
}

void Heap::redeem(Receipt* receipts) noexcept {
    Freeing freeing{arena_};
    while (receipts != nullptr) {
        // The link is read first, as the receipt is freed along with its blocks.
        Receipt& receipt = *std::exchange(receipts, receipts->next);
        for (const Ref ref : receipt.refs()) {
            if (receipt.state == Receipt::State::whole_tree) {
                freeing.add_tree(ref);
                --retired_trees_;
                continue;
            }
            ArenaBlock block = block_of(ref);
            if (receipt.state == Receipt::State::retired) block.account = Account::retired;
            freeing.add(block);
        }
        freeing.add(receipt.block());
    }
}

void Heap::discard(Receipt* receipts) noexcept {
    Freeing freeing{arena_};
    while (receipts != nullptr) freeing.add(std::exchange(receipts, receipts->next)->block());
}

void Heap::retire_tree(Ref root) noexcept {
    if (!root) return;
    Receipt* receipt = nullptr;
    try {
        // One Ref stands for the tree, so dropping it takes constant time here. Whoever frees it does the
        // walk.
        receipt = write_receipt({&root, 1});
    } catch (const std::bad_alloc&) {
        // Inside a guard there is no waiting either: the tree then stays until the group goes.
        if (rcu::current_section() != 0) return;
        rcu::synchronize();
        free_tree(root);
        return;
    }
    receipt->state = Receipt::State::whole_tree;
    ++retired_trees_;
    enqueue(receipt, receipt);
    keep_within_limit();
}

void Heap::reclaim() noexcept {
    // One barrier ends the grace period under way, which starts the next for what was waiting.
    for (int round = 0; round < 2; ++round) {
        if (const std::scoped_lock lock{mutex_}; !keep_alive_) return;
        rcu::barrier();
    }
}

void Heap::enqueue(Receipt* first, Receipt* last) noexcept {
    const std::scoped_lock lock{mutex_};
    last->next = std::exchange(waiting_, first);
    if (!keep_alive_) start_grace_period();
}

// Called under the lock. The heap holds itself, since the last Group may go before the callback runs.
void Heap::start_grace_period() noexcept {
    in_grace_ = std::exchange(waiting_, nullptr);
    keep_alive_ = shared_from_this();
    rcu::defer(*this, [](Deferred* self) noexcept { static_cast<Heap*>(self)->end_grace_period(); });
}

void Heap::end_grace_period() noexcept {
    std::shared_ptr<Heap> self;  // may be the last owner, so it must outlive the lock
    std::unique_lock lock{mutex_};
    // Null if a writer over the limit has taken them. keep_alive_ stays set while they are freed, so that
    // reclaim() still waits and no second grace period starts.
    Receipt* due = std::exchange(in_grace_, nullptr);
    lock.unlock();
    redeem(due);
    lock.lock();
    self = std::move(keep_alive_);
    if (waiting_ != nullptr) start_grace_period();
}

// Does the reclaiming thread's work when that falls behind, which also slows the writer to the readers' pace.
void Heap::keep_within_limit() noexcept {
    const bool over = arena_.memory().retired > retired_limit_ || retired_trees_ > max_retired_trees;
    // Inside a guard, the grace period would wait for this very thread.
    if (!over || rcu::current_section() != 0) return;
    std::unique_lock lock{mutex_};
    // Taken before the wait begins, so all of it was unlinked before this grace period. What other writers
    // retire meanwhile is left to the next.
    const std::array due{std::exchange(in_grace_, nullptr), std::exchange(waiting_, nullptr)};
    lock.unlock();
    rcu::synchronize();
    for (Receipt* receipts : due) redeem(receipts);
}

}  // namespace graftd::trie::fractal

namespace graftd::trie {

Group::Group(GroupOptions options) : heap_{std::make_shared<fractal::Heap>(std::move(options))} {}

GroupMemory Group::memory() const noexcept {
    return heap_->arena().memory();
}

void Group::reclaim() const noexcept {
    heap_->reclaim();
}

}  // namespace graftd::trie
