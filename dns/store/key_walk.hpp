// Goes through the keys of one version of a zone or a list, in order and in slices.
//
// A live version is read under a ReadGuard of its own for each slice, so that a walk of any length holds up
// neither grace periods nor changes to the rest of the trie. The caller must keep that version from changing.
//
// `Cursor` is trie::Cursor, or one like it for data that has a layout of its own within the trie.
#pragma once

#include <functional>

#include "dns/wire/bytes.hpp"
#include "trie/fractal/cursor.hpp"
#include "trie/rcu.hpp"

namespace graftd::dns {

class KeyWalk {
public:
    static constexpr std::size_t keys_per_slice = 2048;

    using Open = std::function<trie::View(const trie::rcu::ReadGuard&)>;

    explicit KeyWalk(Open open) noexcept : open_{std::move(open)} {}
    // Of a version that only this thread can change.
    explicit KeyWalk(trie::View version = {})
        : open_{[version](const trie::rcu::ReadGuard&) { return version; }} {}

    [[nodiscard]] trie::View open(const trie::rcu::ReadGuard& guard) const { return open_(guard); }

    // `visit` must not wait. `after_slice` may, as it is called outside the guard.
    template <typename Cursor = trie::Cursor>
    void for_each(const auto& visit, const std::function<void()>& after_slice = {}) const {
        Buffer next_key;
        for (bool has_more = true; has_more;) {
            {
                const trie::rcu::ReadGuard guard;
                Cursor cursor{open_(guard)};
                cursor.seek(trie::Relation::greater_equal, next_key);
                for (std::size_t count = 0; cursor && count < keys_per_slice; ++count, cursor.next()) {
                    const auto [key, held] = *cursor;
                    visit(key, held);
                }
                has_more = static_cast<bool>(cursor);
                if (has_more) next_key.assign(cursor.key().begin(), cursor.key().end());
            }
            if (after_slice) after_slice();
        }
    }

private:
    Open open_;
};

}  // namespace graftd::dns
