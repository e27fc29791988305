#include "dns/dnssec/anchor_tracker.hpp"

#include <algorithm>

#include "dns/dnssec/crypto.hpp"
#include "dns/dnssec/signature.hpp"
#include "dns/store/field_reader.hpp"
#include "dns/wire/rdata_layout.hpp"

namespace graftd::dns {
namespace {

constexpr StateFormat format{"anchors", 1};
constexpr std::int64_t latest_time = std::int64_t{1} << 48;  // leaves room to add to

Buffer without_revoke_bit(Bytes key) {
    Buffer plain{key.begin(), key.end()};
    plain.at(1) &= 0x7f;
    return plain;
}

bool holds(RdataList records, Bytes rdata) {
    return std::ranges::any_of(records, [&](Bytes each) { return std::ranges::equal(each, rdata); });
}

bool vouches_for(const TrustAnchor& anchor, Bytes key) {
    const auto is_its_digest = [&](Bytes ds) {
        return is_digest_of(DsView{ds}, anchor.zone, DnskeyView{key});
    };
    return holds(RdataList{anchor.packed_keys}, key) ||
           std::ranges::any_of(RdataList{anchor.packed_ds}, is_its_digest);
}

bool has_no_keys(const TrustAnchor& anchor) noexcept {
    return anchor.packed_ds.empty() && anchor.packed_keys.empty();
}

}  // namespace

TrustAnchor AnchorTracker::Point::trusted() const {
    TrustAnchor anchor{configured.zone};
    const auto any_revoked = [&](auto matches) {
        return std::ranges::any_of(
            keys, [&](const Key& key) { return key.state == State::revoked && matches(key.rdata); });
    };
    for (const Bytes ds : RdataList{configured.packed_ds}) {
        const auto names = [&](Bytes key) { return is_digest_of(DsView{ds}, anchor.zone, DnskeyView{key}); };
        if (!any_revoked(names)) append_rdata(anchor.packed_ds, ds);
    }
    for (const Bytes rdata : RdataList{configured.packed_keys}) {
        if (!any_revoked([&](Bytes key) { return std::ranges::equal(key, rdata); }))
            append_rdata(anchor.packed_keys, rdata);
    }
    for (const Key& key : keys) {
        if (key.state == State::valid) append_rdata(anchor.packed_keys, key.rdata);
    }
    return anchor;
}

AnchorTracker::Key* AnchorTracker::Point::find(Bytes rdata) {
    const auto found =
        std::ranges::find_if(keys, [&](const Key& key) { return std::ranges::equal(key.rdata, rdata); });
    return found == keys.end() ? nullptr : &*found;
}

void AnchorTracker::Point::note_revocations(const RRsetView& rrset, std::int64_t now,
                                            std::vector<std::string>& news) {
    ValidationBudget budget;
    for (const Bytes rdata : rrset.records) {
        if (!DnskeyView{rdata}.is_revoked()) continue;
        const Buffer plain = without_revoke_bit(rdata);
        Key* key = find(plain);
        const bool matters = key != nullptr ? key->state != State::revoked : vouches_for(configured, plain);
        if (!matters || !Verifier{now, budget}.confirms_revocation(rrset, DnskeyView{rdata})) continue;

        if (key == nullptr) key = &keys.emplace_back();
        *key = {plain, State::revoked, now};
        news.push_back(fmt::format("key {} of {} is revoked, and no longer a trust anchor",
                                   DnskeyView{plain}.key_tag(), rrset.owner));
    }
}

void AnchorTracker::Point::note_keys(const RRsetView& rrset, std::int64_t now,
                                     std::vector<std::string>& news) {
    // A key must be there all through its hold-down time. One that has served it stays trusted when missing.
    std::erase_if(keys, [&](const Key& key) {
        if (key.state != State::pending || holds(rrset.records, key.rdata)) return false;
        news.push_back(fmt::format("key {} of {} was withdrawn before it was trusted",
                                   DnskeyView{key.rdata}.key_tag(), rrset.owner));
        return true;
    });
    for (const Bytes rdata : rrset.records) {
        const DnskeyView fields{rdata};
        if (!fields.is_entry_point() || !fields.is_zone_key() || fields.is_revoked()) continue;
        if (!is_supported_algorithm(fields.algorithm()) || vouches_for(configured, rdata)) continue;

        Key* const key = find(rdata);
        if (key == nullptr && keys.size() < max_keys_per_zone) {
            keys.push_back({Buffer{rdata.begin(), rdata.end()}, State::pending, now});
            news.push_back(fmt::format("key {} of {} is new, and will be trusted if it stays for 30 days",
                                       fields.key_tag(), rrset.owner));
        } else if (key != nullptr && key->state == State::pending && now >= key->since + hold_down) {
            key->state = State::valid;
            key->since = now;
            news.push_back(fmt::format("key {} of {} is now a trust anchor", fields.key_tag(), rrset.owner));
        }
    }
}

void AnchorTracker::configure(std::span<const TrustAnchor> configured) {
    std::vector<Point> points;
    for (const TrustAnchor& anchor : configured) {
        Point& point = points.emplace_back(Point{anchor});
        const auto before = std::ranges::find_if(
            points_, [&](const Point& each) { return each.configured.zone == anchor.zone; });
        if (before == points_.end()) continue;
        std::ranges::copy_if(before->keys, std::back_inserter(point.keys), [&](const Key& key) {
            return before->configured == anchor || key.state == State::revoked;
        });
    }
    points_ = std::move(points);
}

std::vector<TrustAnchor> AnchorTracker::trusted() const {
    std::vector<TrustAnchor> anchors;
    std::ranges::transform(points_, std::back_inserter(anchors), &Point::trusted);
    // A zone whose anchors are all revoked is as if it never had any (RFC 5011 section 5).
    std::erase_if(anchors, has_no_keys);
    return anchors;
}

std::vector<std::string> AnchorTracker::observe(const RRsetView& keys, std::int64_t unix_time) {
    std::vector<std::string> news;
    const auto point =
        std::ranges::find_if(points_, [&](const Point& each) { return each.configured.zone == keys.owner; });
    if (point == points_.end()) return news;

    // Revocations come first, so that a key cannot bring in a successor as it goes.
    point->note_revocations(keys, unix_time, news);
    const TrustAnchor anchor = point->trusted();
    if (!news.empty() && has_no_keys(anchor)) {
        news.push_back(
            fmt::format("{} has no trust anchor left, and is not validated unless one above it "
                        "leads there; put its new key in dnssec.trust-anchors",
                        keys.owner));
    }
    ValidationBudget budget;
    if (Verifier{unix_time, budget}.verify_keys(
            keys, {RdataList{anchor.packed_ds}, RdataList{anchor.packed_keys}})) {
        point->note_keys(keys, unix_time, news);
    }
    return news;
}

Stored<void> AnchorTracker::save(const std::filesystem::path& path) const {
    StateWriter file{path, format};
    for (const Point& point : points_) {
        Buffer block;
        append(block, point.configured.zone.wire());
        append_counted(block, point.configured.packed_ds);
        append_counted(block, point.configured.packed_keys);
        for (const Key& key : point.keys) {
            block.push_back(std::to_underlying(key.state));
            append_u64(block, key.since);
            append_counted(block, key.rdata);
        }
        file.write(block);
    }
    return file.commit();
}

Stored<void> AnchorTracker::load(const std::filesystem::path& path) {
    auto file = StateReader::open(path, format);
    if (!file) return std::unexpected(file.error());

    std::vector<Point> points;
    for (;;) {
        const auto block = file->next();
        if (!block) return std::unexpected(block.error());
        if (block->empty()) break;

        FieldReader fields{*block};
        Point& point = points.emplace_back(Point{{fields.name()}});
        append(point.configured.packed_ds, fields.counted_bytes());
        append(point.configured.packed_keys, fields.counted_bytes());
        while (!fields.at_end()) {
            Key& key = point.keys.emplace_back(
                Key{.state = State{fields.u8()}, .since = static_cast<std::int64_t>(fields.u64())});
            append(key.rdata, fields.counted_bytes());
            const bool is_sound = key.state <= State::revoked && key.since >= 0 && key.since <= latest_time;
            if (!is_sound || !is_well_formed(RrType::dnskey, key.rdata))
                return file->damaged("a key is malformed");
        }
        if (!fields.ok()) return file->damaged("a block is malformed");
    }
    points_ = std::move(points);
    return {};
}

}  // namespace graftd::dns
