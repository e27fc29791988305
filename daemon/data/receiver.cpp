#include "daemon/data/receiver.hpp"

#include "daemon/data/list_kind.hpp"
#include "daemon/data/zone_kind.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

template <typename T>
dns::OrCause<> cause_of(const DataResult<T>& result) {
    if (!result) return std::unexpected(result.error().text);
    return {};
}

template <typename Kind>
class WholeTransfer final : public dns::Staging {
public:
    WholeTransfer(Datasets<Kind>& datasets, const typename Kind::Settings& settings)
        : datasets_{datasets}, name_{Kind::name_of(settings)}, transfer_{settings, datasets.group()} {}

    dns::OrCause<> add(const dns::RecordView& record) override { return transfer_.add(record); }

    dns::OrCause<> commit() override {
        auto parsed = std::move(transfer_).finish();
        if (!parsed) return std::unexpected(to_text(parsed.error()));
        return cause_of(datasets_.with(name_, [&](Dataset<Kind>& dataset) {
            return dataset.replace(std::move(*parsed), dns::Origin::transfer);
        }));
    }

private:
    Datasets<Kind>& datasets_;
    std::string name_;
    typename Kind::Transfer transfer_;
};

template <typename Kind>
class IncrementalTransfer final : public dns::Staging {
public:
    IncrementalTransfer(Datasets<Kind>& datasets, std::string name)
        : datasets_{datasets}, name_{std::move(name)} {}

    dns::OrCause<> add(const dns::RecordView& record) override {
        return note(dns::ZoneStep::Kind::add, record);
    }
    dns::OrCause<> remove(const dns::RecordView& record) override {
        return note(dns::ZoneStep::Kind::delete_record, record);
    }

    dns::OrCause<> commit() override {
        return cause_of(datasets_.with(
            name_, [&](Dataset<Kind>& dataset) { return dataset.change(change_, dns::Origin::transfer); }));
    }

private:
    // In place of a line, a message gives the number of the record.
    dns::OrCause<> note(dns::ZoneStep::Kind kind, const dns::RecordView& record) {
        dns::Buffer rdata{record.rdata.begin(), record.rdata.end()};
        change_.steps.push_back(
            {kind, {record.owner, record.type, record.ttl, std::move(rdata)}, change_.steps.size() + 1});
        return {};
    }

    Datasets<Kind>& datasets_;
    std::string name_;
    dns::ZoneChange change_{.rules = dns::ZoneChange::Rules::exact, .source = "transfer"};
};

template <typename Kind>
class DatasetReceiver final : public dns::Receiver {
public:
    DatasetReceiver(Datasets<Kind>& datasets, typename Kind::Settings settings)
        : datasets_{datasets}, settings_{std::move(settings)}, name_{Kind::name_of(settings_)} {}

    std::optional<dns::HeldCopy> held() override {
        return datasets_.with(name_, std::mem_fn(&Dataset<Kind>::held_copy));
    }
    std::unique_ptr<dns::Staging> stage_whole() override {
        return std::make_unique<WholeTransfer<Kind>>(datasets_, settings_);
    }
    std::unique_ptr<dns::Staging> stage_changes() override {
        return std::make_unique<IncrementalTransfer<Kind>>(datasets_, name_);
    }
    void confirm() override { report(datasets_.with(name_, std::mem_fn(&Dataset<Kind>::confirm))); }
    void expire() override { report(datasets_.with(name_, std::mem_fn(&Dataset<Kind>::expire))); }

private:
    void report(const DataResult<>& outcome) const {
        if (!outcome) log::warning("{} {}: {}", Kind::noun, name_, outcome.error().text);
    }

    Datasets<Kind>& datasets_;
    typename Kind::Settings settings_;
    std::string name_;
};

}  // namespace

template <typename Kind>
std::vector<Subscription> subscriptions_of(Datasets<Kind>& datasets,
                                           std::span<const typename Kind::Settings> configured) {
    std::vector<Subscription> subscriptions;
    for (const auto& settings : configured) {
        if (settings.source.primaries.empty()) continue;
        subscriptions.push_back({.apex = Kind::apex_to_transfer(settings),
                                 .primaries = settings.source.primaries,
                                 .key = settings.source.key,
                                 .label = label_of(Kind::noun, Kind::name_of(settings), datasets.view()),
                                 .receiver = std::make_shared<DatasetReceiver<Kind>>(datasets, settings)});
    }
    return subscriptions;
}

template std::vector<Subscription> subscriptions_of(Datasets<ZoneKind>&, std::span<const ZoneKind::Settings>);
template std::vector<Subscription> subscriptions_of(Datasets<ListKind>&, std::span<const ListKind::Settings>);

}  // namespace graftd::daemon
