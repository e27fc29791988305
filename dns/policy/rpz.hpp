// Response policy zones (draft-vixie-dnsop-dns-rpz).
#pragma once

#include "dns/policy/list_file.hpp"
#include "dns/policy/list_line.hpp"
#include "dns/policy/rule_match.hpp"
#include "dns/text/lexer.hpp"

namespace graftd::dns {

// The zone's apex is that of the list's summary, where its SOA goes too.
[[nodiscard]] OrCause<LineUse> add_rpz_record(StagedList& list, const RecordView& record);

// These two also keep the list's counts. The first fails only at the limit of rules.
[[nodiscard]] OrCause<> add_transferred_record(BuiltList& built, const RecordView& record);
[[nodiscard]] OrCause<> remove_transferred_record(StagedList& list, const RecordView& record);

// The rule that the record gives, if any.
[[nodiscard]] std::optional<Rule> rule_in(const RecordView& record, NameView apex);

// Whether the line is a directive or a record of a master file.
[[nodiscard]] bool is_zone_line(std::string_view line);

// Takes a policy zone's master file entry by entry, so that one bad rule does not cost the rest. Such a file
// is written to be loaded under any name: its apex is its SOA's owner, or else its first $ORIGIN.
class RpzFile {
public:
    explicit RpzFile(StagedList& list) noexcept : list_{list} {}

    [[nodiscard]] OrCause<LineUse> add_entry(Tokens tokens);

private:
    [[nodiscard]] OrCause<LineUse> add_directive(Tokens tokens);
    [[nodiscard]] OrCause<LineUse> add_record(Tokens tokens);
    [[nodiscard]] OrCause<Name> parse_international(std::string_view text) const;

    StagedList& list_;
    std::optional<Name> origin_;
    std::optional<Name> owner_ = Name{};
    std::uint32_t default_ttl_ = blocked_ttl;
    bool has_records_ = false;
    Buffer rdata_;
};

}  // namespace graftd::dns
