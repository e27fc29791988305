// The receiving end of zone transfers: whatever keeps a copy of a primary's zone, in whatever form.
//
// Calls come from several threads, each registered with RCU and outside any ReadGuard. The one that fills a
// Staging makes none of those that may wait. Of a zone's calls only expire() may overlap another: it can come
// while a Staging is being made or filled.
#pragma once

#include <memory>
#include <optional>

#include "dns/text/error.hpp"
#include "dns/wire/rdata.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::dns {

// What an SOA record says to a secondary. Times are in seconds.
struct SoaNumbers {
    std::uint32_t serial = 0;
    std::uint32_t refresh = 0;
    std::uint32_t retry = 0;
    std::uint32_t expire = 0;

    [[nodiscard]] static SoaNumbers of(Bytes rdata) noexcept {
        const SoaView soa{rdata};
        return {soa.serial(), soa.refresh(), soa.retry(), soa.expire()};
    }
};

struct HeldCopy {
    SoaNumbers soa;
    std::int64_t confirmed_at = 0;  // in Unix time: when a primary last sent it or agreed with its serial
};

// One transfer on its way in. Nothing of it shows until commit(); to destroy it before that changes nothing.
// A record is well formed, of class IN and within the zone, and dies with the call. A refusal ends the
// transfer.
class Staging {
public:
    virtual ~Staging() = default;

    // A whole zone comes as its SOA, once, and then the rest in any order.
    [[nodiscard]] virtual OrCause<> add(const RecordView& record) = 0;
    // Changes come in steps, as in RFC 1995: remove() of the old SOA and of other records, then add() of the
    // new SOA and of other records. A whole zone has no such calls.
    [[nodiscard]] virtual OrCause<> remove(const RecordView& /*record*/) {
        return std::unexpected("a whole zone has nothing to remove");
    }
    // Saves the new version and serves it, as confirmed now, or changes nothing. May wait.
    [[nodiscard]] virtual OrCause<> commit() = 0;
};

class Receiver {
public:
    virtual ~Receiver() = default;

    // The copy that it serves. May wait.
    [[nodiscard]] virtual std::optional<HeldCopy> held() = 0;

    [[nodiscard]] virtual std::unique_ptr<Staging> stage_whole() = 0;
    // For changes to the held copy. Null declines them: then only whole zones are asked for.
    [[nodiscard]] virtual std::unique_ptr<Staging> stage_changes() { return nullptr; }

    // A primary has the serial of the held copy. May wait.
    virtual void confirm() = 0;
    // No primary has confirmed the held copy within its SOA's expire time. Whether it is still served is
    // for the receiver to decide; either way a whole zone comes next. May wait.
    virtual void expire() = 0;
};

}  // namespace graftd::dns
