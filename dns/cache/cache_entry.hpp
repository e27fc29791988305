// An entry outside the trie: carried by the resolution that needs it, and perhaps on its way to the writer.
#pragma once

#include <memory>
#include <ranges>
#include <vector>

#include "dns/cache/entry.hpp"

namespace graftd::dns {

struct CacheEntry {
    Name name;
    Buffer block;
    std::size_t zone_labels = 0;  // of a denial: how many of the name's labels are its zone's

    [[nodiscard]] EntryView view() const noexcept { return EntryView{block}; }
    [[nodiscard]] RRsetView rrset() const noexcept { return view().rrset(name, view().lifetime()); }
    [[nodiscard]] Reason reason() const {
        const ExtendedError note = view().note().value_or(ExtendedError{});
        return {note.code, std::string{note.text}};
    }
};

using EntryPtr = std::shared_ptr<const CacheEntry>;

[[nodiscard]] inline EntryPtr make_cache_entry(NameView name, Buffer block, std::size_t zone_labels = 0) {
    return std::make_shared<const CacheEntry>(CacheEntry{name, std::move(block), zone_labels});
}

// What one resolution has learnt. It stays usable to the end, whatever its TTL.
class ResolvedEntries {
public:
    void add(EntryPtr found) { entries_.push_back(std::move(found)); }

    // The newest entry for a question. An internal one counts only if `internal` is set.
    [[nodiscard]] const EntryPtr* find(NameView name, RrType type, bool internal) const noexcept {
        for (const EntryPtr& found : std::ranges::reverse_view{entries_}) {
            const EntryView entry = found->view();
            const Role role = entry.role();
            const bool fits =
                role == Role::data || role == Role::problem || (role == Role::internal && internal);
            if (fits && entry.answers(type) && found->name == name) return &found;
        }
        return nullptr;
    }

private:
    std::vector<EntryPtr> entries_;
};

}  // namespace graftd::dns
