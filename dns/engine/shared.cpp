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

std::string describe(const Route& route) {
    static constexpr auto kinds = std::to_array<std::string_view>({"forward", "stub", "iterate"});
    std::string text{kinds[std::to_underlying(route.kind)]};
    for (const ConfiguredServer& server : route.servers) {
        const TlsIdentity tls = server.tls.value_or(TlsIdentity{});
        text += fmt::format(" {}#{}{}", server.endpoint, tls.name, tls.doh_path);
    }
    if (route.falls_back) text += " fallback";
    if (route.max_ttl) text += fmt::format(" max-ttl {}", *route.max_ttl);
    return text;
}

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

}  // namespace

Shared::Shared(Settings settings, const Clock& time_source, std::filesystem::path state_folder, Hooks hooks)
    : clock{time_source},
      cache{settings.cache, clock, hooks.wake_writer},
      servers{clock, file_in(state_folder, "servers"), hooks.warn},
      state_folder_{std::move(state_folder)},
      hooks_{std::move(hooks)},
      configuration_{configuration_of(settings)},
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

Shared::Configuration Shared::configuration_of(Settings settings) const {
    if (settings.cookie_secrets.empty()) settings.cookie_secrets = {own_cookie_secret_};
    auto top_level = std::make_shared<const ClientView>(
        ClientView{ViewId::top_level, zones, blocklists, settings.filter, settings.cache, settings.resolver});
    return {std::make_shared<const Settings>(std::move(settings)), {std::move(top_level)}};
}

void Shared::configure(Settings settings) {
    assert(writer.is_this_thread());
    Configuration configuration = configuration_of(std::move(settings));
    const std::shared_ptr<const Settings> next = configuration.settings;
    std::shared_ptr<const Settings> before;
    {
        const rcu::ReadGuard guard;
        before = configuration_.get(guard).settings;
    }
    std::vector<Name> affected = changed_names(dependencies_of(*before), dependencies_of(*next));
    if (next->cache.max_ttl < before->cache.max_ttl) affected.emplace_back();

    anchor_tracker_.configure(anchors_from(next->trust_anchors));
    keyring.set_anchors(anchor_tracker_.trusted());
    configuration_.publish(std::move(configuration));
    cache.configure(next->cache);
    rate_limiter.set_limit({.queries_per_second = next->rate_limit});
    for (const Name& name : affected) flush(name, true);
}

void Shared::flush(NameView name, bool tree) {
    assert(writer.is_this_thread());
    flushes.record({name, tree, clock.unix_time()});
    tree ? cache.flush_tree(name) : cache.flush_name(name);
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
    const rcu::ReadGuard guard;
    return std::ranges::any_of(settings(guard)->resolver.routes,
                               [&](const Route& route) { return route.zone.is_within(domain); });
}

std::optional<StagedZone> Shared::install_zone(StagedZone zone) {
    assert(writer.is_this_thread());
    const Name apex = zone.apex();
    const Invalidation impact = impact_of(apex, zones.content(apex), zone.content(), cache);
    std::optional<StagedZone> old = zones.install(std::move(zone));
    cache.invalidate(impact);
    return old;
}

void Shared::edit_zone(ZoneEdit& edit, const std::function<void()>& on_published) {
    assert(writer.is_this_thread());
    const Name apex = edit.report().summary.apex;
    const Invalidation impact = impact_of(apex, zones.content(apex), edit.content(), cache);
    edit.publish();
    if (on_published) on_published();
    cache.invalidate(impact);
}

std::optional<StagedZone> Shared::remove_zone(NameView apex) {
    assert(writer.is_this_thread());
    std::optional<StagedZone> old =
        apex == resolver_arpa() ? zones.install(make_built_in_zone(apex, zones.group())) : zones.remove(apex);
    if (old) cache.flush_tree(apex);
    return old;
}

Dependencies Shared::root_dependencies(const rcu::ReadGuard& guard) const {
    const auto root = zones.find(guard, Name{}, NameKey{Name{}}, RrType::soa);
    return root ? root_copy_dependencies(root->content()) : Dependencies{};
}

Dependencies Shared::dependencies() const {
    const rcu::ReadGuard guard;
    Dependencies dependencies = dependencies_of(*settings(guard));
    for (const ZoneSummary& zone : zones.list()) {
        if (zone.built_in) continue;
        Dependencies own = zone.apex.is_root() ? root_dependencies(guard) : Dependencies{};
        if (own.empty()) own = {version_dependency(zone)};
        std::ranges::move(own, std::back_inserter(dependencies));
    }
    return dependencies;
}

Stored<std::size_t> Shared::save_cache() const {
    return dns::save_cache(cache, dependencies(), clock, state_folder_ / "cache");
}

Stored<void> Shared::make_flushes_last() const {
    if (auto saved = flushes.save(state_folder_ / "flushes"); !saved) return saved;
    const std::filesystem::path path = state_folder_ / "cache";
    std::error_code error;
    if (std::filesystem::remove(path, error)) return sync_folder(state_folder_);
    if (!error) return {};
    return std::unexpected(StoreError{StoreError::Kind::system,
                                      fmt::format("cannot remove {}: {}", path.string(), error.message())});
}

Stored<std::size_t> Shared::load_cache() {
    assert(writer.is_this_thread());
    Dependencies of_root;
    {
        const rcu::ReadGuard guard;
        of_root = root_dependencies(guard);
    }
    // A file may name the version of the root copy in place of its top-level domains.
    const auto restate = [&](Dependencies& saved) {
        if (!of_root.empty() && std::erase(saved, version_dependency(*zones.summary(Name{}))) > 0)
            saved.insert(saved.end(), of_root.begin(), of_root.end());
    };
    auto loaded = dns::load_cache(cache, dependencies(), clock, state_folder_ / "cache", restate);
    // The root's own data and denials may be of another serial, and the copy has them at hand.
    if (!of_root.empty()) cache.flush_name(Name{});
    return loaded;
}

}  // namespace graftd::dns
