#include "dns/local/local_names.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "dns/local/local_record.hpp"
#include "dns/text/scalars.hpp"
#include "dns/wire/reverse_name.hpp"

namespace graftd::dns {
namespace {

// No message could hold more.
constexpr std::size_t max_local_rrset_size = 0xffff;

std::string key_text(NameView name) {
    return std::string{as_text(NameKey{name}.bytes())};
}

RecordView address_record(NameView name, const IpAddress& address) noexcept {
    return {name, address.is_v4() ? RrType::a : RrType::aaaa, local_ttl, address.bytes()};
}

}  // namespace

LocalNames::LocalNames(const Sources& sources, std::int64_t now)
    : domain_{sources.domain}, beneath_{sources.beneath} {
    if (!domain_ && beneath_) domain_ = beneath_->domain_;
    if (domain_) ancestors_.insert(key_text(*domain_));
    const auto for_each_record = [&](auto visit) {
        for (const Record& record : sources.configured) visit(record.view(), LocalSource::config);
        for (const Record& record : sources.commanded) visit(record.view(), LocalSource::graftctl);
        for (const std::span<const Host> file : sources.hosts) {
            for (const Host& host : file) visit(address_record(host.name, host.address), LocalSource::hosts);
        }
    };
    for_each_record([this](const RecordView& record, LocalSource source) { add(record, source); });
    // Afterwards, so that a PTR record which is written out wins.
    for_each_record([this](const RecordView& record, LocalSource source) { add_pointer(record, source); });
    add_leases(sources.leases, now);
}

const LocalName* LocalNames::find(const NameKey& key) const noexcept {
    std::string_view text = as_text(key.bytes());
    if (const auto found = names_.find(text); found != names_.end()) return &found->second;
    while (!wildcards_.empty() && !text.empty()) {
        text.remove_suffix(1);
        while (!text.empty() && as_bytes(text).back() != NameKey::terminator) text.remove_suffix(1);
        if (const auto found = wildcards_.find(text); found != wildcards_.end()) return &found->second;
    }
    return beneath_ ? beneath_->find(key) : nullptr;
}

Name LocalNames::completed(NameView name) const noexcept {
    const bool is_lone = name.label_count() == 1 && !name.is_wildcard();
    if (!domain_ || !is_lone || is_keyword(as_text(name.first_label()), "localhost")) return name;
    return prepend_label(name.first_label(), *domain_).value_or(Name{name});
}

const LocalName* LocalNames::exactly(NameView name) const noexcept {
    const auto found = names_.find(as_text(NameKey{name}.bytes()));
    return found == names_.end() ? nullptr : &found->second;
}

// Of an alias and other records for one name, the first stays.
bool LocalNames::insert(const RecordView& record, LocalSource source) {
    const NameView owner = record.owner;
    LocalName& entry = owner.is_wildcard() ? wildcards_[key_text(owner.parent())] : names_[key_text(owner)];
    if (entry.rrsets.empty()) {
        entry.source = source;
        for (NameView above = owner.parent(); domain_ && above.is_below(*domain_); above = above.parent())
            ancestors_.insert(key_text(above));
    } else if (entry.is_alias() || record.type == RrType::cname) {
        return false;
    }

    auto rrset = std::ranges::find(entry.rrsets, record.type, &LocalName::Records::type);
    if (rrset == entry.rrsets.end()) rrset = entry.rrsets.insert(rrset, {record.type, record.ttl, {}});
    const auto is_same = [&](Bytes rdata) { return std::ranges::equal(rdata, record.rdata); };
    if (rrset->packed.size() > max_local_rrset_size || std::ranges::any_of(RdataList{rrset->packed}, is_same))
        return false;
    rrset->ttl = std::min(rrset->ttl, record.ttl);
    append_rdata(rrset->packed, record.rdata);
    return true;
}

void LocalNames::add(const RecordView& record, LocalSource source) {
    if (insert(record, source)) ++counts_[std::to_underlying(source)];
    const Name full = completed(record.owner);
    if (full != record.owner) insert({full, record.type, record.ttl, record.rdata}, source);
}

void LocalNames::add_pointer(const RecordView& record, LocalSource source) {
    if ((record.type != RrType::a && record.type != RrType::aaaa) || record.owner.is_wildcard()) return;
    if (std::ranges::all_of(record.rdata, std::logical_not{})) return;
    const Name reverse = reverse_name(IpAddress{record.rdata});
    if (exactly(reverse) == nullptr)
        insert({reverse, RrType::ptr, record.ttl, completed(record.owner).wire()}, source);
}

void LocalNames::add_leases(const Leases& leases, std::int64_t now) {
    std::vector<const Leases::value_type*> current;
    for (const auto& each : leases) {
        if (each.second.ends > now && !each.second.label.empty()) current.push_back(&each);
    }
    std::ranges::sort(current, [](const auto* left, const auto* right) {
        return std::tie(right->second.ends, left->first) < std::tie(left->second.ends, right->first);
    });

    const auto is_configured = [&](NameView name) {
        const LocalName* entry = exactly(name);
        if (entry == nullptr && beneath_) entry = beneath_->exactly(name);
        return entry != nullptr && entry->source != LocalSource::leases;
    };
    for (const auto* const each : current) {
        const auto& [address, lease] = *each;
        const auto lone = prepend_label(as_bytes(lease.label), {});
        if (!lone || is_configured(*lone) || is_configured(completed(*lone))) continue;
        valid_until_ = std::min(valid_until_, lease.ends);

        // A host that has moved keeps its old IPv4 lease for a while, so only the one that ends last counts.
        const RecordView record = address_record(*lone, address);
        const LocalName* const entry = exactly(*lone);
        const bool has_moved = address.is_v4() && entry != nullptr &&
                               std::ranges::count(entry->rrsets, RrType::a, &LocalName::Records::type) > 0;
        if (!has_moved) add(record, LocalSource::leases);
        add_pointer(record, LocalSource::leases);
    }
}

}  // namespace graftd::dns
