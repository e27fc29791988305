#include "daemon/data/list_receiver.hpp"

#include "daemon/system/log.hpp"
#include "dns/policy/rpz.hpp"

namespace graftd::daemon {
namespace {

// Unlike a file, a transfer cannot be an error page, so one with no rules is taken at its word.
class ListStaging final : public dns::Staging {
public:
    ListStaging(ListKeeper& keeper, const config::BlocklistSettings& settings)
        : keeper_{keeper}, built_{dns::StagedList{settings.name, settings.action, keeper.group()}} {
        built_.list.summary.apex = *settings.zone;
    }

    dns::OrCause<> add(const dns::RecordView& record) override {
        try {
            count(dns::add_rpz_record(built_.list, record), record);
        } catch (const std::length_error& limit) {
            return std::unexpected(limit.what());
        }
        return {};
    }

    dns::OrCause<> commit() override {
        auto installed = keeper_.install_copy(std::move(built_));
        if (!installed) return std::unexpected(std::move(installed.error().text));
        return {};
    }

private:
    void count(const dns::OrCause<dns::LineUse>& outcome, const dns::RecordView& record) {
        dns::ListSummary& list = built_.list.summary;
        if (outcome) {
            ++(*outcome == dns::LineUse::used ? list.counts.used : list.counts.ignored);
            return;
        }
        ++list.counts.unusable;
        if (built_.examples.size() == dns::max_unusable_examples) return;
        built_.examples.push_back(
            {"blocklist " + list.name, 0,
             fmt::format("{}: {}", to_text(record.owner, record.type), outcome.error())});
    }

    ListKeeper& keeper_;
    dns::BuiltList built_;
};

class ListReceiver final : public dns::Receiver {
public:
    ListReceiver(ListKeeper& keeper, config::BlocklistSettings settings)
        : keeper_{keeper}, settings_{std::move(settings)} {}

    std::optional<dns::HeldCopy> held() override { return keeper_.held_copy(settings_.name); }

    std::unique_ptr<dns::Staging> stage_whole() override {
        return std::make_unique<ListStaging>(keeper_, settings_);
    }

    void confirm() override {
        if (const auto kept = keeper_.confirm_copy(settings_.name); !kept)
            log::warning("{}", kept.error().text);
    }

    // Old rules do less harm than an outage of the primaries that switches all protection off.
    void expire() override { log::warning("blocklist {} goes on blocking by its last copy", settings_.name); }

private:
    ListKeeper& keeper_;
    config::BlocklistSettings settings_;
};

}  // namespace

std::vector<Subscription> list_subscriptions(ListKeeper& keeper, ListKeeper::Configured lists) {
    std::vector<Subscription> subscriptions;
    for (const config::BlocklistSettings& list : lists) {
        if (!list.is_transferred()) continue;
        subscriptions.push_back({.apex = *list.zone,
                                 .primaries = list.source.primaries,
                                 .key = list.source.key,
                                 .label = "blocklist " + list.name,
                                 .receiver = std::make_shared<ListReceiver>(keeper, list)});
    }
    return subscriptions;
}

}  // namespace graftd::daemon
