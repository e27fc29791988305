#include "dns/engine/shared.hpp"

#include "dns/engine/zone_impact.hpp"
#include "dns/zone/built_in_zones.hpp"
#include "dns/zone/zone_edit.hpp"

namespace graftd::dns {
namespace {

constexpr std::chrono::seconds sweep_interval{1};

std::filesystem::path file_in(const std::filesystem::path& folder, std::string_view name) {
    return folder.empty() ? folder : folder / name;
}

}  // namespace

Shared::Shared(Settings settings, const Clock& time_source, std::filesystem::path state_folder, Hooks hooks)
    : clock{time_source},
      cache{settings.cache, clock, hooks.wake_writer},
      servers{clock, file_in(state_folder, "servers"), hooks.warn},
      state_folder_{std::move(state_folder)},
      hooks_{std::move(hooks)},
      configuration_{configuration_of(settings, nullptr)},
      server_sweeper_{servers.handle()} {
    zones.install(make_built_in_zone(resolver_arpa(), zones.group()));
    load_state();
    configure(std::move(settings));
}

void Shared::load_state() {
    if (state_folder_.empty()) return;
    const auto report = [&](const Stored<void>& loaded, std::string_view consequence) {
        if (loaded || loaded.error().kind == StoreError::Kind::missing) return;
        hooks_.warn(fmt::format("{}; {}", loaded.error().text, consequence));
    };
    report(anchor_tracker_.load(state_folder_ / "anchors"), "starting from the configured trust anchors");
    report(flushes.load(state_folder_ / "flushes"), "earlier flushes are forgotten");
    report(missing_domains.load(state_folder_ / "missing-domains"), "the root will be asked again");
}

ViewData& Shared::data_of(const std::string& view) {
    const std::scoped_lock lock{view_data_mutex_};
    return view_data_.try_emplace(view, zones.group()).first->second;
}

Configuration Shared::configuration_of(Settings settings, const Configuration* before) {
    if (settings.cookie_secrets.empty()) settings.cookie_secrets = {own_cookie_secret_};
    const auto of_view = [this](const std::string& view) -> const ViewData& { return data_of(view); };
    return {std::move(settings), {zones, of_view}, before};
}

// The lists are chosen before a reader can have a new view, and no partition goes until none can have an old
// one.
void Shared::publish(Settings settings) {
    Configuration next = [&] {
        const rcu::ReadGuard guard;
        return configuration_of(std::move(settings), &configuration(guard));
    }();
    std::vector<Blocklists::Choice> choices;
    std::vector<Partition> partitions;
    for (const ViewSettings& view : next.settings()->views) {
        const ClientView& made = *next.find(view.name);
        choices.push_back({made.id, view.name, view.blocklists});
        partitions.push_back(made.partition);
    }
    blocklists.choose(next.settings()->lists, choices);
    configuration_.publish(std::move(next));
    cache.keep_partitions(std::move(partitions));
}

void Shared::configure(Settings settings) {
    assert(writer.is_this_thread());
    const std::shared_ptr<const Settings> before = present_settings();
    std::vector<Name> affected = changed_names(dependencies_of(*before), dependencies_of(settings));
    if (settings.cache.max_ttl < before->cache.max_ttl) affected.emplace_back();
    const CacheSettings of_cache = settings.cache;
    const std::uint32_t rate_limit = settings.rate_limit;

    anchor_tracker_.configure(anchors_from(settings.trust_anchors));
    keyring.set_anchors(anchor_tracker_.trusted());
    publish(std::move(settings));
    cache.configure(of_cache);
    rate_limiter.set_limit({.queries_per_second = rate_limit});
    for (const Name& name : affected) flush(name, true);
}

void Shared::flush(NameView name, bool tree, Partition partition) {
    assert(writer.is_this_thread());
    flushes.record({name, tree, clock.unix_time()});
    cache.flush({name, tree}, partition);
}

Duration Shared::maintain() {
    assert(writer.is_this_thread());
    const Instant now = clock.now();
    if (now >= next_sweep_) {
        next_sweep_ = now + sweep_interval;
        server_sweeper_.sweep();
    }
    return cache.maintain(now, [this](const CacheEntry& cache_entry) {
        track_anchors(cache_entry);
        track_missing_domains(cache_entry);
    });
}

void Shared::save_anchors() {
    if (state_folder_.empty()) return;
    hooks_.in_background([tracker = anchor_tracker_, path = state_folder_ / "anchors", warn = hooks_.warn] {
        if (const auto saved = tracker.save(path); !saved) warn(saved.error().text);
    });
}

void Shared::track_anchors(const CacheEntry& cache_entry) noexcept {
    if (cache_entry.view().kind() != EntryKind::answer || cache_entry.view().type() != RrType::dnskey) return;
    try {
        const std::vector<std::string> news = anchor_tracker_.observe(cache_entry.rrset(), clock.unix_time());
        if (news.empty()) return;
        std::ranges::for_each(news, hooks_.inform);
        keyring.set_anchors(anchor_tracker_.trusted());
        save_anchors();
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the keys come by again within a day
    }
}

void Shared::track_missing_domains(const CacheEntry& cache_entry) noexcept {
    const EntryView entry = cache_entry.view();
    const Name& domain = cache_entry.name;
    if (entry.type() != RrType::ds || entry.security() != Security::secure || domain.label_count() != 1)
        return;
    try {
        const bool is_missing = entry.kind() == EntryKind::no_name && has_route_into(domain);
        if (!missing_domains.set(domain, is_missing)) return;
        if (entry.kind() != EntryKind::no_name) {
            hooks_.inform(fmt::format("the root now has {}, so routes below it are validated", domain));
            flush(domain, true);
        }
        if (state_folder_.empty()) return;
        hooks_.in_background([this] {
            if (const auto saved = missing_domains.save(state_folder_ / "missing-domains"); !saved)
                hooks_.warn(saved.error().text);
        });
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the root is asked again within an hour
    }
}

bool Shared::has_route_into(NameView domain) const noexcept {
    bool has = false;
    for_each_route(*present_settings(),
                   [&](const Route& route) { has = has || route.zone.is_within(domain); });
    return has;
}

// The views that have the zone get partitions of their own before any query can meet its delegations.
bool Shared::note_delegations(ViewData& view, const std::optional<ZoneContent>& zone) {
    if (view.delegates || !zone || !may_delegate(*zone)) return view.delegates;
    view.delegates = true;
    try {
        publish(*present_settings());
    } catch (...) {
        view.delegates = false;
        throw;
    }
    return true;
}

std::optional<StagedZone> Shared::install_zone(StagedZone zone, ViewData* view) {
    assert(writer.is_this_thread());
    Zones& holder = view != nullptr ? view->zones : zones;
    if (view != nullptr && !note_delegations(*view, zone.content())) return holder.install(std::move(zone));
    const Name apex = zone.apex();
    const Invalidation impact = impact_of(apex, holder.content(apex), zone.content(), cache);
    std::optional<StagedZone> old = holder.install(std::move(zone));
    cache.invalidate(impact);
    return old;
}

void Shared::edit_zone(ZoneEdit& edit, const std::function<void()>& on_published, ViewData* view) {
    assert(writer.is_this_thread());
    const Name apex = edit.report().summary.apex;
    Invalidation impact;
    if (view == nullptr || note_delegations(*view, edit.content()))
        impact =
            impact_of(apex, (view != nullptr ? view->zones : zones).content(apex), edit.content(), cache);
    edit.publish();
    if (on_published) on_published();
    cache.invalidate(impact);
}

std::optional<StagedZone> Shared::remove_zone(NameView apex, ViewData* view) {
    assert(writer.is_this_thread());
    const bool is_replaced = view == nullptr && apex == resolver_arpa();
    std::optional<StagedZone> old = is_replaced ? zones.install(make_built_in_zone(apex, zones.group()))
                                                : (view != nullptr ? view->zones : zones).remove(apex);
    if (old && (view == nullptr || view->delegates)) cache.flush_tree(apex);
    return old;
}

}  // namespace graftd::dns
