#include "daemon/service/reload_steps.hpp"

#include "daemon/monitoring/traffic.hpp"
#include "daemon/service/service.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

using config::Settings;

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
        for (const std::string& warning : transports.warnings) {
            log::warning("{}", warning);
            warnings.push_back(warning);
        }
    };
}

Commit prepare_sockets(const Reloadable& parts, const Settings& settings) {
    return [&service = parts.service, &settings](Warnings& warnings) {
        for (std::string& warning : service.limit_sockets(settings)) {
            log::warning("{}", warning);
            warnings.push_back(std::move(warning));
        }
    };
}

Commit commit_of(Service& service, dns::Settings engine) {
    engine.resolver.own_endpoints = own_endpoints(service.inlets());
    return [&service, engine = std::move(engine)](Warnings&) mutable {
        service.writer().call([&] { service.shared().configure(std::move(engine)); });
        service.writer().wake();  // the cache may have to shrink
    };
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

template <typename Keeper, typename Plan>
Commit commit_of(Keeper& keeper, Kept<Plan> plan) {
    if (!plan) throw std::runtime_error{plan.error().text};
    return [&keeper, plan = std::move(*plan)](Warnings& warnings) mutable {
        std::ranges::move(keeper.commit(std::move(plan)), std::back_inserter(warnings));
    };
}

Commit prepare_zones(const Reloadable& parts, const Settings& settings) {
    ZoneKeeper& keeper = parts.service.zone_keeper();
    return commit_of(keeper, keeper.prepare(settings));
}

Commit prepare_blocklists(const Reloadable& parts, const Settings& settings) {
    ListKeeper& keeper = parts.service.list_keeper();
    return commit_of(keeper, keeper.prepare(settings.blocklists));
}

Commit prepare_transfers(const Reloadable& parts, const Settings& settings) {
    return [&service = parts.service, &settings](Warnings&) { service.follow_primaries(settings); };
}

constexpr std::array steps{prepare_logs,       prepare_redis,     prepare_transports,
                           prepare_sockets,    prepare_engine,    prepare_zones,
                           prepare_blocklists, prepare_transfers, prepare_end_of_old_routes};

void check_zones(const Settings& settings, Warnings& warnings) {
    for (const config::ZoneSettings& zone : settings.zones) {
        if (zone.file.empty()) continue;  // a secondary
        const auto built = read_configured_zone(zone, trie::Group{});
        if (!built) throw std::runtime_error{to_text(built.error())};
        for (const dns::TextError& warning : built->warnings) warnings.push_back(to_text(warning));
    }
}

void check_blocklists(const Settings& settings, Warnings& warnings) {
    for (const config::BlocklistSettings& list : settings.blocklists) {
        const auto read = read_configured_list(list, trie::Group{});
        if (!read) throw std::runtime_error{to_text(read.error())};
        if (read->built) std::ranges::move(describe_unusable(*read->built), std::back_inserter(warnings));
    }
}

}  // namespace

std::vector<Commit> prepare_reload(const Reloadable& parts, const Settings& settings) {
    std::vector<Commit> commits;
    commits.reserve(steps.size());
    for (const auto prepare : steps) commits.push_back(prepare(parts, settings));
    return commits;
}

Warnings check_files(const Settings& settings) {
    Warnings warnings = Transports::load(settings).warnings;
    std::ignore = RedisTarget::load(settings.redis);
    check_zones(settings, warnings);
    check_blocklists(settings, warnings);
    return warnings;
}

}  // namespace graftd::daemon
