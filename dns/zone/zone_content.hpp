// One version of a zone, as it lies in a sub-trie. The keys are relative to the apex:
//
//     key of a name              its RRsets, a leaf each, in order of type; the apex has the empty key
//     00 'h' key of a name       its NSEC3 RRset: hashed owners are not names of the zone (RFC 5155 7.2.8)
//     00 's'                     the summary
//
// No name's key begins with 00. All that describes a version is inside its sub-trie, so one graft or one
// edit script changes it all. A ZoneContent is a view: it dies with the trie::View that it was made from.
#pragma once

#include <algorithm>

#include "dns/wire/name_key.hpp"
#include "dns/wire/rdata.hpp"
#include "dns/zone/rrset_block.hpp"
#include "trie/fractal/view.hpp"

namespace graftd::dns {

// Why a zone has nothing to answer from. It then holds only a made-up SOA, and every answer is SERVFAIL.
enum class Outage : std::uint8_t { none, not_transferred, expired, damaged };

// Continues "the zone ...".
[[nodiscard]] std::string_view to_text(Outage outage) noexcept;

struct ZoneSummary {
    Name apex;
    std::uint32_t serial = 0;
    std::size_t record_count = 0;
    bool built_in = false;
    Outage outage = Outage::none;
    // Tells versions apart even if their author left the serial alone. TTLs and order do not count.
    std::uint32_t digest = 0;
};

// Is shown one record at a time. The record dies with the call.
using RecordVisitor = trie::FunctionRef<void(const RecordView&)>;

// A name's key with one more label, of one byte or none.
class ExtendedKey {
public:
    ExtendedKey(Bytes key, std::optional<std::uint8_t> label) noexcept : size_{key.size()} {
        std::ranges::copy(key, bytes_.begin());
        if (label) bytes_[size_++] = *label;
        bytes_[size_++] = NameKey::terminator;
    }

    operator Bytes() const noexcept { return {bytes_.data(), size_}; }

private:
    std::array<std::uint8_t, NameKey::capacity + 2> bytes_;
    std::size_t size_;
};

class ZoneContent {
public:
    // How a zone proves that something is absent.
    enum class Denial : std::uint8_t { none, nsec, nsec3 };

    // The value under summary_key.
    struct Summary {
        std::uint32_t record_count = 0;
        std::uint32_t digest = 0;
        std::uint16_t apex_key_size = 0;
        Denial denial = Denial::none;
        bool is_signed = false;
        bool built_in = false;
        Outage outage = Outage::none;

        // For a record that comes to, or goes from, this key of names().
        void count(Bytes key, const RecordView& record) noexcept;
        void discount(Bytes key, const RecordView& record) noexcept;

        [[nodiscard]] Buffer encode(NameView apex) const;
    };

    static constexpr std::array<std::uint8_t, 2> hashed_prefix{NameKey::terminator, 'h'};
    static constexpr std::array<std::uint8_t, 2> summary_key{NameKey::terminator, 's'};

    // Nothing if the sub-trie holds no zone.
    [[nodiscard]] static std::optional<ZoneContent> open(trie::View root) noexcept;

    [[nodiscard]] NameView apex() const noexcept { return apex_; }
    [[nodiscard]] bool is_built_in() const noexcept { return summary_.built_in; }
    [[nodiscard]] bool is_signed() const noexcept { return summary_.is_signed; }
    [[nodiscard]] Denial denial() const noexcept { return summary_.denial; }
    [[nodiscard]] Outage outage() const noexcept { return summary_.outage; }
    [[nodiscard]] const Summary& stored_summary() const noexcept { return summary_; }
    [[nodiscard]] ZoneSummary summary() const noexcept;
    [[nodiscard]] RRsetBlock soa() const noexcept { return *find_rrset(names_.find({}), RrType::soa); }

    [[nodiscard]] trie::View names() const noexcept { return names_; }
    [[nodiscard]] trie::View hashed_names() const noexcept { return names_.below(hashed_prefix); }
    // The name must be within the zone.
    [[nodiscard]] Bytes relative_key(const NameKey& key) const noexcept {
        return key.bytes().subspan(summary_.apex_key_size);
    }
    // The name, in lower case below the apex, that has this relative key.
    [[nodiscard]] Name owner_of(Bytes relative_key) const noexcept;

    // Every record, occluded ones too, in canonical order (RFC 4034 section 6), except that the SOA comes
    // first and signatures follow the RRset that they cover.
    void for_each_record(RecordVisitor visit) const;
    // The same for about `max_names` names, from the relative key `hand`, which it moves on. That is empty at
    // the start and at the end.
    void for_some_records(Buffer& hand, std::size_t max_names, RecordVisitor visit) const;
    // The records under one key of names(), in the order in which they are served.
    void for_each_record_at(Bytes key, trie::Chain chain, RecordVisitor visit) const;

private:
    ZoneContent() noexcept = default;

    trie::View names_;
    NameView apex_;
    Summary summary_;
};

// As the member, for a zone with this apex.
void for_each_record_at(NameView apex, Bytes key, trie::Chain chain, RecordVisitor visit);

// Whether a key of ZoneContent::names() stands for a name.
[[nodiscard]] inline bool is_name_key(Bytes relative_key) noexcept {
    return relative_key.empty() || relative_key.front() != NameKey::terminator;
}

}  // namespace graftd::dns
