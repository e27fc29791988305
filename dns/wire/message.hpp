// A whole message from upstream, with its records gathered into RRsets.
#pragma once

#include <optional>
#include <vector>

#include "dns/wire/message_reader.hpp"

namespace graftd::dns {

inline constexpr std::size_t max_section_rrsets = 256;

struct Message {
    Header header;
    Rcode rcode{};  // with the bits from OPT
    std::optional<Question> question;
    std::vector<RRset> answer;
    std::vector<RRset> authority;
    std::vector<RRset> additional;
    bool has_edns = false;
    Buffer cookie;
    Buffer extended_error;

    // Owners are put in lower case. Duplicates and records of other classes are dropped. An RRset takes the
    // lowest of its TTLs (RFC 2181 section 5.2). Signatures join the RRset that they cover; where that is
    // absent, it is there with no records. Of a truncated message, the records that can be read are kept.
    //
    // No answer depends on the additional section, so what is amiss there costs only itself: RRsets past the
    // limit, a record with bad data, options that cannot be read, or a count that promises too much.
    [[nodiscard]] static std::expected<Message, WireError> parse(Bytes wire);
};

// The RRset with this owner and type, if it has any records.
[[nodiscard]] const RRset* find_rrset(std::span<const RRset> section, NameView owner, RrType type) noexcept;

// Adds a record to the RRset where it belongs, by the rules of Message::parse(). A duplicate is noticed
// only of the first few records, so that the work stays linear.
[[nodiscard]] std::expected<void, WireError> add_record(std::vector<RRset>& section,
                                                        const RecordView& record);

}  // namespace graftd::dns
