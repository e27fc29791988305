#include "daemon/data/zone_receiver.hpp"

#include "daemon/data/zone_keeper.hpp"
#include "daemon/system/log.hpp"
#include "dns/zone/zones.hpp"

namespace graftd::daemon {
namespace {

// Stands where a message would name a file. In place of a line it gives the number of the record.
constexpr std::string_view origin = "transfer";

dns::OrCause<> outcome_of(const Kept<ChangedZone>& changed) {
    if (!changed) return std::unexpected(changed.error().text);
    return {};
}

class WholeZone final : public dns::Staging {
public:
    WholeZone(dns::NameView apex, ZoneKeeper& keeper, const trie::Group& group)
        : keeper_{keeper}, builder_{apex, group} {}

    dns::OrCause<> add(const dns::RecordView& record) override {
        const auto added = builder_.add(record, {origin, ++count_});
        if (!added) return std::unexpected(to_text(added.error()));
        return {};
    }

    dns::OrCause<> commit() override {
        auto built = std::move(builder_).finish(origin);
        if (!built) return std::unexpected(to_text(built.error()));
        return outcome_of(keeper_.install_copy(std::move(*built)));
    }

private:
    ZoneKeeper& keeper_;
    dns::ZoneBuilder builder_;
    std::size_t count_ = 0;
};

class ZoneChanges final : public dns::Staging {
public:
    ZoneChanges(dns::NameView apex, ZoneKeeper& keeper) : apex_{apex}, keeper_{keeper} {}

    dns::OrCause<> add(const dns::RecordView& record) override { return note(Kind::add, record); }
    dns::OrCause<> remove(const dns::RecordView& record) override {
        return note(Kind::delete_record, record);
    }
    dns::OrCause<> commit() override { return outcome_of(keeper_.change_copy(apex_, change_)); }

private:
    using Kind = dns::ZoneStep::Kind;

    dns::OrCause<> note(Kind kind, const dns::RecordView& record) {
        dns::Buffer rdata{record.rdata.begin(), record.rdata.end()};
        change_.steps.push_back(
            {kind, {record.owner, record.type, record.ttl, std::move(rdata)}, change_.steps.size() + 1});
        return {};
    }

    dns::Name apex_;
    ZoneKeeper& keeper_;
    dns::ZoneChange change_{.rules = dns::ZoneChange::Rules::exact, .source = std::string{origin}};
};

class ZoneReceiver final : public dns::Receiver {
public:
    ZoneReceiver(dns::NameView apex, ZoneKeeper& keeper, const dns::Zones& zones)
        : apex_{apex}, keeper_{keeper}, zones_{zones} {}

    std::optional<dns::HeldCopy> held() override {
        const auto copy = keeper_.copy_of(apex_);
        if (!copy) return std::nullopt;
        return dns::HeldCopy{dns::SoaNumbers::of(copy->soa), copy->refreshed};
    }

    std::unique_ptr<dns::Staging> stage_whole() override {
        return std::make_unique<WholeZone>(apex_, keeper_, zones_.group());
    }
    std::unique_ptr<dns::Staging> stage_changes() override {
        return std::make_unique<ZoneChanges>(apex_, keeper_);
    }

    void confirm() override { report(keeper_.confirm_copy(apex_)); }
    void expire() override { report(keeper_.expire_copy(apex_)); }

private:
    void report(const Kept<void>& outcome) const {
        if (!outcome) log::warning("zone {}: {}", to_text(apex_), outcome.error().text);
    }

    dns::Name apex_;
    ZoneKeeper& keeper_;
    const dns::Zones& zones_;
};

}  // namespace

std::vector<Subscription> zone_subscriptions(std::span<const config::ZoneSettings> settings,
                                             ZoneKeeper& keeper, const dns::Zones& zones) {
    std::vector<Subscription> subscriptions;
    for (const config::ZoneSettings& zone : settings) {
        if (zone.source.primaries.empty()) continue;
        subscriptions.push_back({.apex = zone.name,
                                 .primaries = zone.source.primaries,
                                 .key = zone.source.key,
                                 .label = "zone " + to_text(lower_case(zone.name)),
                                 .receiver = std::make_shared<ZoneReceiver>(zone.name, keeper, zones)});
    }
    return subscriptions;
}

}  // namespace graftd::daemon
