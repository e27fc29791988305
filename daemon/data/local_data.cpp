#include "daemon/data/local_data.hpp"

#include <algorithm>

#include "daemon/data/view_folder.hpp"
#include "daemon/system/log.hpp"
#include "dns/local/local_record.hpp"

namespace graftd::daemon {

LocalData::Plan LocalData::prepare(const config::Settings& settings) {
    Plan plan;
    plan.try_emplace("", settings.local, LocalFiles{settings.local});
    for (const config::ViewSources& view : settings.views)
        plan.try_emplace(view.name, view.local, LocalFiles{view.local});
    return plan;
}

Warnings LocalData::warnings_of(const Plan& plan) {
    Warnings warnings;
    for (const auto& [view, configured] : plan)
        std::ranges::move(configured.files.warnings(), std::back_inserter(warnings));
    return warnings;
}

void LocalData::start(const config::Settings& settings) {
    Plan plan = prepare(settings);
    thread_.start();
    configure(std::move(plan));
}

Warnings LocalData::configure(Plan plan) {
    Warnings warnings = warnings_of(plan);
    for (const std::string& warning : warnings) log::warning("{}", warning);
    thread_.call([&] {
        const bool has_views = layers_.size() > 1 || plan.size() > 1;
        for (const std::string& view : std::exchange(departed_, {}))
            writer_.call([&] { shared_.data_of(view).local_names.publish(nullptr); });
        for (const auto& [view, layer] : layers_) {
            if (!plan.contains(view)) departed_.push_back(view);
        }
        for (const std::string& view : departed_) layers_.erase(view);

        for (auto& [view, configured] : plan) {
            const auto [place, is_new] = layers_.try_emplace(view);
            Layer& layer = place->second;
            configured.files.inherit(layer.files);
            static_cast<Configured&>(layer) = std::move(configured);
            layer.view = view;
            if (has_views && layer.version && !layer.version->empty()) layer.outgoing = layer.version;
            layer.is_outdated = true;
            // A damaged file may have been restored.
            if (const auto loaded = layer_with_stored(view); !loaded && is_new)
                log::warning("{}", loaded.error().text);
        }
        poll();
    });
    return warnings;
}

void LocalData::drop_outgoing() {
    thread_.call([&] {
        for (auto& [view, layer] : layers_) {
            if (std::exchange(layer.outgoing, nullptr)) layer.is_outdated = true;
        }
        if (std::ranges::any_of(layers_, [](const auto& named) { return named.second.is_outdated; })) poll();
    });
}

// A file that cannot be read is never written over.
auto LocalData::layer_with_stored(const std::string& view) -> DataResult<Layer*> {
    const auto found = layers_.find(view);
    if (found == layers_.end()) return refusal(DataError::Kind::absent, "there is no view " + view);
    Layer& layer = found->second;
    if (layer.stored) return &layer;
    auto loaded = dns::load_local_records(folder_of_view(state_folder_, view) / "records");
    if (!loaded) {
        return refusal(DataError::Kind::storage,
                       loaded.error().text + "; to do without the records of graftctl, remove that file");
    }
    layer.stored = std::move(*loaded);
    if (!std::exchange(layer.is_outdated, true)) poll();
    return &layer;
}

DataResult<> LocalData::replace_stored(Layer& layer, std::vector<dns::Record> records) {
    Version version = build(layer, records);
    if (auto made = make_folder_of_view(state_folder_, layer.view); !made) return made;
    if (const auto saved =
            dns::save_local_records(folder_of_view(state_folder_, layer.view) / "records", records);
        !saved)
        return refusal(DataError::Kind::storage, saved.error().text);
    layer.stored = std::move(records);
    publish(layer, std::move(version));
    poll();
    return {};
}

DataResult<> LocalData::add(const dns::Record& record, const std::string& view) {
    return thread_.call([&]() -> DataResult<> {
        const auto found = layer_with_stored(view);
        if (!found) return std::unexpected(found.error());
        Layer& layer = **found;
        const std::optional<dns::Name> domain = layer.version ? layer.version->domain() : std::nullopt;
        const auto completed = [&](dns::Record each) {
            if (domain && each.owner.label_count() == 1 && !each.owner.is_wildcard())
                each.owner = dns::prepend_label(each.owner.first_label(), *domain).value_or(each.owner);
            return each;
        };
        const auto conflicts = [&](const dns::Record& other) {
            return are_in_conflict(completed(record), completed(other));
        };
        std::vector<dns::Record> records = layer.stored.value();
        if (std::ranges::any_of(records, conflicts) ||
            std::ranges::any_of(layer.settings.records, conflicts)) {
            return refusal(DataError::Kind::conflict,
                           to_text(record.owner) + " would have a CNAME and another record");
        }
        std::erase_if(records, [&](const dns::Record& other) {
            return other.owner == record.owner && other.type == record.type && other.rdata == record.rdata;
        });
        if (records.size() >= max_stored_records) {
            return refusal(DataError::Kind::conflict,
                           fmt::format("there are {} records already", max_stored_records));
        }
        records.push_back(record);
        return replace_stored(layer, std::move(records));
    });
}

DataResult<std::size_t> LocalData::remove(dns::NameView name, std::optional<dns::RrType> type,
                                          const std::string& view) {
    return thread_.call([&]() -> DataResult<std::size_t> {
        const auto layer = layer_with_stored(view);
        if (!layer) return std::unexpected(layer.error());
        std::vector<dns::Record> records = (*layer)->stored.value();
        const std::size_t count = std::erase_if(records, [&](const dns::Record& record) {
            return record.owner == name && (!type || record.type == *type);
        });
        if (count == 0) {
            return refusal(DataError::Kind::absent, "graftctl has added no record for " +
                                                        (type ? to_text(name, *type) : to_text(name)));
        }
        if (const auto done = replace_stored(**layer, std::move(records)); !done)
            return std::unexpected(done.error());
        return count;
    });
}

DataResult<std::vector<dns::Record>> LocalData::stored_records(const std::string& view) {
    return thread_.call([&]() -> DataResult<std::vector<dns::Record>> {
        const auto layer = layer_with_stored(view);
        if (!layer) return std::unexpected(layer.error());
        return (*layer)->stored.value();
    });
}

LocalData::Status LocalData::status() const {
    const std::lock_guard lock{status_mutex_};
    return status_;
}

LocalData::Version LocalData::build(const Layer& layer, std::span<const dns::Record> stored) const {
    dns::LocalNames::Sources sources{
        .domain = layer.settings.domain, .configured = layer.settings.records, .commanded = stored};
    if (!layer.view.empty()) sources.beneath = layers_.at("").version;
    if (layer.outgoing) sources.beneath = layer.outgoing;
    layer.files.add_to(sources);
    return std::make_shared<const dns::LocalNames>(sources, shared_.clock.unix_time());
}

void LocalData::publish(Layer& layer, Version version) {
    dns::PublishedLocalNames& place =
        layer.view.empty() ? shared_.local_names : shared_.data_of(layer.view).local_names;
    writer_.call([&] { place.publish(version->empty() && !layer.outgoing ? nullptr : version); });
    if (layer.view.empty()) {
        for (auto& [view, other] : layers_) other.is_outdated = true;
    }
    layer.version = std::move(version);
    layer.is_outdated = false;
}

// If memory runs out, a layer stays outdated, and the next poll tries again.
void LocalData::poll() {
    const auto has_files = [](const auto& named) {
        return !named.second.settings.hosts.empty() || !named.second.settings.leases.empty();
    };
    if (std::ranges::any_of(layers_, has_files)) next_poll_.start(FileWatch::poll_interval);
    Status status;
    for (auto& [view, layer] : layers_) {
        const bool was_outdated = std::exchange(layer.is_outdated, true);
        layer.is_outdated =
            layer.files.poll() || was_outdated || shared_.clock.unix_time() >= layer.version->valid_until();
        if (layer.is_outdated)
            publish(layer, build(layer, layer.stored ? std::span{*layer.stored} : std::span<dns::Record>{}));
        std::ranges::transform(status.records, layer.version->record_counts(), status.records.begin(),
                               std::plus{});
        std::ranges::move(layer.files.statuses(), std::back_inserter(status.files));
    }
    const std::lock_guard lock{status_mutex_};
    status_ = std::move(status);
}

}  // namespace graftd::daemon
