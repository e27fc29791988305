#include "dns/zone/name_records.hpp"

#include <algorithm>
#include <utility>

#include "dns/wire/rdata_layout.hpp"
#include "dns/zone/node_draft.hpp"

namespace graftd::dns {
namespace {

// Both are well past what NodeDraft allows. They only bound the searches here.
constexpr std::size_t max_sets = 4 * max_types_per_name;
constexpr std::size_t max_entries = 8192;

auto find_entry(NameRecords::Set& set, Bytes rdata) noexcept {
    return std::ranges::find_if(set.entries, [&](const NameRecords::Entry& entry) {
        return same_rdata(set.type, entry.rdata, rdata);
    });
}

}  // namespace

std::string record_identity(const RecordView& record) {
    Buffer identity;
    append_u16(identity, std::to_underlying(record.type));
    append_u32(identity, record.ttl);
    append(identity, record.rdata);
    return std::string{as_text(identity)};
}

std::vector<NameRecords::Set>::iterator NameRecords::find_set(const RecordView& record) noexcept {
    return std::ranges::find_if(sets_, [&](const Set& set) {
        return set.type == record.type && set.stored_type == stored_type(record);
    });
}

NameRecords::Set& NameRecords::set_for(const RecordView& record) {
    const auto set = find_set(record);
    return set != sets_.end() ? *set : sets_.emplace_back(record.type, stored_type(record), record.ttl);
}

void NameRecords::load(const RecordView& record) {
    owner_ = record.owner;
    set_for(record).entries.push_back({Buffer(record.rdata.begin(), record.rdata.end())});
    loaded_.push_back(record_identity(record));
}

bool NameRecords::add(const RecordView& record, std::size_t line) {
    if (sets_.empty()) owner_ = record.owner;
    Set& set = set_for(record);
    set.ttl = record.ttl;
    if (find_entry(set, record.rdata) == set.entries.end()) {
        set.entries.push_back({Buffer(record.rdata.begin(), record.rdata.end()), line});
    }
    return sets_.size() <= max_sets && set.entries.size() <= max_entries;
}

bool NameRecords::erase(const RecordView& record) {
    const auto set = find_set(record);
    if (set == sets_.end()) return false;
    const auto entry = find_entry(*set, record.rdata);
    if (entry == set->entries.end()) return false;
    set->entries.erase(entry);
    if (set->entries.empty()) sets_.erase(set);
    return true;
}

bool NameRecords::erase(RrType type) {
    return std::erase_if(sets_, [&](const Set& set) { return set.type == type; }) > 0;
}

bool NameRecords::erase_all_but(std::span<const RrType> kept) {
    return std::erase_if(sets_, [&](const Set& set) { return std::ranges::count(kept, set.type) == 0; }) > 0;
}

bool NameRecords::has(RrType type) const noexcept {
    return std::ranges::find(sets_, type, &Set::type) != sets_.end();
}

bool NameRecords::require(const RecordView& record) {
    const auto set = find_set(record);
    if (set == sets_.end()) return false;
    const auto entry = find_entry(*set, record.rdata);
    if (entry == set->entries.end()) return false;
    entry->required = true;
    return true;
}

std::optional<RrType> NameRecords::take_partly_required() noexcept {
    std::optional<RrType> partly;
    for (Set& set : sets_) {
        std::size_t marked = 0;
        for (Entry& entry : set.entries) marked += std::exchange(entry.required, false) ? 1 : 0;
        if (marked > 0 && marked < set.entries.size()) partly = set.type;
    }
    return partly;
}

std::size_t NameRecords::count() const noexcept {
    std::size_t total = 0;
    for (const Set& set : sets_) total += set.entries.size();
    return total;
}

NameRecords::Difference NameRecords::difference() const {
    std::vector<std::string_view> before{loaded_.begin(), loaded_.end()};
    std::ranges::sort(before);
    std::size_t kept = 0;
    for (const Set& set : sets_) {
        kept += std::ranges::count_if(set.entries, [&](const Entry& entry) {
            const std::string identity = record_identity({owner_, set.type, set.ttl, entry.rdata});
            return std::ranges::binary_search(before, std::string_view{identity});
        });
    }
    return {count() - kept, before.size() - kept};
}

}  // namespace graftd::dns
