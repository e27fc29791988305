// One version of the settings, with the views that are made of them. It is published as one, so that no
// reader has the settings of one reload and a view of another. It never changes once it is made.
#pragma once

#include "dns/cache/dependencies.hpp"
#include "dns/engine/settings.hpp"
#include "dns/engine/view_selector.hpp"
#include "dns/resolver/client_view.hpp"

namespace graftd::dns {

// What belongs to a view's name, and so lasts through reloads.
struct ViewData {
    explicit ViewData(const trie::Group& group) noexcept : zones{group} {}

    PublishedLocalNames local_names;
    Zones zones;
    // For the writer: one of these zones has had a delegation, so the resolver must know of them.
    bool delegates = false;
};

class Configuration {
public:
    struct Data {
        const Zones& zones;  // of the top level
        std::function<const ViewData&(const std::string& view)> of_view;
    };

    // Views keep the ids that they have in `before`.
    Configuration(Settings settings, const Data& data, const Configuration* before);

    [[nodiscard]] const std::shared_ptr<const Settings>& settings() const noexcept { return settings_; }
    [[nodiscard]] const ClientView& top_level() const noexcept { return *by_id_.front(); }
    [[nodiscard]] const ClientView& view_for(const Client& client) const noexcept {
        const ClientView* const named = client.view ? find(*client.view) : nullptr;
        return named != nullptr ? *named : *by_id_[std::to_underlying(selector_.choose(client))];
    }
    // Null if there is no such view.
    [[nodiscard]] const ClientView* find(std::string_view name) const noexcept;
    [[nodiscard]] const ClientView* find(ViewId id) const noexcept {
        return std::to_underlying(id) < by_id_.size() ? by_id_[std::to_underlying(id)].get() : nullptr;
    }
    // Those of the settings' views, in their order.
    [[nodiscard]] std::span<const ViewId> named_ids() const noexcept { return named_ids_; }

private:
    [[nodiscard]] ViewId take_id(const Configuration* before) noexcept;

    std::shared_ptr<const Settings> settings_;
    std::vector<std::shared_ptr<const ClientView>> by_id_;  // with gaps
    std::vector<ViewId> named_ids_;
    ViewSelector selector_;
    ViewId next_id_ = ViewId::first_named;
};

// Of the top level's settings. What a view's own routes say is in the number of its partition.
[[nodiscard]] Dependencies dependencies_of(const Settings& settings);

}  // namespace graftd::dns
