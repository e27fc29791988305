// The Fractal Trie: an ordered map from byte strings to chains of byte blocks.
//
// Readers: any number, through view(guard). They never wait and never allocate.
// Writers: one at a time for each trie. A reader sees all of a change or none of it.
// Failure: a change that throws has changed nothing. It throws std::bad_alloc; std::length_error for a key,
//   value or chain past the limits of key.hpp or a key that is not of the group's size; std::logic_error
//   if the trie has an open Edit; or whatever the caller's own function threw.
#pragma once

#include <atomic>
#include <expected>
#include <vector>

#include "trie/fractal/cursor.hpp"
#include "trie/fractal/group.hpp"
#include "trie/rcu.hpp"

namespace graftd::trie {

namespace fractal {
class Change;
class Draft;
}  // namespace fractal

// Where a round of the trie goes on: the key that the next slice starts from. Empty at the start of a round.
using Hand = std::vector<std::uint8_t>;

// The changes that can be made key by key, either to a Trie at once or within an Edit.
class Writer {
public:
    Writer(const Writer&) = delete;
    Writer& operator=(const Writer&) = delete;

    // For the writer's own thread, which needs no guard. Valid until the next change.
    [[nodiscard]] View writer_view() const noexcept { return View{root()}; }
    [[nodiscard]] bool empty() const noexcept { return !root(); }
    [[nodiscard]] const Group& group() const noexcept { return group_; }

    // Adds a leaf at the end of the key's chain.
    const Leaf& append(Key key, Value value);
    // Adds a leaf if the key is absent. Returns null, and leaves `value` unused, if it is present.
    const Leaf* insert(Key key, Value value);
    // Replaces the key's whole chain, or adds the key. With no values, erases it.
    const Leaf& assign(Key key, Value value);
    void assign(Key key, std::span<const Value> values);
    // Puts a new leaf in the place of `old`. Returns null if the key's chain does not hold `old`.
    const Leaf* replace(Key key, const Leaf& old, Value value);

    // Each says how much it erased. A key goes with its last leaf.
    bool erase(Key key);
    bool erase(Key key, const Leaf& leaf);
    std::size_t erase_if(Key key, FunctionRef<bool(const Leaf&)> unwanted);

protected:
    explicit Writer(Group group) noexcept : group_{std::move(group)} {}
    ~Writer() = default;

    // Pairs with the release store of every change that replaces the root.
    [[nodiscard]] fractal::Ref root() const noexcept {
        return fractal::Ref::from_word(root_.load(std::memory_order_acquire));
    }

private:
    friend class Trie;
    friend class Edit;
    friend class Batch;
    friend fractal::Change;

    void check_unlocked() const;
    void admit(Key key);
    void commit_insertion(Key key, FunctionRef<void()> commit);
    void keep_packed() noexcept;

    Group group_;
    // The only member that readers touch. All the others belong to the writer.
    std::atomic<std::uint64_t> root_ = 0;
    std::size_t longest_key_ = 0;  // no key is longer
    std::size_t churn_ = 0;        // nodes made or dropped, and not yet paid for by packing
    Hand pack_hand_;
    std::uint32_t insertions_ = 0;
    // Always set in a live trie. A staging trie has it while it holds content that came out of a live one.
    bool exposed_ = false;             // readers may be inside, so freeing takes a grace period
    bool locked_ = false;              // a Trie with an open Edit, or an Edit that is published or over
    fractal::Draft* draft_ = nullptr;  // set in an open Edit
};

enum class GraftError {
    occupied,        // graft found keys at or below the graft point
    other_group,     // the two tries do not share a group
    same_trie,       // a trie cannot be grafted into itself
    fixed_key_size,  // a group with a fixed key size allows only the empty prefix
    key_too_long,    // a grafted key would pass max_key_size
};

struct Collected {
    std::size_t keys_seen = 0;
    std::size_t leaves_erased = 0;
    bool finished = false;  // the slice reached the last key, and the hand is back at the start
};

class Trie final : public Writer {
public:
    enum class Use {
        live,     // has readers
        staging,  // belongs to one thread at a time, and pays nothing for RCU
    };

    // An empty trie owns no memory.
    explicit Trie(Group group = Group{}, Use use = Use::live) noexcept;
    [[nodiscard]] static Trie staging(const Group& group) noexcept { return Trie{group, Use::staging}; }

    // Moving needs both tries to be free of open edits, and `other` to be out of readers' reach.
    Trie(Trie&& other) noexcept;
    Trie& operator=(Trie&& other) noexcept;
    ~Trie() { clear(); }

    [[nodiscard]] View view(const rcu::ReadGuard& /*proof*/) const noexcept {
        return View{root(), rcu::SectionStamp::current()};
    }
    View view(const rcu::ReadGuard&&) const = delete;

    // Empties the trie. Content that readers may be in is left to the reclaiming thread.
    void clear() noexcept;
    // Empties the trie and frees its content on this thread, after one grace period if readers may be in
    // it. Not inside a ReadGuard.
    void drain() noexcept;

    // Shows `unwanted(key, leaf)` every leaf of up to `max_keys` keys, in order from the hand, and erases
    // those that it picks. Readers and other changes may come between slices. If it throws, the keys before
    // the hand are done and the rest are untouched.
    Collected collect(Hand& hand, std::size_t max_keys, FunctionRef<bool(Key, const Leaf&)> unwanted);
    std::size_t collect(FunctionRef<bool(Key, const Leaf&)> unwanted);

    // These three move a sub-trie in one pointer store, in time that does not depend on its size. Its keys
    // gain or lose `prefix`. The caller must be the writer of both tries.

    // Moves all of `source` under `prefix`, where there must be nothing yet.
    [[nodiscard]] std::expected<void, GraftError> graft(Key prefix, Trie& source);
    // Exchanges all that is under `prefix` with all of `other`. Either may be empty.
    [[nodiscard]] std::expected<void, GraftError> graft_swap(Key prefix, Trie& other);
    // Takes out all that is under `prefix`, as a staging trie.
    [[nodiscard]] std::expected<Trie, GraftError> detach(Key prefix);

private:
    fractal::Ref take_content() noexcept;
    std::size_t erase_picked(Key key, Chain chain, FunctionRef<bool(Key, const Leaf&)> unwanted);
    [[nodiscard]] std::expected<void, GraftError> check_graft(Key prefix, Trie& other) const;

    Use use_;
};

// An edit script: any number of changes to a trie, prepared out of sight and published by one pointer
// store. It copies only the nodes on the paths to its changes. Its writer_view() shows the trie as it
// will be. While it is open, the trie takes no other change; destroying it cancels it.
//
// Threads: whoever holds an open edit is the trie's writer. It may pass from thread to thread, by any
// hand-over that orders them. Until it has ended, all other threads read the trie under a guard.
class Edit final : public Writer {
public:
    explicit Edit(Trie& trie);
    Edit(Edit&& other) noexcept;
    ~Edit() { cancel(); }

    // Shows the changes to readers by one pointer store, and does nothing else: it takes no lock and frees
    // nothing. The edit takes no more changes, and stays open. A second call does nothing.
    void publish() noexcept;
    // Publishes if that is still to do, retires what was replaced and ends the edit. It may wait for a grace
    // period and pack the trie, in time that grows with the edit.
    void apply() noexcept;
    // Ends the edit and drops its changes. Published ones cannot be taken back, so then it is apply().
    void cancel() noexcept;

private:
    void end() noexcept;

    // It must outlive the edit, and not be moved while that is open.
    Trie* trie_;
};

}  // namespace graftd::trie
