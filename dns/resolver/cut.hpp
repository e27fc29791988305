// A zone cut as one resolution holds it: the zone, and who may be asked about it.
#pragma once

#include "dns/cache/cache_entry.hpp"
#include "dns/resolver/settings.hpp"

namespace graftd::dns {

struct Cut {
    enum class Kind : std::uint8_t {
        delegation,  // learnt from the parent
        hints,       // the root, before it has been primed
        stub,
        forward,
        local,       // one of our own zones
        local_copy,  // our copy of the signed root, which stands in for the root servers (RFC 8806)
    };

    Kind kind = Kind::hints;
    Name zone;
    EntryPtr delegation;           // for Kind::delegation
    const Route* route = nullptr;  // for Kind::stub and Kind::forward
    // How many labels of the name being resolved are known to hold no further cut.
    std::size_t uncut_labels = 0;

    [[nodiscard]] bool is_forward() const noexcept { return kind == Kind::forward; }
    [[nodiscard]] bool is_local() const noexcept { return kind == Kind::local || kind == Kind::local_copy; }
    [[nodiscard]] bool has_servers_of(const Cut& other) const noexcept {
        return zone == other.zone && route == other.route && is_local() == other.is_local();
    }
    // What our own zones say is never cached.
    [[nodiscard]] bool is_authoritative() const noexcept { return kind == Kind::local; }
};

}  // namespace graftd::dns
