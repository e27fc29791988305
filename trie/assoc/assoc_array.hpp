// A registry of shared, immutable objects that carry their own keys.
//
// Readers: any number, each inside a ReadGuard. They never wait and never allocate. A View is one
//   version of the array, however many changes are applied meanwhile.
// Writers: one at a time, with one Edit open at a time. A reader sees all of an edit or none of it.
// Lifetime: a View and its pointers die with the guard; share() outlives it. The array lets go of a
//   removed object after a grace period, on the reclaiming thread. It must outlive its readers and edits.
#pragma once

#include <atomic>
#include <cassert>
#include <functional>
#include <stdexcept>

#include "trie/assoc/tree.hpp"
#include "trie/rcu.hpp"
#include "trie/section_stamp.hpp"

namespace graftd::trie {

// `key_of` is a function or member of T that yields its key, as bytes that live as long as the object.
template <typename T, auto key_of = &T::key>
class AssocArray {
    // Owns a root for the readers, who take no reference. An edit allocates it at the start, so that apply()
    // has nothing to allocate.
    struct Version : rcu::Deferred {
        assoc::Tree tree;
    };

public:
    using Key = assoc::KeyBytes;
    using Pointer = std::shared_ptr<const T>;

    class View {
    public:
        [[nodiscard]] std::size_t size() const noexcept { return root() == nullptr ? 0 : root_->size; }

        [[nodiscard]] const T* find(Key key) const noexcept {
            const assoc::Object* object = assoc::find(root(), *indexer_, key);
            return object == nullptr ? nullptr : static_cast<const T*>(object->get());
        }

        // The object as an owning pointer: to keep, or to put in another array.
        [[nodiscard]] Pointer share(Key key) const noexcept {
            const assoc::Object* object = assoc::find(root(), *indexer_, key);
            return object == nullptr ? nullptr : std::static_pointer_cast<const T>(*object);
        }

        // Shows each object once, in no order. A visitor that returns bool stops the walk with false.
        template <typename Visitor>
        void for_each(Visitor&& visitor) const {
            assoc::walk(root(), [&](const void* object) {
                if constexpr (std::is_void_v<std::invoke_result_t<Visitor&, const T&>>) {
                    visitor(*static_cast<const T*>(object));
                    return true;
                } else {
                    return visitor(*static_cast<const T*>(object));
                }
            });
        }

        [[nodiscard]] std::expected<assoc::Census, std::string_view> audit() const {
            return assoc::audit(root(), *indexer_);
        }

    private:
        friend AssocArray;
        View(const Version* version, const assoc::Indexer& indexer, rcu::SectionStamp stamp = {}) noexcept
            : stamp_{stamp}, root_{version == nullptr ? nullptr : version->tree.get()}, indexer_{&indexer} {}

        [[nodiscard]] const assoc::Node* root() const noexcept {
            stamp_.check();
            return root_;
        }

        [[no_unique_address]] rcu::SectionStamp stamp_;
        const assoc::Node* root_;
        const assoc::Indexer* indexer_;
    };

    // An edit script: any number of steps, prepared out of readers' sight. A step that throws leaves the
    // script as it was. Applying or cancelling cannot fail, and ends it. Destruction cancels.
    class Edit {
    public:
        explicit Edit(AssocArray& array) : array_{&array}, next_{std::make_unique<Version>()} {
            if (array.editing_) throw std::logic_error{"an associative array takes one edit at a time"};
            if (const Version* current = array.current_.load()) next_->tree = current->tree;
            array.editing_ = true;
        }
        Edit(Edit&&) noexcept = default;
        Edit& operator=(Edit&&) = delete;
        ~Edit() { cancel(); }

        // Replaces any object with the same key. Throws std::length_error past assoc::max_key_size.
        void insert(Pointer object) {
            assert(object != nullptr);
            if (key_bytes(object.get()).size() > assoc::max_key_size) {
                throw std::length_error{"the key is too long for an associative array"};
            }
            next_->tree = assoc::with(next_->tree, array_->indexer_, std::move(object));
        }

        bool erase(Key key) {
            if (view().find(key) == nullptr) return false;
            next_->tree = assoc::without(next_->tree, array_->indexer_, key);
            return true;
        }

        void clear() noexcept { next_->tree = nullptr; }

        // Asks `keep` once about each object, packs the survivors, and counts the rest.
        template <typename Predicate>
        std::size_t gc(Predicate&& keep) {
            const std::size_t before = view().size();
            next_->tree = assoc::filtered(next_->tree, array_->indexer_, [&](const void* object) {
                return keep(*static_cast<const T*>(object));
            });
            return before - view().size();
        }

        // The array as it would be. Valid until the next step.
        [[nodiscard]] View view() const noexcept { return {next_.get(), array_->indexer_}; }

        void apply() noexcept {
            assert(next_ != nullptr);
            array_->editing_ = false;
            // Pairs with the acquire load in view(), so a reader sees finished nodes. Deleting the old
            // version frees only what the new one does not share.
            if (Version* old = array_->current_.exchange(next_.release(), std::memory_order_acq_rel)) {
                rcu::defer(*old, [](rcu::Deferred* work) noexcept { delete static_cast<Version*>(work); });
            }
        }

        void cancel() noexcept {
            if (next_) array_->editing_ = false;
            next_.reset();
        }

    private:
        AssocArray* array_;
        std::unique_ptr<Version> next_;
    };

    explicit AssocArray(assoc::HashFunction hash = siphash) : indexer_{key_bytes, hash, random_sip_key()} {}
    ~AssocArray() { delete current_.load(); }
    AssocArray(const AssocArray&) = delete;
    AssocArray& operator=(const AssocArray&) = delete;

    [[nodiscard]] View view(const rcu::ReadGuard& /*proof*/) const noexcept {
        return {current_.load(std::memory_order_acquire), indexer_, rcu::SectionStamp::current()};
    }
    View view(const rcu::ReadGuard&&) const = delete;

    // For the writer, who needs no guard. Valid until the next apply().
    [[nodiscard]] View writer_view() const noexcept {
        return {current_.load(std::memory_order_acquire), indexer_};
    }

    // Throws std::logic_error if another edit is open: applying both would lose the first.
    [[nodiscard]] Edit edit() { return Edit{*this}; }

private:
    static Key key_bytes(const void* object) noexcept {
        static_assert(std::ranges::borrowed_range<std::invoke_result_t<decltype(key_of), const T&>>,
                      "key_of must yield a view or a reference, not a copy");
        const auto bytes = std::as_bytes(std::span{std::invoke(key_of, *static_cast<const T*>(object))});
        return {reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size()};
    }

    const assoc::Indexer indexer_;
    std::atomic<Version*> current_{nullptr};
    bool editing_ = false;
};

}  // namespace graftd::trie
