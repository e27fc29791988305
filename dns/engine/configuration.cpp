#include "dns/engine/configuration.hpp"

#include <algorithm>
#include <set>

#include "dns/wire/format.hpp"

namespace graftd::dns {
namespace {

// It differs between two routes if what is cached of the one does not hold for the other.
std::string describe(const Route& route) {
    static constexpr auto kinds = std::to_array<std::string_view>({"forward", "stub", "iterate"});
    std::string text{kinds[std::to_underlying(route.kind)]};
    for (const ConfiguredServer& server : route.servers) {
        const TlsIdentity tls = server.tls.value_or(TlsIdentity{});
        text += fmt::format(" {}#{}{}", server.endpoint, tls.name, tls.doh_path);
    }
    if (route.hides_zone) text += " over its zone";
    if (route.falls_back) text += " fallback";
    if (route.max_ttl) text += fmt::format(" max-ttl {}", *route.max_ttl);
    return text;
}

std::shared_ptr<ClientView> make_top_level(const Settings& settings, const Zones& zones) {
    auto view = std::make_shared<ClientView>(zones);
    view->filter = settings.filter;
    view->dns64 = settings.dns64;
    view->cache = settings.cache;
    view->resolver = settings.resolver;
    return view;
}

// A hash of all that sets the view's resolutions apart from the top level's. So it is the same for views that
// may share, after a restart, and on every node of a fleet.
Partition partition_of(const ViewSettings& view, const ResolverSettings& top_level, bool delegates) {
    std::set<std::string> differences;
    for (const Route& route : view.routes) {
        const Route* const shared = top_level.route_for(route.zone);
        if (shared == nullptr || shared->zone != route.zone || describe(*shared) != describe(route))
            differences.insert(fmt::format("{} {}\n", lower_case(route.zone), describe(route)));
    }
    if (delegates) differences.insert("zones of " + view.name);
    if (differences.empty()) return Partition::top_level;
    std::string text;
    for (const std::string& difference : differences) text += difference;
    return Partition{trie::siphash({}, as_bytes(text)) | 1};
}

void lay_over(ClientView& view, const ViewSettings& own, const Configuration::Data& data) {
    bool delegates = false;
    for (const ViewSettings::Zone& zone : own.zones) {
        const ViewData& holder = data.of_view(zone.holder);
        view.zones.lay_over(zone.apex, holder.zones);
        delegates = delegates || holder.delegates;
    }
    if (delegates) view.zones_for_resolver = view.zones;
    view.name = own.name;
    view.local_names = &data.of_view(own.name).local_names;
    view.filter = own.filter;
    view.dns64 = own.dns64;
    view.partition = partition_of(own, view.resolver, delegates);

    ResolverSettings& resolver = view.resolver;
    std::erase_if(resolver.routes, [&](const Route& route) {
        return std::ranges::count(own.routes, route.zone, &Route::zone) > 0;
    });
    resolver.routes.insert(resolver.routes.end(), own.routes.begin(), own.routes.end());
    resolver.insecure.insert(resolver.insecure.end(), own.insecure.begin(), own.insecure.end());
}

}  // namespace

Dependencies dependencies_of(const Settings& settings) {
    const ResolverSettings& resolver = settings.resolver;
    Dependencies dependencies;
    for (const Route& route : resolver.routes) dependencies.push_back({route.zone, describe(route)});
    // Hints say how to find the root, not what it holds, but other hints may well lead to another root.
    if (resolver.root_hints != built_in_root_hints()) {
        for (const IpAddress& hint : resolver.root_hints) {
            dependencies.push_back({Name{}, fmt::format("hint {}", Endpoint{hint, resolver.upstream_port})});
        }
    }
    if (!resolver.validate) return dependencies;

    for (const Name& zone : resolver.insecure) dependencies.push_back({zone, "insecure"});
    for (const RRset& anchor : settings.trust_anchors) {
        for (const Bytes rdata : anchor.records())
            dependencies.push_back({anchor.owner, "anchor " + std::string{as_text(rdata)}});
    }
    return dependencies;
}

Configuration::Configuration(Settings settings, const Data& data, const Configuration* before)
    : settings_{std::make_shared<const Settings>(std::move(settings))} {
    if (before != nullptr) next_id_ = before->next_id_;
    const std::shared_ptr<ClientView> unfiltered = make_top_level(*settings_, data.zones);
    unfiltered->id = ViewId::unfiltered;
    unfiltered->filter = {};
    unfiltered->dns64 = {};
    by_id_ = {make_top_level(*settings_, data.zones), unfiltered};

    for (const ViewSettings& own : settings_->views) {
        const std::shared_ptr<ClientView> view = make_top_level(*settings_, data.zones);
        const ClientView* const old = before != nullptr ? before->find(own.name) : nullptr;
        view->id = old != nullptr ? old->id : take_id(before);
        lay_over(*view, own, data);
        by_id_.resize(std::max<std::size_t>(by_id_.size(), std::to_underlying(view->id) + 1));
        by_id_[std::to_underlying(view->id)] = view;
        named_ids_.push_back(view->id);
    }
    selector_ = ViewSelector{settings_->views, named_ids_};
}

// There are enough for the old views and the new ones together.
ViewId Configuration::take_id(const Configuration* before) noexcept {
    for (;;) {
        const ViewId id = std::exchange(next_id_, static_cast<ViewId>(std::to_underlying(next_id_) + 1));
        if (next_id_ == ViewId::end) next_id_ = ViewId::first_named;
        if (find(id) == nullptr && (before == nullptr || before->find(id) == nullptr)) return id;
    }
}

const ClientView* Configuration::find(std::string_view name) const noexcept {
    const auto found = std::ranges::find(settings_->views, name, &ViewSettings::name);
    return found == settings_->views.end() ? nullptr : find(named_ids_[found - settings_->views.begin()]);
}

}  // namespace graftd::dns
