#include "dns/zone/node_draft.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/wire/message_writer.hpp"
#include "dns/wire/rdata.hpp"
#include "dns/wire/rdata_layout.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t max_linear_search = 16;  // records; past this, duplicates are found by hashing
constexpr std::size_t question_fixed_size = 4;

// RFC 4035 section 2.5, and RFC 2535 section 2.3.5 for the types that it replaced.
bool clashes_with_cname(RrType type) noexcept {
    constexpr std::array allowed{RrType::cname, RrType::nsec, RrType::key, RrType::sig, RrType::nxt};
    return std::ranges::find(allowed, type) == allowed.end();
}

std::string canonical_form(RrType type, Bytes rdata) {
    Buffer canonical(rdata.begin(), rdata.end());
    make_canonical(type, canonical);
    return std::string{as_text(canonical)};
}

}  // namespace

bool is_singleton(RrType type) noexcept {
    return type == RrType::soa || type == RrType::cname || type == RrType::dname;
}

RrType stored_type(const RecordView& record) noexcept {
    return record.type == RrType::rrsig ? RrsigView{record.rdata}.type_covered() : record.type;
}

void NodeDraft::RecordSet::reset(std::uint32_t stored_ttl, RdataList stored) {
    ttl = stored_ttl;
    run = 0;
    count = stored.count();
    packed.assign(stored.packed().begin(), stored.packed().end());
    if (!canonical_forms.empty()) canonical_forms.clear();
}

bool NodeDraft::RecordSet::insert(RrType type, Bytes rdata) {
    const RdataList present{packed};
    if (count <= max_linear_search) {
        if (std::ranges::any_of(present, [&](Bytes old) { return same_rdata(type, old, rdata); }))
            return false;
    } else {
        if (canonical_forms.empty()) {
            for (const Bytes old : present) canonical_forms.insert(canonical_form(type, old));
        }
        if (!canonical_forms.insert(canonical_form(type, rdata)).second) return false;
    }
    append_rdata(packed, rdata);
    ++count;
    return true;
}

// Each record's owner is a two-byte pointer, for which the two bytes of RDLENGTH in `packed` stand in.
std::size_t NodeDraft::RecordSet::size_in_message() const noexcept {
    return packed.size() + count * record_fixed_size;
}

void NodeDraft::start(NameView owner, NameView apex, trie::Chain stored) {
    owner_ = owner;
    used_ = 0;
    const Bytes own_labels = owner.wire().first(owner.size() - apex.size());
    const bool has_capitals =
        std::ranges::any_of(own_labels, [](std::uint8_t byte) { return fold_case(byte) != byte; });
    spelling_size_ = has_capitals ? own_labels.size() : 0;

    for (const trie::Leaf& leaf : stored) {
        const RRsetBlock block = RRsetBlock::read(leaf);
        RRsetDraft& rrset = rrset_for(block.type);
        rrset.records.reset(block.ttl, block.records);
        rrset.signatures.reset(block.signature_ttl, block.signatures);
    }
}

NodeDraft::RRsetDraft& NodeDraft::rrset_for(RrType type) {
    const auto known = std::ranges::find(rrsets(), type, &RRsetDraft::type);
    if (known != rrsets().end()) return *known;

    if (used_ == drafts_.size()) drafts_.emplace_back();
    RRsetDraft& fresh = drafts_[used_++];
    fresh.type = type;
    fresh.records.reset();
    fresh.signatures.reset();
    return fresh;
}

std::expected<NodeDraft::Added, std::string> NodeDraft::add(const RecordView& record, Run run) {
    RRsetDraft& rrset = rrset_for(stored_type(record));
    RecordSet& set = record.type == RrType::rrsig ? rrset.signatures : rrset.records;

    const bool disagrees = set.count > 0 && set.ttl != record.ttl;
    if (set.run != run) {
        set.ttl = record.ttl;
        set.run = run;
    }
    const Added added{set.insert(record.type, record.rdata),
                      disagrees ? std::optional{set.ttl} : std::nullopt};
    if (auto checked = check(rrset); !checked) return std::unexpected(std::move(checked.error()));
    return added;
}

std::expected<void, std::string> NodeDraft::check(const RRsetDraft& grown) {
    if (used_ > max_types_per_name) {
        return std::unexpected(fmt::format("{} has more than {} types", to_text(owner_), max_types_per_name));
    }
    if (is_singleton(grown.type) && grown.records.count > 1) {
        return std::unexpected(fmt::format("{} has two different {} records, and may have only one",
                                           to_text(owner_), to_text(grown.type)));
    }
    const std::size_t framing = Header::size + owner_.size() + question_fixed_size + MessageWriter::opt_size;
    if (framing + grown.records.size_in_message() + grown.signatures.size_in_message() > max_message_size) {
        return std::unexpected(fmt::format("the {} records of {} are too big for a message of {} bytes",
                                           to_text(grown.type), to_text(owner_), max_message_size));
    }
    if (grown.records.count != 1) return {};  // a type's first record is the one that can clash

    const bool is_cname = grown.type == RrType::cname;
    for (const RRsetDraft& other : rrsets()) {
        const RrType data = is_cname ? other.type : grown.type;
        if (other.records.count > 0 && (is_cname || other.type == RrType::cname) &&
            clashes_with_cname(data)) {
            return std::unexpected(
                fmt::format("{} has a CNAME and other data ({})", to_text(owner_), to_text(data)));
        }
    }
    return {};
}

std::span<const trie::Value> NodeDraft::encode() {
    blocks_.clear();
    std::size_t total_size = 0;
    for (const RRsetDraft& rrset : rrsets()) {
        blocks_.push_back({rrset.type, rrset.records.ttl, RdataList{rrset.records.packed},
                           rrset.signatures.ttl, RdataList{rrset.signatures.packed},
                           owner_.wire().first(spelling_size_)});
        total_size += blocks_.back().size();
    }
    std::ranges::sort(blocks_, {}, &RRsetBlock::type);
    encoded_.resize(total_size);
    values_.clear();
    MutableBytes rest{encoded_};
    for (const RRsetBlock& block : blocks_) {
        block.write(rest);
        values_.emplace_back(Bytes{rest.first(block.size())});
        rest = rest.subspan(block.size());
    }
    return values_;
}

}  // namespace graftd::dns
