#include "daemon/data/catalog.hpp"

#include "daemon/data/receiver.hpp"
#include "daemon/data/view_folder.hpp"

namespace graftd::daemon {
namespace {

constexpr std::size_t large_load_size = std::size_t{256} << 10;

template <typename T>
T or_throw(DataResult<T> result) {
    if (!result) throw std::runtime_error{result.error().text};
    if constexpr (!std::is_void_v<T>) return std::move(*result);
}

template <typename T>
std::vector<T> concatenated(std::vector<T> first, std::vector<T> second) {
    std::ranges::move(second, std::back_inserter(first));
    return first;
}

}  // namespace

Warnings Catalog::check(const config::Settings& settings) {
    Warnings of_zones = or_throw(Datasets<ZoneKind>::check(settings.zones));
    for (const config::ViewSources& view : settings.views)
        of_zones = concatenated(std::move(of_zones), or_throw(Datasets<ZoneKind>::check(view.zones)));
    return concatenated(std::move(of_zones), or_throw(Datasets<ListKind>::check(settings.blocklists)));
}

void Catalog::start(const config::Settings& settings) {
    serve_built_in_zones(settings.special_use_zones);
    or_throw(zones.start(settings.zones));
    or_throw(lists.start(settings.blocklists));
    for (const config::ViewSources& view : settings.views) {
        if (view.zones.empty()) continue;
        add_view(make_zones_of(view.name));
        or_throw(zones_of(view.name).start(view.zones));
    }
}

std::unique_ptr<Datasets<ZoneKind>> Catalog::make_zones_of(const std::string& view) {
    or_throw(make_folder_of_view(state_folder_, view));
    return std::make_unique<Datasets<ZoneKind>>(shared_, writer_, background_, state_folder_, view);
}

void Catalog::add_view(std::unique_ptr<Datasets<ZoneKind>> of_view) {
    const std::scoped_lock lock{views_mutex_};
    const std::string& name = of_view->view();
    views_.emplace(name, std::move(of_view));
}

Datasets<ZoneKind>& Catalog::zones_of(const std::string& view) {
    const std::scoped_lock lock{views_mutex_};
    return *views_.at(view);
}

Catalog::Plan Catalog::prepare(const config::Settings& settings) {
    auto of_zones = or_throw(zones.prepare(settings.zones));
    auto of_lists = or_throw(lists.prepare(settings.blocklists));
    Plan plan{std::move(of_zones), std::move(of_lists), {}, settings.special_use_zones};
    for (const config::ViewSources& view : settings.views) {
        if (view.zones.empty()) continue;
        if (!views_.contains(view.name)) {
            auto made = make_zones_of(view.name);
            or_throw(made->open());
            add_view(std::move(made));
        }
        plan.zones_of_views[view.name] = or_throw(zones_of(view.name).prepare(view.zones));
    }
    for (const auto& [view, its_zones] : views_) plan.zones_of_views.try_emplace(view);
    return plan;
}

Warnings Catalog::commit(Plan& plan) {
    serve_built_in_zones(plan.special_use_zones);
    Warnings warnings = zones.commit_arrivals(plan.zones);
    for (auto& [view, its_plan] : plan.zones_of_views)
        warnings = concatenated(std::move(warnings), zones_of(view).commit_arrivals(its_plan));
    return concatenated(std::move(warnings), lists.commit_arrivals(plan.lists));
}

Warnings Catalog::finish(const Plan& plan) {
    Warnings warnings =
        concatenated(zones.commit_departures(plan.zones), lists.commit_departures(plan.lists));
    for (const auto& [view, its_plan] : plan.zones_of_views)
        warnings = concatenated(std::move(warnings), zones_of(view).commit_departures(its_plan));
    return warnings;
}

std::vector<Subscription> Catalog::subscriptions(const config::Settings& settings) {
    auto all = concatenated(subscriptions_of(zones, std::span{settings.zones}),
                            subscriptions_of(lists, std::span{settings.blocklists}));
    for (const config::ViewSources& view : settings.views) {
        if (!view.zones.empty())
            all = concatenated(std::move(all), subscriptions_of(zones_of(view.name), std::span{view.zones}));
    }
    return all;
}

std::unique_lock<std::mutex> Catalog::turn_to_load(std::size_t size) {
    return size < large_load_size ? std::unique_lock<std::mutex>{} : std::unique_lock{large_loads_};
}

void Catalog::serve_built_in_zones(bool serve) {
    LiveTrie::Lock{zones.live_trie()}.on_writer([&] { shared_.zones.serve_built_in(serve); });
}

}  // namespace graftd::daemon
