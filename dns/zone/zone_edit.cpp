#include "dns/zone/zone_edit.hpp"

#include <fmt/core.h>
#include <cassert>

#include <algorithm>
#include <map>

#include "dns/zone/denial.hpp"
#include "dns/zone/node_draft.hpp"
#include "dns/zone/zone_builder.hpp"
#include "dns/zone/zone_index.hpp"

namespace graftd::dns {
namespace {

using Kind = ZoneStep::Kind;
using Checked = std::expected<void, TextError>;

Buffer joined(Bytes first, Bytes second) {
    Buffer both(first.begin(), first.end());
    append(both, second);
    return both;
}

OrCause<> prerequisite(bool holds, std::string_view subject, std::string_view otherwise) {
    if (holds) return {};
    return std::unexpected(fmt::format("a prerequisite is not met: {} {}", subject, otherwise));
}

// First takes the steps on copies of the names that they touch, then writes those that came out different.
class Editor {
public:
    Editor(trie::Writer& trie, Bytes prefix, const ZoneChange& change)
        : trie_{trie},
          prefix_{prefix},
          change_{change},
          is_update_{change.rules == ZoneChange::Rules::update},
          before_{content().summary()},
          summary_{content().stored_summary()},
          had_servers_{at(before_.apex).has(RrType::ns)} {}

    std::expected<ZoneEdit::Report, TextError> run() && {
        report_.warnings = change_.warnings;
        auto done = take_steps();
        if (done) done = settle_apex();
        if (done) done = write_names();
        if (done) done = write_summary();
        if (!done) return std::unexpected(std::move(done.error()));
        report_.summary = content().summary();
        return std::move(report_);
    }

private:
    [[nodiscard]] ZoneContent content() const noexcept {
        return *ZoneContent::open(trie_.writer_view().below(prefix_));
    }

    [[nodiscard]] std::unexpected<TextError> refuse(std::size_t line, std::string cause) const {
        return std::unexpected(TextError{change_.source, line, std::move(cause)});
    }

    void warn(std::size_t line, std::string cause) {
        if (report_.warnings.size() < ZoneLimits{}.warnings) {
            report_.warnings.push_back({change_.source, line, std::move(cause)});
        }
    }

    NameRecords& at(NameView owner) {
        const ZoneContent zone = content();
        const NameKey whole_key{owner};
        const Bytes key = zone.relative_key(whole_key);
        const auto [place, is_new] = names_.try_emplace(std::string{as_text(key)}, owner);
        NameRecords& name = place->second;
        if (!is_new) return name;

        const auto load = [&](const RecordView& record) { name.load(record); };
        const Buffer hashed_key = joined(ZoneContent::hashed_prefix, key);
        zone.for_each_record_at(key, zone.names().find(key), load);
        zone.for_each_record_at(hashed_key, zone.names().find(hashed_key), load);
        return name;
    }

    Checked take_steps() {
        for (const ZoneStep& step : change_.steps) {
            if (step.kind != Kind::require_record) {
                if (auto met = check_required_sets(); !met) return met;
            }
            if (!step.record.owner.is_within(before_.apex)) {
                return refuse(step.line, fmt::format("{} is outside the zone {}", to_text(step.record.owner),
                                                     to_text(before_.apex)));
            }
            if (auto taken = take(step, at(step.record.owner)); !taken)
                return refuse(step.line, taken.error());
        }
        return check_required_sets();
    }

    OrCause<> take(const ZoneStep& step, NameRecords& name) {
        const RecordView record = step.record.view();
        if (step.kind == Kind::add) return add(record, step.line, name);

        const bool is_of_name = step.kind == Kind::delete_name || step.kind == Kind::require_name ||
                                step.kind == Kind::require_no_name;
        const std::string subject = is_of_name ? to_text(record.owner) : to_text(record.owner, record.type);
        switch (step.kind) {
            case Kind::delete_record: return note_deletion(name.erase(record), step, "such " + subject);
            case Kind::delete_rrset: return note_deletion(name.erase(record.type), step, subject);
            case Kind::delete_name: return delete_name(step, name, subject);
            case Kind::require_name: return prerequisite(name.count() > 0, subject, "does not exist");
            case Kind::require_no_name: return prerequisite(name.count() == 0, subject, "exists");
            case Kind::require_rrset: return prerequisite(name.has(record.type), subject, "does not exist");
            case Kind::require_no_rrset: return prerequisite(!name.has(record.type), subject, "exists");
            case Kind::require_record:
                required_.push_back(&step);
                return prerequisite(name.require(record), subject, "has no such record");
            case Kind::add: break;
        }
        return {};
    }

    OrCause<> add(const RecordView& record, std::size_t line, NameRecords& name) {
        if (is_meta_type(record.type)) {
            return std::unexpected(
                fmt::format("{} is not a type that a zone can hold", to_text(record.type)));
        }
        if (record.type == RrType::soa && record.owner != before_.apex) {
            return std::unexpected(fmt::format("the SOA record is at {}, not at the zone's apex, {}",
                                               to_text(record.owner), to_text(before_.apex)));
        }
        if (record.type == RrType::soa) sets_soa_ = true;
        if (is_update_ && is_singleton(record.type)) name.erase(record.type);
        if (name.add(record, line)) return {};
        return std::unexpected(fmt::format("{} has too many records", to_text(record.owner)));
    }

    // RFC 2136 section 3.4.2.3.
    OrCause<> delete_name(const ZoneStep& step, NameRecords& name, std::string_view subject) {
        constexpr std::array vital{RrType::soa, RrType::ns};
        const bool spares = is_update_ && name.owner() == before_.apex;
        const bool erased = name.erase_all_but(std::span{vital}.first(spares ? vital.size() : 0));
        return note_deletion(erased || spares || !is_update_, step, subject);
    }

    // To clear an RRset before adding to it is the usual way to replace it, and is worth no warning.
    OrCause<> note_deletion(bool erased, const ZoneStep& step, std::string_view subject) {
        if (erased) return {};
        std::string cause = fmt::format("there is no {} to delete", subject);
        if (!is_update_) return std::unexpected(std::move(cause));
        if (step.kind == Kind::delete_record) warn(step.line, std::move(cause));
        return {};
    }

    // RFC 2136 section 2.4.2.
    Checked check_required_sets() {
        for (const ZoneStep* step : std::exchange(required_, {})) {
            const auto type = at(step->record.owner).take_partly_required();
            if (!type) continue;
            const auto unmet =
                prerequisite(false, to_text(step->record.owner, *type), "has other records too");
            return refuse(step->line, unmet.error());
        }
        return {};
    }

    Checked settle_apex() {
        for (const auto& [key, name] : names_) {
            const NameRecords::Difference difference = name.difference();
            report_.difference.added += difference.added;
            report_.difference.deleted += difference.deleted;
        }
        NameRecords& apex = at(before_.apex);
        if (!apex.has(RrType::soa)) return refuse(0, "the zone would be left without its SOA record");
        if (!is_update_ || report_.difference.added + report_.difference.deleted == 0) return {};

        if (had_servers_ && !apex.has(RrType::ns))
            return refuse(0, "the zone would be left without NS records");
        if (summary_.is_signed && !sets_soa_) {
            warn(0,
                 "the zone is signed, and graftd does not sign: what has changed, and the SOA, will not "
                 "validate");
        }
        if (!sets_soa_) raise_serial(apex);
        return {};
    }

    // Past the largest serial comes 1, as 0 is special to some servers (RFC 2136 section 7.11).
    void raise_serial(NameRecords& apex) const {
        const NameRecords::Set& set = *std::ranges::find(apex.sets(), RrType::soa, &NameRecords::Set::type);
        Record soa{apex.owner(), RrType::soa, set.ttl, set.entries.front().rdata};
        store_u32(&soa.rdata[soa.rdata.size() - SoaView::numbers_size], std::max(before_.serial + 1, 1U));
        apex.erase(RrType::soa);
        std::ignore = apex.add(soa.view(), 0);
    }

    Checked write_names() {
        for (auto& [key, name] : names_) {
            const NameRecords::Difference difference = name.difference();
            if (difference.added + difference.deleted == 0) continue;
            for (const bool hashed : {false, true}) {
                if (auto written = write_chain(as_bytes(key), name, hashed); !written) return written;
            }
            report_.names.push_back(std::move(name));
        }
        return {};
    }

    Checked write_chain(Bytes relative_key, const NameRecords& name, bool hashed) {
        struct Added {
            RecordView record;
            std::size_t line;
        };
        std::vector<Added> records;
        for (const NameRecords::Set& set : name.sets()) {
            if ((set.stored_type == RrType::nsec3) != hashed) continue;
            for (const NameRecords::Entry& entry : set.entries) {
                records.push_back({{name.owner(), set.type, set.ttl, entry.rdata}, entry.line});
            }
        }
        const Buffer key = joined(hashed ? ZoneContent::hashed_prefix : Bytes{}, relative_key);
        content().for_each_record_at(key, content().names().find(key),
                                     [&](const RecordView& old) { summary_.discount(key, old); });
        if (records.empty()) {
            trie_.erase(joined(prefix_, key));
            return {};
        }

        // The old records go first, so that a clash is laid to the step that caused it.
        std::ranges::stable_sort(records, {}, &Added::line);
        draft_.start(name.owner(), before_.apex);
        for (const auto& [record, line] : records) {
            if (const auto added = draft_.add(record, 1); !added) return refuse(line, added.error());
            summary_.count(key, record);
        }
        trie_.assign(joined(prefix_, key), draft_.encode());
        return {};
    }

    Checked write_summary() {
        if (const std::size_t most = ZoneLimits{}.records; summary_.record_count > most) {
            return refuse(0, fmt::format("the zone would have more than {} records", most));
        }
        if (const auto noted = note_signing(content().names(), summary_); !noted)
            return refuse(0, noted.error());
        trie_.assign(joined(prefix_, ZoneContent::summary_key), summary_.encode(before_.apex));

        const std::uint32_t serial = content().summary().serial;
        if (is_update_ && sets_soa_ && !report_.names.empty() && !serial_before(before_.serial, serial)) {
            warn(0, fmt::format("the serial, {}, is not past the old one, {}", serial, before_.serial));
        }
        return {};
    }

    trie::Writer& trie_;
    Bytes prefix_;
    const ZoneChange& change_;
    const bool is_update_;
    const ZoneSummary before_;
    ZoneContent::Summary summary_;
    std::map<std::string, NameRecords> names_;  // by relative key
    const bool had_servers_;
    bool sets_soa_ = false;
    std::vector<const ZoneStep*> required_;
    NodeDraft draft_;
    ZoneEdit::Report report_;
};

}  // namespace

std::expected<ZoneEdit, TextError> ZoneEdit::prepare(Zones& zones, NameView apex, const ZoneChange& change) {
    assert(zones.owner.is_this_thread());
    return prepare(zones.trie_, content_prefix(NameKey{apex}.bytes()), change);
}

std::expected<ZoneEdit, TextError> ZoneEdit::prepare(StagedZone& zone, const ZoneChange& change) {
    return prepare(zone.trie_, Bytes{}, change);
}

std::expected<ZoneEdit, TextError> ZoneEdit::prepare(trie::Trie& trie, Bytes prefix,
                                                     const ZoneChange& change) {
    ZoneEdit prepared{trie, prefix};
    auto report = Editor{prepared.edit_, prefix, change}.run();
    if (!report) return std::unexpected(std::move(report.error()));
    prepared.report_ = std::move(*report);
    return prepared;
}

}  // namespace graftd::dns
