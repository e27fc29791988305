#include "daemon/service/reload_steps.hpp"

#include "daemon/monitoring/dnstap/dnstap.hpp"
#include "daemon/monitoring/traffic.hpp"
#include "daemon/monitoring/web/web_server.hpp"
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

Commit prepare_dnstap(const Reloadable& parts, const Settings& settings) {
    return [&dnstap = parts.dnstap, &settings](Warnings&) { dnstap.configure(settings.dnstap); };
}

Commit prepare_web(const Reloadable& parts, const Settings& settings) {
    return [&web = parts.web, plan = parts.web.prepare(settings.web, web_certificate(settings))](
               Warnings&) mutable { web.commit(std::move(plan)); };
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
    return [&service = parts.service,
            host = HostSettings{settings, parts.service.inlets()}](Warnings& warnings) mutable {
        report(host.warnings(), warnings);
        host.inherit(service.host());
        service.host() = std::move(host);
    };
}

Commit prepare_interfaces(const Reloadable& parts, const Settings& /*settings*/) {
    return [&service = parts.service](Warnings& warnings) { report(service.follow_host(), warnings); };
}

void keep_old_routes(const dns::ResolverSettings& old, dns::ResolverSettings& next) {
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
// a private name that moves from the one to the other would meanwhile be asked of the public DNS. So do the
// old views, as the new ones have no data yet.
Commit prepare_engine(const Reloadable& parts, const Settings& settings) {
    dns::Settings engine = settings.engine;
    const std::shared_ptr<const dns::Settings> old = parts.service.shared().present_settings();
    keep_old_routes(old->resolver, engine.resolver);
    engine.views = old->views;
    std::erase_if(engine.lists.view_only,
                  [&](const std::string& list) { return std::ranges::count(old->lists.order, list) > 0; });
    std::ranges::copy(old->lists.view_only, std::back_inserter(engine.lists.view_only));
    return commit_of(parts.service, std::move(engine));
}

Commit prepare_views(const Reloadable& parts, const Settings& settings) {
    return commit_of(parts.service, settings.engine);
}

Commit prepare_local_names(const Reloadable& parts, const Settings& settings) {
    return [&local = parts.service.local(), plan = LocalData::prepare(settings)](Warnings& warnings) mutable {
        std::ranges::move(local.configure(std::move(plan)), std::back_inserter(warnings));
    };
}

Commit prepare_subscriptions(const Reloadable& parts, const Settings& settings) {
    return [&service = parts.service, &settings](Warnings&) { service.subscribe(settings); };
}

}  // namespace

std::vector<Commit> prepare_reload(const Reloadable& parts, const Settings& settings) {
    std::vector<Commit> commits;
    const auto add = [&](std::initializer_list<Commit (*)(const Reloadable&, const Settings&)> steps) {
        for (const auto prepare : steps) commits.push_back(prepare(parts, settings));
    };
    add({prepare_logs, prepare_redis, prepare_transports, prepare_host, prepare_sockets, prepare_engine});
    Catalog& catalog = parts.service.catalog();
    const auto datasets = std::make_shared<Catalog::Plan>(catalog.prepare(settings));
    commits.emplace_back([&catalog, datasets](Warnings& warnings) {
        std::ranges::move(catalog.commit(*datasets), std::back_inserter(warnings));
    });
    add({prepare_local_names, prepare_subscriptions, prepare_views, prepare_interfaces});
    commits.emplace_back([&catalog, &local = parts.service.local(), datasets](Warnings& warnings) {
        local.drop_outgoing();
        std::ranges::move(catalog.finish(*datasets), std::back_inserter(warnings));
    });
    add({prepare_dnstap, prepare_web});
    return commits;
}

Warnings check_files(const Settings& settings) {
    Warnings warnings = Transports::load(settings).warnings;
    std::ranges::move(HostSettings{settings, settings.server.listen}.warnings(),
                      std::back_inserter(warnings));
    std::ignore = RedisTarget::load(settings.redis);
    std::ranges::move(LocalData::warnings_of(LocalData::prepare(settings)), std::back_inserter(warnings));
    std::ranges::move(Catalog::check(settings), std::back_inserter(warnings));
    return warnings;
}

}  // namespace graftd::daemon
