#include "daemon/data/catalog.hpp"

#include "daemon/data/receiver.hpp"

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
    return concatenated(std::move(of_zones), or_throw(Datasets<ListKind>::check(settings.blocklists)));
}

void Catalog::start(const config::Settings& settings) {
    serve_built_in_zones(settings.special_use_zones);
    or_throw(zones.start(settings.zones));
    or_throw(lists.start(settings.blocklists));
}

Catalog::Plan Catalog::prepare(const config::Settings& settings) {
    auto of_zones = or_throw(zones.prepare(settings.zones));
    auto of_lists = or_throw(lists.prepare(settings.blocklists));
    return {std::move(of_zones), std::move(of_lists), settings.special_use_zones};
}

Warnings Catalog::commit(Plan plan) {
    serve_built_in_zones(plan.special_use_zones);
    Warnings of_zones = zones.commit(std::move(plan.zones));
    return concatenated(std::move(of_zones), lists.commit(std::move(plan.lists)));
}

std::vector<Subscription> Catalog::subscriptions(const config::Settings& settings) {
    return concatenated(subscriptions_of(zones, std::span{settings.zones}),
                        subscriptions_of(lists, std::span{settings.blocklists}));
}

std::unique_lock<std::mutex> Catalog::turn_to_load(std::size_t size) {
    return size < large_load_size ? std::unique_lock<std::mutex>{} : std::unique_lock{large_loads_};
}

void Catalog::serve_built_in_zones(bool serve) {
    LiveTrie::Lock{zones.live_trie()}.on_writer([&] { shared_.zones.serve_built_in(serve); });
}

}  // namespace graftd::daemon
