// The changes to one key's chain.
#include <algorithm>
#include <stdexcept>

#include "trie/fractal/hub.hpp"
#include "trie/fractal/leaf_block.hpp"
#include "trie/fractal/pack.hpp"
#include "trie/fractal/site.hpp"
#include "trie/fractal/trie.hpp"

namespace graftd::trie {
namespace {

using fractal::Kind;
using fractal::Ref;

// Builds the next version of a key's chain, leaf by leaf, and puts it in the place of the present one.
// Readers keep the old chain until commit(), and destroying this before then frees the leaves that it added.
class ChainChange {
public:
    ChainChange(Writer& writer, Key key) noexcept
        : key_{key},
          site_{writer.writer_view().root(), key, fractal::Site::Of::value},
          change_{writer},
          leaves_{change_.resource()} {}

    [[nodiscard]] Chain present() const noexcept { return Chain{site_.found()}; }

    void keep(const Leaf& leaf) { leaves_.push(Ref{&leaf, Kind::leaf}); }
    void drop(const Leaf& leaf) { change_.drop(Ref{&leaf, Kind::leaf}); }

    // Only a leaf that is `alone` needs the key's tail. Otherwise the chain's block has it.
    const Leaf& add(const Value& value, bool alone) {
        if (value.size() > max_value_size) throw std::length_error{"a value is over the limit of 16 MiB"};
        const Ref added = change_.new_value(Kind::leaf, key_, alone ? site_.tail_size() : 0, value.size());
        const Leaf& leaf = fractal::LeafBlock::of(added);
        value.write_to(leaf.mutable_value());
        leaves_.push(added);
        return leaf;
    }

    void commit() {
        if (leaves_.refs().size() > max_chain_length) {
            throw std::length_error{"a chain is over the limit of 65536 leaves"};
        }
        // A chain's block is always replaced. A lone leaf has none, and the caller has kept or dropped the
        // leaf itself.
        if (site_.found().kind() == Kind::chain) change_.drop(site_.found());
        site_.put(change_, fractal::Builder{change_}.chain(key_, site_.tail_size(), leaves_.refs()));
        change_.commit();
    }

private:
    Key key_;
    fractal::Site site_;
    fractal::Change change_;
    fractal::RefList leaves_;
};

}  // namespace

void Writer::check_unlocked() const {
    if (locked_)
        throw std::logic_error{
            "a trie with an open edit, or an edit that is published or over, cannot be changed"};
}

void Writer::admit(Key key) {
    check_unlocked();
    if (key.size() > max_key_size) throw std::length_error{"a key is over the limit of 1024 bytes"};
    if (key.size() != group_.heap().key_size().value_or(key.size())) {
        throw std::length_error{"a key is not of its group's fixed size"};
    }
    // It is only an upper bound, so it needs no undoing if the change fails or the key is erased.
    longest_key_ = std::max(longest_key_, key.size());
}

void Writer::commit_insertion(Key key, FunctionRef<void()> commit) {
    // Sampling finds the nodes that matter: the more insertions pass through one, the sooner it is looked at.
    if (++insertions_ % fractal::insertions_per_hub_check != 0) {
        commit();
    } else {
        // The caller's key may lie in a leaf that the change frees.
        std::array<std::uint8_t, max_key_size> copy;
        std::ranges::copy(key, copy.begin());
        commit();
        fractal::promote_hub(*this, Key{copy}.first(key.size()));
    }
    keep_packed();
}

// An edit leaves this to its trie. However large it was, the rest of this round and one more make up for it.
void Writer::keep_packed() noexcept {
    if (draft_ != nullptr || churn_ < fractal::churn_per_slice) return;
    // The debt is dropped even if the group is too small to pack, so it does not pile up for later.
    std::size_t slices = std::exchange(churn_, 0) / fractal::churn_per_slice;
    fractal::Heap& heap = group_.heap();
    for (int rounds_ended = 0; slices > 0 && rounds_ended < 2 && heap.wants_packing(); --slices) {
        if (!fractal::pack_slice(heap, root(), exposed_, pack_hand_)) ++rounds_ended;
    }
}

const Leaf& Writer::append(Key key, Value value) {
    admit(key);
    ChainChange chain{*this, key};
    for (const Leaf& leaf : chain.present()) chain.keep(leaf);
    const Leaf& added = chain.add(value, chain.present().empty());
    commit_insertion(key, [&] { chain.commit(); });
    return added;
}

const Leaf* Writer::insert(Key key, Value value) {
    admit(key);
    ChainChange chain{*this, key};
    if (chain.present()) return nullptr;
    const Leaf& added = chain.add(value, true);
    commit_insertion(key, [&] { chain.commit(); });
    return &added;
}

const Leaf& Writer::assign(Key key, Value value) {
    admit(key);
    ChainChange chain{*this, key};
    for (const Leaf& leaf : chain.present()) chain.drop(leaf);
    const Leaf& added = chain.add(value, true);
    commit_insertion(key, [&] { chain.commit(); });
    return added;
}

void Writer::assign(Key key, std::span<const Value> values) {
    admit(key);
    ChainChange chain{*this, key};
    for (const Leaf& leaf : chain.present()) chain.drop(leaf);
    for (const Value& value : values) chain.add(value, values.size() == 1);
    commit_insertion(key, [&] { chain.commit(); });
}

const Leaf* Writer::replace(Key key, const Leaf& old, Value value) {
    admit(key);
    ChainChange chain{*this, key};
    const Leaf* added = nullptr;
    for (const Leaf& leaf : chain.present()) {
        if (&leaf == &old) {
            chain.drop(leaf);
            added = &chain.add(value, chain.present().size() == 1);
        } else {
            chain.keep(leaf);
        }
    }
    if (added != nullptr) chain.commit();
    return added;
}

bool Writer::erase(Key key) {
    return erase_if(key, [](const Leaf&) { return true; }) > 0;
}

bool Writer::erase(Key key, const Leaf& leaf) {
    return erase_if(key, [&](const Leaf& stored) { return &stored == &leaf; }) > 0;
}

std::size_t Writer::erase_if(Key key, FunctionRef<bool(const Leaf&)> unwanted) {
    check_unlocked();
    // Such a key cannot be stored, and a Site has no room for its path.
    if (key.size() > max_key_size) return 0;
    ChainChange chain{*this, key};
    std::size_t erased = 0;
    for (const Leaf& leaf : chain.present()) {
        if (unwanted(leaf)) {
            chain.drop(leaf);
            ++erased;
        } else {
            chain.keep(leaf);
        }
    }
    if (erased == 0) return 0;
    chain.commit();
    keep_packed();
    return erased;
}

}  // namespace graftd::trie
