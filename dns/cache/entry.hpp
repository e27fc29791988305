// One thing that is known about a name, as one block of bytes.
//
// The same block is a value in the cache's trie, a resolution's entry, and a record of the saved cache:
//
//     visited | kind | type (u16) | expiry (u32) | flags | lifetime (u24) | records | signatures | extra...
//
// Records and signatures follow their 16-bit size, and the block ends as soon as the rest would be empty,
// so one address takes 20 bytes. An extra is a tag and then either another RRset or a note.
#pragma once

#include <atomic>
#include <optional>
#include <tuple>

#include "dns/cache/cache_clock.hpp"
#include "dns/store/field_reader.hpp"
#include "dns/wire/reason.hpp"
#include "dns/wire/reply.hpp"

namespace graftd::dns {

enum class EntryKind : std::uint8_t {
    answer,
    alias,  // the records are a CNAME, perhaps made from the DNAME among the extras
    no_data,
    no_name,
    name_too_long,  // for the DNAME among the extras (YXDOMAIN)
    failure,        // resolution failed, and the note says why (RFC 9520)
    delegation,     // the parent's NS records, with glue as extras
    no_cut,         // there is no zone cut here, which spares minimised queries
    denial,         // a verified NSEC, NSEC3 or SOA, for aggressive use (RFC 8198)
};

enum class Security : std::uint8_t {
    insecure,  // proved unsigned, or not under a trust anchor
    secure,
    bogus,
    indeterminate,  // the chain of trust could not be fetched; withheld as if bogus
};

[[nodiscard]] constexpr Rcode rcode_of(EntryKind kind) noexcept {
    if (kind == EntryKind::no_name) return Rcode::nxdomain;
    return kind == EntryKind::name_too_long ? Rcode::yxdomain : Rcode::noerror;
}

[[nodiscard]] std::string_view to_text(EntryKind kind) noexcept;
[[nodiscard]] std::string_view to_text(Security security) noexcept;

// As an entry's type: it holds for every type but those that may stand beside a CNAME or above a cut.
inline constexpr RrType ordinary_types{0};

[[nodiscard]] constexpr bool is_ordinary(RrType type) noexcept {
    return type != RrType::ds && type != RrType::dnskey && type != RrType::nsec && type != RrType::rrsig &&
           type != RrType::any;
}

struct EntryHead {
    EntryKind kind{};
    RrType type{};  // of the questions that it answers
    Security security = Security::insecure;
    bool internal = false;             // good enough for the resolver's own use, but never for a client
    bool unsigned_delegation = false;  // of a missing DS
    bool signed_zone = false;          // of a delegation that came with a DS
    CacheTime expires = 0;
    std::uint32_t lifetime = 0;
};

// What an entry is for. Entries of different roles never displace each other.
enum class Role : std::uint8_t { data, problem, internal, cut, denial };

class EntryView {
public:
    static constexpr std::size_t head_size = 12;

    // `block` was made by EntryBuilder or has passed is_well_formed().
    explicit EntryView(Bytes block) noexcept : block_{block} {}
    [[nodiscard]] static bool is_well_formed(Bytes block) noexcept;

    [[nodiscard]] EntryKind kind() const noexcept { return EntryKind{block_[kind_at]}; }
    [[nodiscard]] RrType type() const noexcept { return RrType{load_u16(&block_[type_at])}; }
    [[nodiscard]] CacheTime expires() const noexcept { return load_u32(&block_[expires_at]); }
    [[nodiscard]] std::uint32_t lifetime() const noexcept { return load_u32(&block_[flags_at]) & 0xffffff; }
    [[nodiscard]] Security security() const noexcept {
        return static_cast<Security>(block_[flags_at] & security_mask);
    }
    [[nodiscard]] EntryHead head() const noexcept;

    [[nodiscard]] Role role() const noexcept {
        if (kind() >= EntryKind::delegation) return kind() == EntryKind::denial ? Role::denial : Role::cut;
        if (kind() == EntryKind::failure || security() >= Security::bogus) return Role::problem;
        return (block_[flags_at] & internal_bit) != 0 ? Role::internal : Role::data;
    }
    [[nodiscard]] bool answers(RrType asked) const noexcept {
        return type() == asked || (type() == ordinary_types && is_ordinary(asked));
    }
    // Whether storing this entry makes `older`, of the same name, obsolete.
    [[nodiscard]] bool supersedes(EntryView older) const noexcept;

    // A TTL of 0 is good for one use (RFC 1035 section 3.2.1), so all that it does to the cache is supersede.
    [[nodiscard]] bool is_transient() const noexcept { return lifetime() == 0; }

    [[nodiscard]] bool is_fresh(CacheTime now) const noexcept { return now < expires(); }
    [[nodiscard]] std::uint32_t ttl(CacheTime now) const noexcept {
        return is_fresh(now) ? expires() - now : 0;
    }

    // The records of the name itself, which may be none.
    [[nodiscard]] RRsetView rrset(NameView owner, std::uint32_t ttl) const noexcept {
        FieldReader fields{block_.subspan(head_size)};
        const RdataList records{fields.counted_bytes()};
        const RdataList signatures{fields.at_end() ? Bytes{} : fields.counted_bytes()};
        const RrType record_type = kind() == EntryKind::alias ? RrType::cname : type();
        return {owner, record_type, ttl, records, signatures};
    }

    [[nodiscard]] bool has_extras() const noexcept { return !extras().at_end(); }
    // Calls `visit(Section, RRsetView)` for each further RRset.
    template <typename Visit>
    void for_each_extra(std::uint32_t ttl, Visit visit) const {
        for (FieldReader fields = extras(); !fields.at_end();) {
            const std::uint8_t tag = fields.u8();
            if (tag == note_tag) return;
            visit(Section{tag}, read_extra(fields, ttl));
        }
    }
    [[nodiscard]] std::optional<ExtendedError> note() const noexcept;

    // The eviction hand's mark: the one byte of a stored entry that changes. A popular entry's
    // cache line is written once for each pass of the hand, and otherwise only read.
    [[nodiscard]] bool is_visited() const noexcept { return visited().load(std::memory_order_relaxed) != 0; }
    void set_visited(bool on) const noexcept {
        if (is_visited() != on) visited().store(on ? 1 : 0, std::memory_order_relaxed);
    }

    // A private copy, not visited.
    [[nodiscard]] Buffer copy() const;
    static void set_expiry(MutableBytes block, CacheTime expires) noexcept {
        store_u32(&block[expires_at], expires);
    }

private:
    friend class EntryBuilder;

    static constexpr std::size_t kind_at = 1;
    static constexpr std::size_t type_at = 2;
    static constexpr std::size_t expires_at = 4;
    static constexpr std::size_t flags_at = 8;
    static constexpr std::uint8_t security_mask = 0x03;
    static constexpr std::uint8_t internal_bit = 0x04;
    static constexpr std::uint8_t unsigned_delegation_bit = 0x08;
    static constexpr std::uint8_t signed_zone_bit = 0x10;
    static constexpr std::uint8_t note_tag = 3;  // after the sections' numbers; the note comes last

    [[nodiscard]] std::atomic_ref<std::uint8_t> visited() const noexcept {
        return std::atomic_ref{const_cast<std::uint8_t&>(block_[0])};
    }
    [[nodiscard]] FieldReader extras() const noexcept {
        FieldReader fields{block_.subspan(head_size)};
        std::ignore = fields.counted_bytes();
        if (!fields.at_end()) std::ignore = fields.counted_bytes();
        return fields;
    }
    [[nodiscard]] static RRsetView read_extra(FieldReader& fields, std::uint32_t ttl) noexcept;

    Bytes block_;
};

// Parts are added in the order of the block.
class EntryBuilder {
public:
    explicit EntryBuilder(const EntryHead& head, RdataList records = {}, RdataList signatures = {});

    void add(Section section, const RRsetView& rrset);
    [[nodiscard]] Buffer finish(const std::optional<Reason>& note = std::nullopt) &&;

private:
    void begin_extra(std::uint8_t tag);

    Buffer block_;
    bool has_signature_field_;
};

// The entries of one name that bear on one type. They may have expired.
struct Known {
    std::optional<EntryView> data;
    std::optional<EntryView> problem;
    std::optional<EntryView> internal;

    // Of two entries in one role, the one considered first stays.
    void consider(EntryView entry, RrType type) noexcept {
        if (!entry.answers(type)) return;
        switch (entry.role()) {
            case Role::data: data = data.value_or(entry); break;
            case Role::problem: problem = problem.value_or(entry); break;
            case Role::internal: internal = internal.value_or(entry); break;
            case Role::cut:
            case Role::denial: break;
        }
    }
};

}  // namespace graftd::dns
