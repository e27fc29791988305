#include "daemon/service/reload_steps.hpp"

#include "daemon/monitoring/traffic.hpp"
#include "daemon/service/service.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

using config::Settings;

void report(Warnings news, Warnings& warnings) {
    for (std::string& warning : news) {
        log::warning("{}", warning);
        warnings.push_back(std::move(warning));
    }
}

Commit prepare_logs(const Reloadable& parts, const Settings& settings) {
    return [&traffic = parts.traffic, &settings](Warnings&) {
        log::set_level(settings.log_level);
        traffic.log_queries(settings.log_queries);
    };
}

Commit prepare_redis(const Reloadable& parts, const Settings& settings) {
    return [&redis = parts.service.redis(), target = RedisTarget::load(settings.redis)](Warnings&) mutable {
        redis.configure(std::move(target));
    };
}

// Before the engine, whose new routes may need the new authorities.
Commit prepare_transports(const Reloadable& parts, const Settings& settings) {
    return [&service = parts.service, transports = Transports::load(settings)](Warnings& warnings) {
        for (Reader& reader : service.readers()) reader.configure(transports);
        report(transports.warnings, warnings);
    };
}

Commit prepare_sockets(const Reloadable& parts, const Settings& settings) {
    return [&service = parts.service, &settings](Warnings& warnings) {
        report(service.limit_sockets(settings), warnings);
    };
}

Commit commit_of(Service& service, dns::Settings engine) {
    return [&service, engine = std::move(engine)](Warnings&) mutable {
        service.configure_engine(std::move(engine));
    };
}

Commit prepare_host(const Reloadable& parts, const Settings& settings) {
    return [&service = parts.service, host = HostSettings{settings}](Warnings& warnings) mutable {
        report(host.warnings(), warnings);
        host.inherit(service.host());
        service.host() = std::move(host);
    };
}

Commit prepare_interfaces(const Reloadable& parts, const Settings& /*settings*/) {
    return [&service = parts.service](Warnings& warnings) { report(service.follow_host(), warnings); };
}

void keep_old_routes(const dns::Shared& shared, dns::ResolverSettings& next) {
    const rcu::ReadGuard guard;
    const dns::ResolverSettings& old = shared.settings(guard)->resolver;
    for (const dns::Route& route : old.routes) {
        if (std::ranges::count(next.routes, route.zone, &dns::Route::zone) > 0) continue;
        next.routes.push_back(route);
        for (const dns::Name& name : old.insecure) {
            const bool overlaps = name.is_within(route.zone) || route.zone.is_within(name);
            if (overlaps && std::ranges::count(next.insecure, name) == 0) next.insecure.push_back(name);
        }
    }
}

// Access lists, limits, routes, anchors and the cache. Routes that are going stay until the zones are in, or
// a private name that moves from the one to the other would meanwhile be asked of the public DNS.
Commit prepare_engine(const Reloadable& parts, const Settings& settings) {
    dns::Settings engine = settings.engine;
    keep_old_routes(parts.service.shared(), engine.resolver);
    return commit_of(parts.service, std::move(engine));
}

Commit prepare_end_of_old_routes(const Reloadable& parts, const Settings& settings) {
    return commit_of(parts.service, settings.engine);
}

Commit prepare_datasets(const Reloadable& parts, const Settings& settings) {
    Catalog& catalog = parts.service.catalog();
    return [&catalog, plan = catalog.prepare(settings)](Warnings& warnings) mutable {
        std::ranges::move(catalog.commit(std::move(plan)), std::back_inserter(warnings));
    };
}

Commit prepare_local_names(const Reloadable& parts, const Settings& settings) {
    return [&local = parts.service.local(), &settings,
            files = LocalFiles{settings.local}](Warnings& warnings) mutable {
        std::ranges::move(local.configure(settings.local, std::move(files)), std::back_inserter(warnings));
    };
}

Commit prepare_transfers(const Reloadable& parts, const Settings& settings) {
    return [&service = parts.service, &settings](Warnings&) { service.follow_primaries(settings); };
}

constexpr std::array steps{
    prepare_logs,      prepare_redis,    prepare_transports,  prepare_host,      prepare_sockets,
    prepare_engine,    prepare_datasets, prepare_local_names, prepare_transfers, prepare_end_of_old_routes,
    prepare_interfaces};

}  // namespace

std::vector<Commit> prepare_reload(const Reloadable& parts, const Settings& settings) {
    std::vector<Commit> commits;
    commits.reserve(steps.size());
    for (const auto prepare : steps) commits.push_back(prepare(parts, settings));
    return commits;
}

Warnings check_files(const Settings& settings) {
    Warnings warnings = Transports::load(settings).warnings;
    std::ranges::move(HostSettings{settings}.warnings(), std::back_inserter(warnings));
    std::ignore = RedisTarget::load(settings.redis);
    std::ranges::move(LocalFiles{settings.local}.warnings(), std::back_inserter(warnings));
    std::ranges::move(Catalog::check(settings), std::back_inserter(warnings));
    return warnings;
}

}  // namespace graftd::daemon
