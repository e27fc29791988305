// An answer while it is being put together, and its rendering for one query.
//
// Zones, blocklists and the cache all add to a Reply. It borrows their bytes, so it is rendered under the
// read guard that they were found under. It never allocates, and is meant to be cleared and used again.
#pragma once

#include <array>
#include <boost/container/static_vector.hpp>
#include <initializer_list>
#include <optional>
#include <tuple>

#include "dns/wire/query.hpp"

namespace graftd::dns {

// The most CNAMEs and DNAMEs that one answer follows.
inline constexpr std::size_t max_alias_chain = 13;

struct ExtendedError {
    Ede code{};
    std::string_view text;
};

class Reply {
public:
    static constexpr std::size_t max_rrsets = 128;  // in each section

    Rcode rcode = Rcode::noerror;
    bool authoritative = false;
    bool authenticated = false;  // AD, for a client that asks for it
    bool truncated = false;
    bool rotates = false;  // each set of addresses begins where the envelope says
    std::optional<ExtendedError> error;
    // For the log: the rule that has blocked or rewritten the answer, if any, and its list.
    std::string_view list;
    std::string_view rule;

    Reply() noexcept {}  // not defaulted, so that `Reply{}` does not clear the storage
    Reply(const Reply&) = delete;
    Reply& operator=(const Reply&) = delete;

    void clear() noexcept;
    // Drops what was gathered, and says why. The pieces of text are copied.
    void fail(Rcode failure, Ede code, std::initializer_list<std::string_view> text) noexcept;
    void explain(Ede code, std::initializer_list<std::string_view> text) noexcept;

    // Does nothing if the section has that RRset already. A section that overflows makes the reply
    // truncated, unless it is the additional one.
    void add(Section section, const RRsetView& rrset) noexcept;
    // Keeps only the first RRsets of the answer, so that it can go on in another way from there.
    void cut_answer(std::size_t count) noexcept;
    [[nodiscard]] bool has(Section section, NameView owner, RrType type) const noexcept;
    [[nodiscard]] std::size_t alias_count() const noexcept;
    [[nodiscard]] std::span<const RRsetView> section(Section section) const noexcept {
        const auto& rrsets = sections_[std::to_underlying(section)];
        return {rrsets.data(), rrsets.size()};
    }

    // Copies that last until clear(), for what is made up on the spot. There is room for four names
    // at each step of the longest chain; past that the reply is truncated and the copy is the root or empty.
    [[nodiscard]] NameView keep(NameView name) noexcept;
    [[nodiscard]] RdataList keep_record(Bytes rdata) noexcept;
    // A copy of the records that `is_wanted` picks, as far as half the room goes.
    template <typename Predicate>
    [[nodiscard]] RdataList keep_records(RdataList records, Predicate is_wanted) noexcept {
        const std::size_t start = scratch_used_;
        for (const Bytes rdata : records) {
            if (is_wanted(rdata) && scratch_used_ + 2 + rdata.size() <= scratch_size / 2)
                std::ignore = keep_record(rdata);
        }
        return RdataList{Bytes{scratch_}.subspan(start, scratch_used_ - start)};
    }

private:
    static constexpr std::size_t max_error_text = 400;
    static constexpr std::size_t scratch_size = 4 * (max_alias_chain + 2) * (max_name_size + 2);

    [[nodiscard]] std::uint8_t* claim(std::size_t size) noexcept;

    std::size_t scratch_used_ = 0;
    std::array<boost::container::static_vector<RRsetView, max_rrsets>, 3> sections_;
    std::array<char, max_error_text> error_text_;
    std::array<std::uint8_t, scratch_size> scratch_;
};

// What a reply says of the server and the connection. Each applies only if the query has EDNS.
struct Envelope {
    bool recursion_available = true;
    Bytes cookie;
    std::string_view nsid;
    bool pad = false;            // to a multiple of 468 bytes (RFC 8467)
    std::uint64_t sequence = 0;  // differs from reply to reply, with or without EDNS, to rotate addresses by
};

// Returns the size. `buffer` is as long as the reply may be, and at least 512 bytes. Signatures are
// written only if the query has DO. Glue that does not fit sets TC (RFC 9471); other additional data does
// not.
[[nodiscard]] std::size_t render(const Query& query, const Reply& reply, const Envelope& envelope,
                                 MutableBytes buffer) noexcept;

}  // namespace graftd::dns
