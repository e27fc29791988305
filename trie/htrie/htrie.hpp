// A burst hash trie: a map of fixed capacity that every thread reads and changes without locks.
//
// Threads: each takes a Handle and works through it. A handle serves one thread at a time, may move
//   between threads, holds up nobody while idle, and must be gone before the trie is closed.
// Atomicity: an operation on one key takes effect at one instant. Walks are not snapshots, but see
//   exactly once each key that is present throughout.
// Callbacks: those of visit, update and erase_if must not use the handle that calls them.
// Memory: only open, close, audit, handle and for_each use the heap.
#pragma once

#include <bit>
#include <cstring>
#include <type_traits>
#include <utility>

#include "trie/htrie/raw.hpp"

namespace graftd::trie {

template <typename Key, typename Record>
class HTrie {
    static_assert(std::has_unique_object_representations_v<Key>, "keys are compared as bytes: no padding");
    static_assert(std::is_trivially_copyable_v<Record> && alignof(Record) <= alignof(std::max_align_t));
    static_assert(sizeof(Key) <= htrie::max_key_size && sizeof(Record) <= htrie::max_record_size);

    using Data = htrie::RawHandle::Data;

public:
    using Result = std::expected<void, htrie::Refusal>;

    // Whether records lie in the buckets. If not, each keeps its address until it is replaced or erased.
    static constexpr bool in_place = sizeof(Key) + sizeof(Record) <= htrie::max_in_place;

    class Handle {
    public:
        // Among duplicates, find, visit, update and assign all take the same, unspecified one.
        [[nodiscard]] std::optional<Record> find(const Key& key) noexcept {
            std::optional<Record> found;
            raw_.visit(bytes(key), [&](Data record) { found = load<Record>(record); });
            return found;
        }

        // Calls `visitor(const Record&)` if the key is there, without copying a large record.
        template <typename Visitor>
        bool visit(const Key& key, Visitor&& visitor) {
            return raw_.visit(bytes(key), [&](Data record) {
                if constexpr (in_place) {
                    visitor(load<Record>(record));
                } else {
                    visitor(*reinterpret_cast<const Record*>(record));
                }
            });
        }

        // Atomic read-modify-write. `change(std::optional<Record>)` returns the record to store, or
        // std::nullopt to leave things alone. It may be called several times; the last call counts.
        template <typename Change>
        Result update(const Key& key, Change&& change) {
            std::optional<Record> next;
            return raw_.update(bytes(key), [&](Data current) {
                next = change(current ? std::optional{load<Record>(current)} : std::nullopt);
                return next ? bytes(*next) : nullptr;
            });
        }

        // Inserts or replaces.
        Result assign(const Key& key, const Record& record) noexcept {
            return raw_.update(bytes(key), [&](Data) { return bytes(record); });
        }

        // Adds a record beside any that the key has.
        Result append(const Key& key, const Record& record) noexcept {
            return raw_.append(bytes(key), bytes(record));
        }

        // Removes all of the key's records, and counts them.
        std::expected<std::size_t, htrie::Refusal> erase(const Key& key) noexcept {
            return raw_.erase(bytes(key));
        }

        // Removes the entries for which `doomed(key, record)` holds, and counts them. It may be asked
        // again about an entry; a record that changed after the verdict is never removed on its strength.
        // Entries whose removal meets Refusal::no_memory stay.
        template <typename Predicate>
        std::size_t erase_if(Predicate&& doomed) {
            return raw_.erase_if(typed(doomed));
        }

        // The same for the next few chains of buckets, in bounded time.
        template <typename Predicate>
        std::size_t erase_if(htrie::Sweep& sweep, std::size_t chains, Predicate&& doomed) {
            return raw_.erase_if(sweep, chains, typed(doomed));
        }

        // Calls `visitor(key, record)` for every entry, or for those of one key, in no order.
        template <typename Visitor>
        void for_each(Visitor&& visitor) {
            raw_.for_each(typed(visitor));
        }
        template <typename Visitor>
        void for_each(const Key& key, Visitor&& visitor) {
            raw_.for_each(bytes(key), typed(visitor));
        }

    private:
        friend HTrie;
        explicit Handle(htrie::RawHandle raw) noexcept : raw_{std::move(raw)} {}

        htrie::RawHandle raw_;
    };

    // Fails, with the cause, on impossible options and on a file that cannot be opened, locked or given
    // its room. A file that cannot be believed is started afresh, and origin() says why.
    [[nodiscard]] static std::expected<HTrie, std::string> open(const htrie::Options& options = {}) {
        auto raw = htrie::RawTrie::open(sizeof(Key), sizeof(Record), options);
        if (!raw) return std::unexpected(std::move(raw.error()));
        return HTrie{std::move(*raw)};
    }

    // Nothing if all handles are out. Handles stay valid when the trie is moved.
    [[nodiscard]] std::optional<Handle> handle() {
        auto raw = raw_.handle();
        if (!raw) return std::nullopt;
        return Handle{std::move(*raw)};
    }

    [[nodiscard]] htrie::Origin origin() const noexcept { return raw_.origin(); }
    [[nodiscard]] std::size_t size() const noexcept { return raw_.size(); }
    [[nodiscard]] std::size_t capacity() const noexcept { return raw_.capacity(); }

    // Checks every invariant, and that no block has leaked. No handle may be in use meanwhile.
    [[nodiscard]] std::expected<htrie::Census, std::string> audit() const { return raw_.audit(); }

    // Saves the file and ends the trie's use. The destructor does the same, but cannot report a failure.
    std::expected<void, std::string> close() { return raw_.close(); }

private:
    explicit HTrie(htrie::RawTrie raw) noexcept : raw_{std::move(raw)} {}

    template <typename T>
    static Data bytes(const T& value) noexcept {
        return reinterpret_cast<Data>(std::addressof(value));
    }

    template <typename T>
    static T load(Data data) noexcept {
        std::array<std::uint8_t, sizeof(T)> copy;
        std::memcpy(copy.data(), data, sizeof(T));
        return std::bit_cast<T>(copy);
    }

    template <typename Function>
    static auto typed(Function& function) noexcept {
        return [&function](Data key, Data record) { return function(load<Key>(key), load<Record>(record)); };
    }

    htrie::RawTrie raw_;
};

}  // namespace graftd::trie
