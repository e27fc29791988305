// One version of a live zone, as a reader holds it, and the answers that it gives (RFC 1034 section 4.3.2).
//
// A Zone never waits and never allocates. It dies with the ReadGuard that it was found under, and so does
// all that it adds to a Reply. All its answers come from one version, whatever is swapped meanwhile.
#pragma once

#include "dns/wire/reply.hpp"
#include "dns/zone/zone_content.hpp"

namespace graftd::dns {

struct AnswerOptions {
    bool dnssec_ok = false;
    // The caller goes on to resolve what lies outside the zone, so it has no use for a referral.
    bool recursive = false;
};

struct ZoneOutcome {
    enum class Kind : std::uint8_t {
        // The reply is complete: data, NODATA, NXDOMAIN or YXDOMAIN.
        answered,
        // An alias leads to `name`, which belongs to another zone, local or not.
        left_zone,
        // `name` is at or below the zone cut `cut`. Unless recursive, the reply holds the referral.
        delegated,
        // Only if recursive: the aliases go round in a circle, or are more than max_alias_chain.
        // Otherwise such a chain is an answer as far as it goes.
        alias_loop,
    };

    Kind kind = Kind::answered;
    // These borrow from the question, the zone or the reply.
    NameView name{};  // where the chain of aliases ended
    NameView cut{};
};

class Zone {
public:
    // The zone to answer from, out of a trie laid out as in zone_index.hpp.
    [[nodiscard]] static std::optional<Zone> find(trie::View zones, const NameKey& key, RrType type) noexcept;

    [[nodiscard]] NameView apex() const noexcept { return content_.apex(); }
    [[nodiscard]] bool is_built_in() const noexcept { return content_.is_built_in(); }
    [[nodiscard]] bool is_signed() const noexcept { return content_.is_signed(); }
    [[nodiscard]] const ZoneContent& content() const noexcept { return content_; }

    // Adds to `reply`, which may hold aliases already, and which borrows `name`: a name within the zone,
    // whose key is `key`. AA speaks of the first owner in the answer, so it is set only if that is ours.
    ZoneOutcome answer(NameView name, const NameKey& key, RrType type, AnswerOptions options,
                       Reply& reply) const noexcept;

private:
    Zone(trie::View zones, const ZoneContent& content) noexcept : zones_{zones}, content_{content} {}

    trie::View zones_;
    ZoneContent content_;
};

}  // namespace graftd::dns
