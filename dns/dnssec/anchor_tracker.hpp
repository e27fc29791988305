// Follows the key rollovers of the zones that have trust anchors (RFC 5011). For one thread.
//
// It sends nothing itself: it is shown each DNSKEY RRset that resolution brings in.
//
// Its state file, of kind "anchors", has one block for each zone:
//     name | configured DS (counted) | configured keys (counted) | { state (u8) | since (u64) | key (counted)
//     }...
#pragma once

#include "dns/dnssec/keyring.hpp"
#include "dns/store/state_file.hpp"

namespace graftd::dns {

class AnchorTracker {
public:
    static constexpr std::int64_t hold_down = 30 * 86400;
    static constexpr std::size_t max_keys_per_zone = 32;

    // Where a zone's configured anchors have changed, the operator knows best: only revocations are kept.
    void configure(std::span<const TrustAnchor> configured);
    // The configured anchors and the keys that have served their hold-down time, less those revoked. A zone
    // that is left with none is left out.
    [[nodiscard]] std::vector<TrustAnchor> trusted() const;

    // `keys` need not have been validated. Returns a sentence for each thing that has changed.
    [[nodiscard]] std::vector<std::string> observe(const RRsetView& keys, std::int64_t unix_time);

    [[nodiscard]] Stored<void> save(const std::filesystem::path& path) const;
    // To be followed by configure().
    [[nodiscard]] Stored<void> load(const std::filesystem::path& path);

private:
    enum class State : std::uint8_t { pending, valid, revoked };

    struct Key {
        Buffer rdata;  // without the REVOKE bit
        State state{};
        std::int64_t since = 0;
    };

    struct Point {
        TrustAnchor configured;
        std::vector<Key> keys;

        [[nodiscard]] TrustAnchor trusted() const;
        [[nodiscard]] Key* find(Bytes rdata);
        void note_revocations(const RRsetView& rrset, std::int64_t now, std::vector<std::string>& news);
        void note_keys(const RRsetView& rrset, std::int64_t now, std::vector<std::string>& news);
    };

    std::vector<Point> points_;
};

}  // namespace graftd::dns
