#include "daemon/monitoring/metrics.hpp"

#include <sys/resource.h>

#include <set>

#include "daemon/data/download/downloads.hpp"
#include "daemon/data/local_data.hpp"
#include "daemon/monitoring/components.hpp"
#include "daemon/monitoring/dnstap/dnstap.hpp"
#include "daemon/monitoring/exposition.hpp"
#include "daemon/monitoring/route_monitor.hpp"
#include "daemon/monitoring/traffic.hpp"
#include "daemon/monitoring/transfer_survey.hpp"
#include "daemon/monitoring/watchdog.hpp"
#include "daemon/monitoring/web/web_server.hpp"
#include "daemon/net/redis/redis_cache.hpp"
#include "daemon/system/resources.hpp"
#include "daemon/system/version.hpp"

namespace graftd::daemon {
namespace {

using dns::Counters;
using dns::Rcode;
using dns::RrType;
using dns::UpstreamCounters;

// A series must not change its identity with the case in which a zone's name was last written.
std::string label_of(dns::NameView name) {
    return to_text(lower_case(name));
}

void add_queries(Exposition& out, const Totals& totals) {
    out.counter("queries_total", "Messages from clients.");
    for (const dns::Transport transport : all_transports)
        out.add(totals.queries(transport), {{"transport", name_of(transport)}});

    out.counter("questions_total", "Queries by the type that they ask for.");
    for (std::size_t number = 0; number <= Counters::other_types; ++number) {
        const auto type = static_cast<RrType>(number);
        const std::uint64_t count = totals.questions(type);
        if (count == 0 && type != RrType::a && type != RrType::aaaa) continue;
        out.add(count, {{"type", number == Counters::other_types ? "other" : to_text(type)}});
    }

    out.counter("queries_rejected_total", "Queries that were turned away.")
        .add(totals.of(&Counters::denied), {{"reason", "denied"}})
        .add(totals.of(&Counters::rate_limited), {{"reason", "rate_limited"}})
        .add(totals.of(&Counters::overloaded), {{"reason", "overloaded"}})
        .add(totals.of(&Counters::ignored), {{"reason", "ignored"}});
}

void add_answers(Exposition& out, const Totals& totals) {
    out.counter("answers_total", "Replies by their code.");
    for (std::size_t number = 0; number <= std::to_underlying(Rcode::badcookie); ++number) {
        const auto rcode = static_cast<Rcode>(number);
        const std::uint64_t count = totals.answers(rcode);
        if (count > 0 || rcode <= Rcode::refused) out.add(count, {{"rcode", to_text(rcode)}});
    }
    out.counter("local_answers_total", "Replies from local data alone.").add(totals.of(&Counters::local));
    out.counter("blocked_answers_total", "Replies that a blocklist decided.")
        .add(totals.of(&Counters::blocked));
    out.counter("filtered_answers_total", "Replies that the filter took records out of.")
        .add(totals.of(&Counters::filtered));
    out.counter("stale_answers_total", "Replies from expired records.").add(totals.of(&Counters::stale));
    out.counter("bogus_answers_total", "Replies for data that failed DNSSEC validation.")
        .add(totals.of(&Counters::bogus));
    out.histogram("resolution_duration_seconds", "How long clients waited when the cache had no answer.",
                  totals.waits());
    out.gauge("resolutions", "Resolutions under way.").add(totals.of(&Counters::resolving));
}

void add_cache(Exposition& out, const Totals& totals, const dns::CacheStatistics& cache) {
    out.counter("cache_hits_total", "Queries answered at once from the cache.")
        .add(totals.of(&Counters::hits));
    out.counter("cache_misses_total", "Queries that waited for a resolution.")
        .add(totals.of(&Counters::misses));
    out.counter("cache_prefetches_total", "Refreshes of entries that were about to expire.")
        .add(totals.of(&Counters::prefetches));
    out.counter("cache_synthesised_total", "Questions settled by cached denial records, with no query.")
        .add(totals.of(&UpstreamCounters::synthesised));
    out.counter("cache_entries_total", "What became of cache entries.")
        .add(cache.stored, {{"event", "stored"}})
        .add(cache.evicted, {{"event", "evicted"}})
        .add(cache.expired, {{"event", "expired"}})
        .add(cache.declined, {{"event", "declined"}});
    out.gauge("writer_queue_length", "Entries that wait to be stored.").add(cache.queued);
}

void add_upstream(Exposition& out, const Totals& totals) {
    out.counter("upstream_queries_total", "Queries sent to other servers.")
        .add(totals.of(&UpstreamCounters::queries));
    out.counter("upstream_failures_total", "Queries to other servers that got no reply in time.")
        .add(totals.of(&UpstreamCounters::timeouts), {{"reason", "timeout"}})
        .add(totals.of(&UpstreamCounters::errors), {{"reason", "network"}});
    out.histogram("upstream_duration_seconds", "Round trips to other servers.", totals.round_trips());
}

// A fault with a round trip was a bad reply, which a healthy forwarder gives for every broken domain.
bool is_replying(const dns::ServerFacts& facts) noexcept {
    const bool is_out_of_reach = facts.last_fault != 0 && facts.round_trip_us == 0;
    return !is_out_of_reach && !facts.is_down();
}

// Only those of [[forward]] and [[stub]], which keeps the number of series bounded.
void add_configured_servers(Exposition& out, dns::Shared& shared, const dns::Settings& settings) {
    std::set<dns::Endpoint> servers;
    for_each_route(settings, [&](const dns::Route& route) {
        for (const dns::ConfiguredServer& server : route.servers) servers.insert(server.endpoint);
    });
    dns::ServerTable::Handle table = shared.servers.handle();

    out.gauge("upstream_server_up", "0 for a configured server that is silent or cannot be reached.");
    for (const dns::Endpoint& server : servers)
        out.add(is_replying(table.facts(server)) ? 1 : 0, {{"server", to_text(server)}});
    out.gauge("upstream_server_round_trip_seconds", "The smoothed round trip to a configured server.");
    for (const dns::Endpoint& server : servers) {
        const Duration round_trip{table.facts(server).round_trip_us};
        if (round_trip > Duration::zero()) out.add(round_trip, {{"server", to_text(server)}});
    }
}

// The top level's samples have none.
Exposition::Label view_label(std::string_view view) noexcept {
    return {view.empty() ? "" : "view", view};
}

void add_routes(Exposition& out, const std::vector<RouteReport>& routes) {
    out.gauge("route_up", "0 while no server of a route replies.");
    for (const RouteReport& route : routes) {
        for (const dns::Name& zone : route.group.zones)
            out.add(route.outage ? 0 : 1, {{"zone", label_of(zone)},
                                           {"kind", name_of(route.group.kind)},
                                           view_label(route.group.view)});
    }
}

void add_redis(Exposition& out, const Components& service, const Totals& totals) {
    const auto& clients = service.redis_clients;
    out.gauge("redis_up", "0 while a reader passes over the shared cache, or that refuses commands.");
    if (!clients.empty()) out.add(std::ranges::all_of(clients, &RedisCache::is_in_use) ? 1 : 0);
    out.counter("redis_hits_total", "Questions that the shared cache answered.")
        .add(totals.of(&UpstreamCounters::shared));
}

void add_zones(Exposition& out, dns::Shared& shared, const dns::Settings& settings) {
    struct Listed : dns::ZoneSummary {
        std::string_view view;
    };
    std::vector<Listed> listed;
    const auto list = [&](const dns::Zones& zones, std::string_view view) {
        for (const dns::ZoneSummary& zone : zones.list()) {
            if (!zone.built_in) listed.push_back({zone, view});
        }
    };
    list(shared.zones, {});
    for (const dns::ViewSettings& view : settings.views) list(shared.data_of(view.name).zones, view.name);
    const auto add = [&](const Listed& zone, std::uint64_t value) {
        out.add(value, {{"zone", label_of(zone.apex)}, view_label(zone.view)});
    };
    const auto is_up = [](const Listed& zone) { return zone.outage == dns::Outage::none; };
    out.gauge("zone_up", "0 for a local zone that has nothing to answer from.");
    for (const Listed& zone : listed) add(zone, is_up(zone) ? 1 : 0);

    std::erase_if(listed, std::not_fn(is_up));  // their SOA is made up
    out.gauge("zone_serial", "The serial of a local zone.");
    for (const Listed& zone : listed) add(zone, zone.serial);
    out.gauge("zone_records", "The records of a local zone.");
    for (const Listed& zone : listed) add(zone, zone.record_count);
}

void add_views(Exposition& out, const Components& service, const dns::Settings& settings) {
    const auto add = [&](dns::Counter dns::Counters::OfView::* counter) {
        for (const dns::ViewSettings& view : settings.views) {
            const auto id = service.shared.id_of(view.name);
            if (!id) continue;
            std::uint64_t sum = 0;
            for (const dns::Counters* reader : service.counters)
                sum += (reader->views[std::to_underlying(*id)].*counter).value();
            out.add(sum, {{"view", view.name}});
        }
    };
    out.counter("view_answers_total", "Questions that were answered in a view.");
    add(&dns::Counters::OfView::answers);
    out.counter("view_blocked_total", "Those of them that a rule blocked or rewrote.");
    add(&dns::Counters::OfView::blocked);

    const auto pause_in = [&](dns::ViewId id) -> Duration {
        return service.shared.blocklists.pause_left(id, service.shared.clock.now());
    };
    out.gauge("blocking_paused_seconds", "Time until a pause of blocking ends.")
        .add(pause_in(dns::ViewId::top_level));
    for (const dns::ViewSettings& view : settings.views) {
        if (const auto id = service.shared.id_of(view.name)) out.add(pause_in(*id), {{"view", view.name}});
    }
}

void add_downloads(Exposition& out, const std::vector<DownloadStatus>& downloads) {
    out.gauge("blocklist_download_failing", "1 if the last download of a list failed.");
    for (const DownloadStatus& each : downloads) out.add(each.error.empty() ? 0 : 1, {{"list", each.list}});
    out.gauge("blocklist_download_timestamp_seconds", "When a list was last downloaded or found unchanged.");
    for (const DownloadStatus& each : downloads)
        out.add(static_cast<std::uint64_t>(each.last_success.value_or(0)), {{"list", each.list}});
}

void add_transfers(Exposition& out, std::vector<SecondaryStatus> transfers) {
    const auto add = [&](const SecondaryStatus& transfer, auto value) {
        out.add(value, {{"zone", label_of(transfer.source.apex)}, {"feeds", transfer.label}});
    };
    out.gauge("transfer_up", "1 if the last refresh from the primaries succeeded.");
    for (const SecondaryStatus& transfer : transfers)
        add(transfer, transfer.state == SecondaryStatus::State::current ? 1 : 0);

    std::erase_if(transfers, [](const SecondaryStatus& transfer) { return !transfer.copy; });
    out.gauge("transfer_serial", "The serial of the copy that is held.");
    for (const SecondaryStatus& transfer : transfers) add(transfer, transfer.copy.value().soa.serial);
    out.gauge("transfer_expiry_seconds", "Time until the copy expires, unless it is refreshed.");
    for (const SecondaryStatus& transfer : transfers) add(transfer, transfer.time_to_expiry);
}

void add_blocklists(Exposition& out, const Datasets<ListKind>& datasets) {
    std::vector<dns::ListSummary> lists;
    for (const auto& listing : datasets.list()) {
        if (listing.served) lists.push_back(*listing.served);
    }
    out.gauge("blocklist_rules", "The rules of a blocklist.");
    for (const dns::ListSummary& list : lists) out.add(list.counts.rules, {{"list", list.name}});
    out.gauge("blocklist_unusable_lines", "The lines of a blocklist that could not be used.");
    for (const dns::ListSummary& list : lists) out.add(list.counts.unusable, {{"list", list.name}});
}

void add_local_names(Exposition& out, const LocalData::Status& status) {
    out.gauge("local_records", "The records of local names, by where they come from.");
    for (std::size_t source = 0; source < status.records.size(); ++source)
        out.add(status.records[source], {{"source", dns::local_source_names[source]}});
}

void add_files(Exposition& out, std::span<const FileStatus> of_local_names,
               std::span<const FileStatus> others) {
    std::map<std::string_view, bool> failing;  // one file may serve two purposes
    for (const auto files : {of_local_names, others}) {
        for (const FileStatus& file : files) failing[file.path] |= file.is_failing;
    }
    out.gauge("file_failing", "1 for a followed file whose present version cannot be used.");
    for (const auto& [path, is_failing] : failing) out.add(is_failing ? 1 : 0, {{"file", path}});
}

void add_memory(Exposition& out, const Components& service, const dns::Settings& settings) {
    const std::vector<MemoryUse> uses = memory_by_use(service);
    out.gauge("memory_bytes", "Memory by what it holds.");
    for (const MemoryUse& use : uses) out.add(use.memory.live(), {{"use", use.name}});
    out.gauge("memory_retired_bytes", "Memory that waits for readers to move on before it is freed.");
    for (const MemoryUse& use : uses) out.add(use.memory.retired, {{"use", use.name}});
    out.gauge("memory_resident_bytes", "Resident memory of the whole process.").add(resident_bytes());
    out.gauge("cache_limit_bytes", "The configured size of the cache.").add(settings.cache.size);
}

Duration cpu_time() noexcept {
    rusage usage{};
    ::getrusage(RUSAGE_SELF, &usage);
    return std::chrono::seconds{usage.ru_utime.tv_sec + usage.ru_stime.tv_sec} +
           std::chrono::microseconds{usage.ru_utime.tv_usec + usage.ru_stime.tv_usec};
}

void add_process(Exposition& out, const Monitored& daemon) {
    out.gauge("build_info", "The version of graftd.").add(1, {{"version", version}});
    out.gauge("uptime_seconds", "Time since the start.").add(daemon.service.uptime());
    out.counter("cpu_seconds_total", "Processor time of all threads.").add(cpu_time());
    out.gauge("connections", "Open connections from clients.").add(daemon.service.connections.connections());
    out.gauge("last_reload_successful", "0 if the last reload was refused.")
        .add(daemon.was_reload_refused() ? 0 : 1);
    out.counter("query_log_dropped_total", "Replies that were left out of the query log.")
        .add(daemon.traffic.left_out_of_log());
    out.gauge("reclamation_lag_seconds", "How long retired memory waits to be freed.")
        .add(daemon.watchdog.reclamation_lag());
    out.gauge("thread_lag_seconds", "How long a reader or the writer takes to come to a new job.");
    for (const Watchdog::Reading& thread : daemon.watchdog.threads())
        out.add(thread.lag, {{"thread", thread.name}});
}

void add_observers(Exposition& out, const Monitored& daemon) {
    const Dnstap::Status dnstap = daemon.dnstap.status();
    out.gauge("dnstap_connected", "1 while dnstap has its collector or its file.")
        .add(dnstap.is_connected ? 1 : 0);
    out.counter("dnstap_messages_total", "Messages for dnstap.")
        .add(dnstap.sent, {{"result", "sent"}})
        .add(dnstap.dropped, {{"result", "dropped"}});
    out.counter("web_requests_total", "Requests for the web page and its data.")
        .add(daemon.web.admitted(), {{"result", "admitted"}})
        .add(daemon.web.refused(), {{"result", "refused"}});
}

Page metrics_page(const Monitored& daemon) {
    dns::Shared& shared = daemon.service.shared;
    const auto settings = daemon.service.settings();
    const Totals totals{daemon.service};

    Exposition out;
    add_queries(out, totals);
    add_answers(out, totals);
    add_cache(out, totals, shared.cache.statistics());
    add_upstream(out, totals);
    add_configured_servers(out, shared, *settings);
    add_routes(out, daemon.routes.report());
    add_redis(out, daemon.service, totals);
    const LocalData::Status local = daemon.service.local.status();
    add_local_names(out, local);
    add_files(out, local.files, daemon.followed_files());
    add_zones(out, shared, *settings);
    add_views(out, daemon.service, *settings);
    add_transfers(out, daemon.transfers.statuses());
    add_blocklists(out, daemon.service.catalog.lists);
    add_downloads(out, daemon.service.downloads.statuses());
    add_memory(out, daemon.service, *settings);
    add_observers(out, daemon);
    add_process(out, daemon);
    return {.body = out.take(), .type = Exposition::content_type};
}

Page health_page(const Watchdog& watchdog) {
    std::string faults;
    for (const std::string& thread : watchdog.stalled_threads()) faults += thread + " is stuck\n";
    return faults.empty() ? Page{.body = "ok\n"} : Page{Page::Status::unavailable, faults};
}

}  // namespace

Page monitoring_page(const Monitored& daemon, std::string_view path) {
    if (path == "/metrics") return metrics_page(daemon);
    if (path == "/health") return health_page(daemon.watchdog);
    return {Page::Status::not_found, "graftd serves /metrics and /health\n"};
}

}  // namespace graftd::daemon
