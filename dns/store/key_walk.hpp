// Goes through the keys of one version of a zone or a list, in order and in slices.
//
// A live version is read under a ReadGuard of its own for each slice, so that a walk of any length holds up
// neither grace periods nor changes to the rest of the trie. The caller must keep that version from changing.
#pragma once

#include <functional>
#include <string>

#include "dns/wire/bytes.hpp"
#include "trie/fractal/view.hpp"
#include "trie/rcu.hpp"

namespace graftd::dns {

class KeyWalk {
public:
    static constexpr std::size_t keys_per_slice = 2048;

    using Open = std::function<trie::View(const trie::rcu::ReadGuard&)>;
    using Visitor = trie::FunctionRef<void(Bytes key, trie::Chain chain)>;

    explicit KeyWalk(Open open) noexcept : open_{std::move(open)} {}
    // Of a version that only this thread can change.
    explicit KeyWalk(trie::View version = {})
        : open_{[version](const trie::rcu::ReadGuard&) { return version; }} {}

    [[nodiscard]] trie::View open(const trie::rcu::ReadGuard& guard) const { return open_(guard); }

    // `visit` must not wait. `after_slice` may, as it is called outside the guard.
    void for_each(Visitor visit, const std::function<void()>& after_slice = {}) const;

private:
    Open open_;
};

// How two versions differ.
struct VersionDiff {
    // What is under a key, as people read it. Two are the same if their identities are.
    struct Line {
        std::string identity;
        std::string text;
    };
    using Describe = trie::FunctionRef<std::vector<Line>(Bytes key, trie::Chain chain)>;

    [[nodiscard]] static VersionDiff between(const KeyWalk& before, trie::View after, Describe describe);

    // Key by key: each line that goes, after a "-", then each that comes, after a "+".
    std::string text;
    std::size_t added = 0;
    std::size_t deleted = 0;
};

}  // namespace graftd::dns
