// An entry outside the trie: carried by the resolution that needs it, and perhaps on its way to the writer.
#pragma once

#include <memory>
#include <ranges>
#include <vector>

#include "dns/cache/entry.hpp"

namespace graftd::dns {

struct Finding {
    Name name;
    Buffer block;
    std::size_t zone_labels = 0;  // of a denial: how many of the name's labels are its zone's

    [[nodiscard]] EntryView entry() const noexcept { return EntryView{block}; }
    [[nodiscard]] RRsetView rrset() const noexcept { return entry().rrset(name, entry().lifetime()); }
    [[nodiscard]] Reason reason() const {
        const ExtendedError note = entry().note().value_or(ExtendedError{});
        return {note.code, std::string{note.text}};
    }
};

using Found = std::shared_ptr<const Finding>;

[[nodiscard]] inline Found make_finding(NameView name, Buffer block, std::size_t zone_labels = 0) {
    return std::make_shared<const Finding>(Finding{name, std::move(block), zone_labels});
}

// What one resolution has learnt. It stays usable to the end, whatever its TTL.
class Findings {
public:
    void add(Found found) { findings_.push_back(std::move(found)); }

    // The newest finding for a question. An internal one counts only if `internal` is set.
    [[nodiscard]] const Found* find(NameView name, RrType type, bool internal) const noexcept {
        for (const Found& found : std::ranges::reverse_view{findings_}) {
            const EntryView entry = found->entry();
            const Role role = entry.role();
            const bool fits =
                role == Role::data || role == Role::problem || (role == Role::internal && internal);
            if (fits && entry.answers(type) && found->name == name) return &found;
        }
        return nullptr;
    }

private:
    std::vector<Found> findings_;
};

}  // namespace graftd::dns
