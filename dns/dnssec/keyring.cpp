#include "dns/dnssec/keyring.hpp"

#include <algorithm>

#include "dns/wire/name_key.hpp"
#include "dns/wire/rdata.hpp"

namespace graftd::dns {
namespace {

class TsigIndex {
public:
    explicit TsigIndex(NameView name) noexcept {
        const NameKey key{name};
        std::ranges::copy(key.bytes(), bytes_.begin() + 1);
        size_ = 1 + key.size();
    }

    [[nodiscard]] Bytes bytes() const noexcept { return Bytes{bytes_}.first(size_); }

private:
    std::array<std::uint8_t, 1 + NameKey::capacity> bytes_{NameKey::terminator};
    std::size_t size_;
};

}  // namespace

std::vector<TrustAnchor> anchors_from(std::span<const RRset> records) {
    std::vector<TrustAnchor> anchors;
    for (const RRset& rrset : records) {
        if (rrset.type != RrType::ds && rrset.type != RrType::dnskey) continue;
        auto anchor = std::ranges::find(anchors, rrset.owner, &TrustAnchor::zone);
        if (anchor == anchors.end()) anchor = anchors.insert(anchor, {rrset.owner});
        append(rrset.type == RrType::ds ? anchor->packed_ds : anchor->packed_keys, rrset.packed_records);
    }
    return anchors;
}

std::shared_ptr<const TrustAnchor> Keyring::closest_anchor(NameView name) const noexcept {
    const rcu::ReadGuard guard;
    const NameKey key{name};
    for (std::size_t size = key.size();; --size) {
        if (size > 0 && key.bytes()[size - 1] != NameKey::terminator) continue;
        if (const auto item = items_.view(guard).share(key.bytes().first(size))) {
            return {item, std::get_if<TrustAnchor>(&item->value)};
        }
        if (size == 0) return nullptr;
    }
}

bool Keyring::trusts_root_key(std::uint16_t key_tag) const noexcept {
    const auto root = closest_anchor(NameView{});
    if (!root) return false;
    return std::ranges::any_of(RdataList{root->packed_ds},
                               [&](Bytes ds) { return DsView{ds}.key_tag() == key_tag; }) ||
           std::ranges::any_of(RdataList{root->packed_keys},
                               [&](Bytes key) { return DnskeyView{key}.key_tag() == key_tag; });
}

std::shared_ptr<const TsigKey> Keyring::tsig_key(NameView name) const noexcept {
    const rcu::ReadGuard guard;
    const auto item = items_.view(guard).share(TsigIndex{name}.bytes());
    if (!item) return nullptr;
    return {item, std::get_if<TsigKey>(&item->value)};
}

void Keyring::set_tsig_keys(std::span<const TsigKey> keys) {
    auto edit = items_.edit();
    edit.gc([](const Item& item) { return !std::holds_alternative<TsigKey>(item.value); });
    for (const TsigKey& key : keys) {
        Item item{.value = key};
        append(item.key, TsigIndex{key.name}.bytes());
        edit.insert(std::make_shared<const Item>(std::move(item)));
    }
    edit.apply();
}

void Keyring::set_anchors(std::span<const TrustAnchor> anchors) {
    auto edit = items_.edit();
    edit.gc([](const Item& item) { return !std::holds_alternative<TrustAnchor>(item.value); });
    for (const TrustAnchor& anchor : anchors) {
        Item item{.value = anchor};
        append(item.key, NameKey{anchor.zone}.bytes());
        edit.insert(std::make_shared<const Item>(std::move(item)));
    }
    edit.apply();
}

}  // namespace graftd::dns
