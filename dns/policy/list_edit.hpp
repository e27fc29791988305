// An incremental transfer of a policy zone, checked and made ready out of sight. Its cost goes by the names
// that it touches, whatever the size of the list.
//
// It belongs to the owner of the Blocklists, which take no other change until it is applied or dropped.
// Dropping it before publish() changes nothing.
#pragma once

#include "dns/policy/blocklists.hpp"
#include "dns/policy/list_file.hpp"
#include "dns/zone/zone_change.hpp"

namespace graftd::dns {

class ListEdit {
public:
    // `summary` is that of the live list. The steps must each add or delete one record.
    [[nodiscard]] static std::expected<ListEdit, TextError> prepare(Blocklists& lists,
                                                                    const ListSummary& summary,
                                                                    const ZoneChange& change);

    // The list's summary as it will be, the touched names with their rules, and what could not be used.
    [[nodiscard]] const BuiltList& outcome() const noexcept { return touched_; }
    void save(StateWriter& out) const { save_list_change(out, touched_.list, keys_); }

    // Readers see all of it at once. publish() does no more than that, and leaves the tidying to apply().
    void publish() noexcept { edit_.publish(); }
    void apply() noexcept { edit_.apply(); }

private:
    ListEdit(Blocklists& lists, const ListSummary& summary);

    void copy_live_rules(const Rule& rule);
    [[nodiscard]] OrCause<> take(const ZoneStep& step);
    void write_back();

    std::uint8_t slot_;
    trie::Edit edit_;
    BuiltList touched_;
    std::set<Buffer> keys_;
};

}  // namespace graftd::dns
