#include "dns/zone/zone_builder.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/zone/denial.hpp"
#include "dns/zone/first_runs.hpp"
#include "dns/zone/node_draft.hpp"

namespace graftd::dns {
namespace {

using Checked = std::expected<void, TextError>;

std::unexpected<TextError> refuse(Position position, std::string cause) {
    return std::unexpected(position.error(std::move(cause)));
}

// Records whose owner may have had a run already when they came. Merging each at once would copy a large
// RRset over and over, so they wait, and each owner is rewritten once.
class Stragglers {
public:
    struct Entry {
        std::size_t offset;  // in bytes_: the key, the owner, the data
        NodeDraft::Run run;
        std::size_t line;
        std::uint32_t file;
        std::uint32_t ttl;
        RrType type;
        std::uint16_t key_size;
        std::uint16_t rdata_size;
    };

    void add(Bytes key, const RecordView& record, Position position, NodeDraft::Run run) {
        if (files_.empty() || files_.back() != position.file) files_.emplace_back(position.file);
        entries_.push_back({bytes_.size(), run, position.line, static_cast<std::uint32_t>(files_.size() - 1),
                            record.ttl, record.type, static_cast<std::uint16_t>(key.size()),
                            static_cast<std::uint16_t>(record.rdata.size())});
        append(bytes_, key);
        append(bytes_, record.owner.wire());
        append(bytes_, record.rdata);
    }

    [[nodiscard]] RecordView last_record() const { return record(entries_.back()); }
    void drop_last() noexcept {
        bytes_.resize(entries_.back().offset);
        entries_.pop_back();
    }

    // Those of one owner stay in the order in which they came.
    std::span<const Entry> by_key() {
        std::ranges::sort(entries_, [this](const Entry& left, const Entry& right) {
            const int order = as_text(key(left)).compare(as_text(key(right)));
            return order != 0 ? order < 0 : left.offset < right.offset;
        });
        return entries_;
    }

    [[nodiscard]] Bytes key(const Entry& entry) const { return {&bytes_[entry.offset], entry.key_size}; }
    [[nodiscard]] Position position(const Entry& entry) const { return {files_[entry.file], entry.line}; }
    [[nodiscard]] RecordView record(const Entry& entry) const {
        const NameView owner = NameView::at(&bytes_[entry.offset + entry.key_size]);
        return {owner, entry.type, entry.ttl, {owner.wire().data() + owner.size(), entry.rdata_size}};
    }

private:
    std::vector<Entry> entries_;
    Buffer bytes_;
    std::vector<std::string> files_;
};

}  // namespace

// Zones are nearly always written owner by owner. Each such run of records is gathered in a draft, and the
// trie is built from them all at the end.
class ZoneBuilder::State {
public:
    State(NameView apex, const trie::Group& group, const ZoneLimits& limits)
        : apex_{apex}, limits_{limits}, trie_{trie::Trie::staging(group)} {
        summary_.apex_key_size = static_cast<std::uint16_t>(NameKey{apex}.size());
    }

    void mark_built_in() noexcept { summary_.built_in = true; }
    void mark_outage(Outage outage) noexcept { summary_.outage = outage; }

    void warn(Position position, std::string_view cause) {
        if (++warning_count_ <= limits_.warnings) warnings_.push_back(position.error(std::string{cause}));
    }

    Checked add(const RecordView& record, Position position) {
        if (auto admitted = admit(record, position); !admitted) return admitted;

        const bool hashed = stored_type(record) == RrType::nsec3;
        if (run_ == 0 || hashed != run_is_hashed_ || record.owner != draft_.owner()) {
            if (!record.owner.is_within(apex_)) {
                skip(record, position);
                return {};
            }
            end_run();
            start_run(record.owner, hashed);
        } else {
            decide_run();
        }
        if (record.type == RrType::soa && !run_key_.empty()) return refuse(position, misplaced_soa(record));
        if (run_kind_ != RunKind::first) stragglers_.add(run_key_, record, position, run_);
        return run_kind_ == RunKind::straggling ? Checked{} : add_to_draft(run_key_, record, position, run_);
    }

    std::expected<BuiltZone, TextError> finish(std::string_view source) {
        end_run();
        trie_ = std::move(first_runs_).build(trie_.group());
        if (auto merged = merge_stragglers(); !merged) return std::unexpected(std::move(merged.error()));
        if (auto summed = summarise({source}); !summed) return std::unexpected(std::move(summed.error()));
        if (warning_count_ > warnings_.size()) {
            const std::size_t unsaid = warning_count_ - warnings_.size();
            warnings_.push_back(
                Position{source}.error(fmt::format("{} more warnings are not shown", unsaid)));
        }
        return BuiltZone{StagedZone{std::move(trie_)}, std::move(warnings_)};
    }

private:
    enum class RunKind : std::uint8_t {
        first,
        straggling,
        undecided,  // its first record is both in the draft and among the stragglers
    };

    Checked admit(const RecordView& record, Position position) {
        bytes_offered_ += record.owner.size() + record.rdata.size();
        if (++records_offered_ > limits_.records) {
            return refuse(position, fmt::format("the zone has more than {} records", limits_.records));
        }
        if (bytes_offered_ > limits_.bytes) {
            return refuse(position, fmt::format("the zone has more than {} bytes of data", limits_.bytes));
        }
        if (is_meta_type(record.type)) {
            return refuse(position,
                          fmt::format("{} is not a type that a zone can hold", to_text(record.type)));
        }
        if (record.rdata.size() > max_message_size) {
            return refuse(position, "the record is too big for a message");
        }
        return {};
    }

    [[nodiscard]] std::string misplaced_soa(const RecordView& soa) const {
        return fmt::format("the SOA record is at {}, not at the zone's apex, {}", to_text(soa.owner),
                           to_text(apex_));
    }

    void skip(const RecordView& record, Position position) {
        // If the zone has no SOA of its own, this is the clue that it was given the wrong name.
        if (record.type == RrType::soa && !foreign_soa_) foreign_soa_ = position.error(misplaced_soa(record));
        warn(position, fmt::format("skipped {}, which is outside the zone {}",
                                   to_text(record.owner, record.type), to_text(apex_)));
    }

    void start_run(NameView owner, bool hashed) {
        const NameKey key{owner};
        const Bytes relative_key = key.bytes().subspan(summary_.apex_key_size);
        run_key_.clear();
        if (hashed) append(run_key_, ZoneContent::hashed_prefix);
        append(run_key_, relative_key);

        ++run_;
        run_is_hashed_ = hashed;
        run_kind_ = first_runs_.look_up(run_key_) ? RunKind::first : RunKind::undecided;
        draft_.start(owner, apex_);
    }

    void decide_run() {
        if (run_kind_ != RunKind::undecided) return;
        run_kind_ = first_runs_.is_new(run_key_) ? RunKind::first : RunKind::straggling;
        run_kind_ == RunKind::first ? stragglers_.drop_last()
                                    : summary_.discount(run_key_, stragglers_.last_record());
    }

    void end_run() {
        decide_run();
        if (run_ > 0 && run_kind_ == RunKind::first) first_runs_.add(run_key_, draft_.encode());
    }

    Checked add_to_draft(Bytes key, const RecordView& record, Position position, NodeDraft::Run run) {
        const auto added = draft_.add(record, run);
        if (!added) return refuse(position, added.error());
        if (added->is_new) summary_.count(key, record);
        if (added->settled_ttl) {
            warn(position, fmt::format("the TTLs of {} differ: all are set to {}",
                                       to_text(record.owner, record.type), *added->settled_ttl));
        }
        return {};
    }

    // An owner is spelt as in its second run, whether or not its first was taken for a straggler.
    [[nodiscard]] const Stragglers::Entry& second_run_in(std::span<const Stragglers::Entry> entries,
                                                         trie::Chain stored) const {
        const Stragglers::Entry& first = entries.front();
        if (stored) return first;
        const auto next =
            std::ranges::find_if(entries, [&](const auto& entry) { return entry.run != first.run; });
        return next != entries.end() && as_text(stragglers_.key(*next)) == as_text(stragglers_.key(first))
                   ? *next
                   : first;
    }

    Checked merge_stragglers() {
        for (auto rest = stragglers_.by_key(); !rest.empty();) {
            const Bytes key = stragglers_.key(rest.front());
            const trie::Chain stored = trie_.writer_view().find(key);
            draft_.start(stragglers_.record(second_run_in(rest, stored)).owner, apex_, stored);
            for (; !rest.empty() && as_text(stragglers_.key(rest.front())) == as_text(key);
                 rest = rest.subspan(1)) {
                const Stragglers::Entry& entry = rest.front();
                auto added =
                    add_to_draft(key, stragglers_.record(entry), stragglers_.position(entry), entry.run);
                if (!added) return added;
            }
            trie_.assign(key, draft_.encode());
        }
        return {};
    }

    Checked summarise(Position source) {
        const trie::View names = trie_.writer_view();
        const trie::Chain apex = names.find({});
        const auto soa = find_rrset(apex, RrType::soa);
        if (!soa && foreign_soa_) return std::unexpected(*foreign_soa_);
        if (!soa) return refuse(source, fmt::format("the zone {} has no SOA record", to_text(apex_)));
        if (!find_rrset(apex, RrType::ns)) warn(source, "the zone has no NS record at its apex");

        if (auto noted = note_signing(names, summary_); !noted) return refuse(source, noted.error());
        trie_.append(ZoneContent::summary_key, summary_.encode(apex_));
        return {};
    }

    Name apex_;
    ZoneLimits limits_;
    trie::Trie trie_;
    ZoneContent::Summary summary_;
    std::size_t records_offered_ = 0;
    std::size_t bytes_offered_ = 0;

    NodeDraft draft_;
    NodeDraft::Run run_ = 0;
    Buffer run_key_;
    bool run_is_hashed_ = false;
    RunKind run_kind_ = RunKind::first;
    FirstRuns first_runs_;
    Stragglers stragglers_;

    std::vector<TextError> warnings_;
    std::size_t warning_count_ = 0;
    std::optional<TextError> foreign_soa_;
};

ZoneBuilder::ZoneBuilder(NameView apex, const trie::Group& group, const ZoneLimits& limits)
    : state_{std::make_unique<State>(apex, group, limits)} {}

ZoneBuilder::ZoneBuilder(ZoneBuilder&&) noexcept = default;
ZoneBuilder& ZoneBuilder::operator=(ZoneBuilder&&) noexcept = default;
ZoneBuilder::~ZoneBuilder() = default;

std::expected<void, TextError> ZoneBuilder::add(const RecordView& record, Position position) {
    return state_->add(record, position);
}

void ZoneBuilder::warn(Position position, std::string_view cause) {
    state_->warn(position, cause);
}

void ZoneBuilder::mark_built_in() noexcept {
    state_->mark_built_in();
}

void ZoneBuilder::mark_outage(Outage outage) noexcept {
    state_->mark_outage(outage);
}

std::expected<BuiltZone, TextError> ZoneBuilder::finish(std::string_view source) && {
    return std::exchange(state_, nullptr)->finish(source);
}

StagedZone make_outage_zone(NameView apex, Outage outage, const trie::Group& group) {
    constexpr std::array<std::uint8_t, 2 + SoaView::numbers_size> blank_soa{};  // both its names are the root
    ZoneBuilder builder{apex, group};
    builder.mark_outage(outage);
    std::ignore = builder.add({apex, RrType::soa, 0, blank_soa}, {});
    return std::move(builder).finish({}).value().zone;
}

}  // namespace graftd::dns
