// The live blocklists, in one Fractal Trie. Each is a sub-trie under a byte of its own, its slot.
//
// Readers: any number. They never wait and never allocate, and see one version of each list in a lookup.
// Changes: only by the thread that `owner` names, outside any ReadGuard. A change that throws has changed
// nothing.
#pragma once

#include <atomic>

#include "dns/policy/rule_match.hpp"
#include "dns/policy/staged_list.hpp"
#include "dns/store/thread_owner.hpp"
#include "dns/wire/name_key.hpp"

namespace graftd::dns {

class Blocklists {
public:
    static constexpr std::size_t max_lists = 64;

    // The lists as a reader holds them. It dies with the guard.
    class View {
    public:
        [[nodiscard]] bool empty() const noexcept { return slots_ == 0; }
        // The rule that decides for `name`, whose key is `key`: one that allows, or else the one with the
        // longest name. Between equals, that of the list whose name sorts first.
        [[nodiscard]] std::optional<RuleMatch> match(NameView name, const NameKey& key) const noexcept;

    private:
        friend Blocklists;
        View(std::uint64_t slots, trie::View lists) noexcept : slots_{slots}, lists_{lists} {}

        std::uint64_t slots_;
        trie::View lists_;
    };

    // For any thread.

    // Where lists must be built to be installed here. It also knows how much memory they take.
    [[nodiscard]] const trie::Group& group() const noexcept { return trie_.group(); }
    [[nodiscard]] View view(const trie::rcu::ReadGuard& guard) const noexcept {
        return {slots_.load(std::memory_order_acquire), trie_.view(guard)};
    }
    View view(const trie::rcu::ReadGuard&&) const = delete;

    // The caller must keep that list from changing. It has no keys if there is no such list.
    [[nodiscard]] KeyWalk keys(std::string name) const;

    ThreadOwner owner;

    // For the owner. Both hand back the old rules, to be dropped or drained; empty if there were none.

    // Takes the place of the list with the same name. Throws std::length_error past max_lists.
    trie::Trie install(StagedList list);
    trie::Trie remove(std::string_view name);

private:
    friend class ListEdit;

    [[nodiscard]] std::optional<std::uint8_t> slot_of(std::string_view name) const noexcept;

    trie::Trie trie_;
    std::atomic<std::uint64_t> slots_ = 0;  // a bit for each one that is in use
};

}  // namespace graftd::dns
