#include "dns/dnssec/signature.hpp"

#include <algorithm>
#include <ctime>
#include <utility>

#include "dns/dnssec/crypto.hpp"
#include "dns/wire/rdata_layout.hpp"

namespace graftd::dns {
namespace {

// Clocks differ. A signature may be early by a tenth of its life, within these bounds, but late only by the
// least of them: its expiry is all that keeps old data from being replayed.
constexpr std::uint32_t min_clock_slack = 3600;
constexpr std::uint32_t max_clock_slack = 86400;

std::string date_text(std::uint32_t unix_time) {
    const std::time_t time = unix_time;
    std::tm fields{};
    std::array<char, sizeof "2000-01-01 00:00 UTC"> text{};
    std::strftime(text.data(), text.size(), "%F %R UTC", gmtime_r(&time, &fields));
    return text.data();
}

// RFC 4035 section 5.3.2.
std::optional<NameView> wildcard_parent(NameView owner, RrsigView signature) noexcept {
    const std::size_t labels = owner.label_count() - (owner.is_wildcard() ? 1 : 0);
    return signature.labels() < labels ? std::optional{owner.suffix(signature.labels())} : std::nullopt;
}

bool is_usable(DsView ds) noexcept {
    return is_supported_algorithm(ds.algorithm()) && is_supported_digest(ds.digest_type());
}

bool is_signing_key(DnskeyView key) noexcept {
    return key.is_zone_key() && !key.is_revoked() && is_supported_algorithm(key.algorithm());
}

// SHA-1 counts only where there is nothing better (RFC 4509 section 3).
std::vector<DsView> ds_to_consider(RdataList records) {
    std::vector<DsView> usable;
    for (const Bytes rdata : records) {
        if (is_usable(DsView{rdata})) usable.push_back({rdata});
    }
    const auto is_weak = [](DsView ds) { return ds.digest_type() == sha1_digest; };
    if (!std::ranges::all_of(usable, is_weak)) std::erase_if(usable, is_weak);
    if (usable.size() > max_ds_records) usable.resize(max_ds_records);
    return usable;
}

// The keys of the RRset that something vouches for, packed.
Buffer vouched_keys(const RRsetView& keys, const Vouchers& vouchers) {
    const std::vector<DsView> ds_records = ds_to_consider(vouchers.ds);
    std::vector<std::size_t> digests_made(ds_records.size());
    Buffer vouched;
    for (const Bytes rdata : keys.records) {
        const DnskeyView key{rdata};
        const std::uint16_t tag = key.key_tag();
        bool found = std::ranges::any_of(vouchers.keys,
                                         [&](Bytes anchor) { return std::ranges::equal(anchor, rdata); });
        for (std::size_t index = 0; index < ds_records.size() && !found; ++index) {
            const DsView ds = ds_records[index];
            found = ds.key_tag() == tag && ds.algorithm() == key.algorithm() &&
                    ++digests_made[index] <= max_keys_per_tag && is_digest_of(ds, keys.owner, key);
        }
        if (found) append_rdata(vouched, rdata);
    }
    return vouched;
}

}  // namespace

std::optional<Reason> Vouchers::unusable(NameView zone) const {
    const auto key_is_usable = [](Bytes key) { return is_supported_algorithm(DnskeyView{key}.algorithm()); };
    if (std::ranges::any_of(keys, key_is_usable)) return std::nullopt;
    if (std::ranges::any_of(ds, [](Bytes rdata) { return is_usable(DsView{rdata}); })) return std::nullopt;

    for (const Bytes rdata : ds) {
        if (!is_supported_algorithm(DsView{rdata}.algorithm())) continue;
        return Reason{Ede::unsupported_ds_digest,
                      fmt::format("{} is treated as unsigned: its DS has digest type {}", zone,
                                  DsView{rdata}.digest_type())};
    }
    return Reason{Ede::unsupported_dnskey_algorithm,
                  fmt::format("{} is treated as unsigned: it uses no algorithm that graftd supports", zone)};
}

Buffer signed_data(const RRsetView& rrset, RrsigView signature) {
    Buffer canonical;
    append(canonical, rrset.records.packed());
    std::vector<std::string_view> sorted;
    for (const Bytes rdata : RdataList{canonical}) {
        make_canonical(rrset.type,
                       MutableBytes{canonical}.subspan(rdata.data() - canonical.data(), rdata.size()));
        sorted.push_back(as_text(rdata));
    }
    std::ranges::sort(sorted);

    const auto parent = wildcard_parent(rrset.owner, signature);
    const Name owner = lower_case(parent ? wildcard_under(*parent).value().view() : rrset.owner);
    Buffer data;
    append(data, signature.rdata.first(RrsigView::signer_offset));
    append(data, lower_case(signature.signer()).wire());
    for (const std::string_view rdata : sorted) {
        append(data, owner.wire());
        append_u16(data, std::to_underlying(rrset.type));
        append_u16(data, std::to_underlying(RrClass::in));
        append_u32(data, signature.original_ttl());
        append_rdata(data, as_bytes(rdata));
    }
    return data;
}

bool has_current_signature(RdataList signatures, std::int64_t unix_time) noexcept {
    return std::ranges::any_of(signatures, [&](Bytes rdata) {
        return serial_before(static_cast<std::uint32_t>(unix_time), RrsigView{rdata}.expiration());
    });
}

Result<void> Verifier::check_period(const RRsetView& rrset, RrsigView signature) const {
    if (serial_before(signature.expiration(), signature.inception())) {
        return because(Ede::dnssec_bogus, "the signature on {} {} expires before it begins", rrset.owner,
                       rrset.type);
    }
    const std::uint32_t life = signature.expiration() - signature.inception();
    const std::uint32_t slack = std::clamp(life / 10, min_clock_slack, max_clock_slack);
    if (serial_before(now_ + slack, signature.inception())) {
        return because(Ede::signature_not_yet_valid, "the signature on {} {} is not valid until {}",
                       rrset.owner, rrset.type, date_text(signature.inception()));
    }
    if (serial_before(signature.expiration(), now_ - min_clock_slack)) {
        return because(Ede::signature_expired, "the signature on {} {} expired at {}", rrset.owner,
                       rrset.type, date_text(signature.expiration()));
    }
    return {};
}

Result<Verified> Verifier::check(const RRsetView& rrset, RrsigView signature, const RRsetView& keys) {
    // Fewer labels than the signer has would claim a wildcard above the signer's zone.
    if (signature.labels() > rrset.owner.label_count() || signature.labels() < keys.owner.label_count()) {
        return because(Ede::dnssec_bogus, "the signature on {} {} has an impossible label count", rrset.owner,
                       rrset.type);
    }
    if (const auto current = check_period(rrset, signature); !current)
        return std::unexpected(current.error());

    const Buffer data = signed_data(rrset, signature);
    std::size_t tried = 0;
    for (const Bytes rdata : keys.records) {
        const DnskeyView key{rdata};
        if (key.algorithm() != signature.algorithm() || key.key_tag() != signature.key_tag()) continue;
        if (!key.is_zone_key() || key.is_revoked()) continue;
        if (++tried > max_keys_per_tag) break;
        if (!budget_.may_check()) {
            return because(Ede::dnssec_bogus,
                           "{} {} is over the limit of {} signature checks, {} of them failed", rrset.owner,
                           rrset.type, budget_.max_checks, ValidationBudget::max_failed_checks);
        }
        ++budget_.checks;
        if (is_valid_signature(key, data, signature.signature())) {
            const std::uint32_t left =
                serial_before(now_, signature.expiration()) ? signature.expiration() - now_ : 0;
            return Verified{{signature.original_ttl(), left}, wildcard_parent(rrset.owner, signature)};
        }
        ++budget_.failed_checks;
    }
    return because(Ede::dnssec_bogus, "the signature on {} {} by key {} of {} is wrong", rrset.owner,
                   rrset.type, signature.key_tag(), keys.owner);
}

Result<Verified> Verifier::verify(const RRsetView& rrset, const RRsetView& keys) {
    const auto has_key = [&](RrsigView signature) {
        return std::ranges::any_of(keys.records, [&](Bytes rdata) {
            const DnskeyView key{rdata};
            return key.algorithm() == signature.algorithm() && is_signing_key(key) &&
                   key.key_tag() == signature.key_tag();
        });
    };
    std::optional<Reason> fault;
    std::optional<std::uint16_t> unknown_tag;
    std::size_t tried = 0;
    for (const Bytes rdata : rrset.signatures) {
        const RrsigView signature{rdata};
        if (signature.signer() != keys.owner || !rrset.owner.is_within(keys.owner)) continue;
        if (++tried > max_signatures_per_rrset) {
            return because(Ede::dnssec_bogus, "none of the first {} signatures on {} {} is valid",
                           max_signatures_per_rrset, rrset.owner, rrset.type);
        }
        if (!has_key(signature)) {
            unknown_tag = signature.key_tag();
            continue;
        }
        auto verified = check(rrset, signature, keys);
        if (verified) return verified;
        fault = std::move(verified.error());
    }
    if (fault) return std::unexpected(std::move(*fault));
    if (unknown_tag) {
        return because(Ede::dnskey_missing, "{} {} is signed by key {}, which is not a trusted key of {}",
                       rrset.owner, rrset.type, *unknown_tag, keys.owner);
    }
    return because(Ede::rrsigs_missing, "{} {} has no signature by {}", rrset.owner, rrset.type, keys.owner);
}

Result<Verified> Verifier::verify_keys(const RRsetView& keys, const Vouchers& vouchers) {
    const Buffer vouched = vouched_keys(keys, vouchers);
    const RRsetView trusted{keys.owner, RrType::dnskey, keys.ttl, RdataList{vouched}};
    if (vouched.empty()) {
        return because(Ede::dnskey_missing, "no DNSKEY of {} matches its DS or trust anchor", keys.owner);
    }
    if (std::ranges::none_of(trusted.records, [](Bytes key) { return DnskeyView{key}.is_zone_key(); })) {
        return because(Ede::no_zone_key_bit, "the DNSKEY of {} that its DS names is not a zone key",
                       keys.owner);
    }
    return verify(keys, trusted);
}

bool Verifier::confirms_revocation(const RRsetView& keys, DnskeyView revoked) {
    if (!is_supported_algorithm(revoked.algorithm())) return false;
    return std::ranges::any_of(keys.signatures, [&](Bytes rdata) {
        const RrsigView signature{rdata};
        if (signature.key_tag() != revoked.key_tag() || signature.algorithm() != revoked.algorithm())
            return false;
        if (signature.signer() != keys.owner || !check_period(keys, signature) || !budget_.may_check())
            return false;
        ++budget_.checks;
        return is_valid_signature(revoked, signed_data(keys, signature), signature.signature());
    });
}

}  // namespace graftd::dns
