#include "daemon/watch/metrics.hpp"

#include <sys/resource.h>

#include <set>

#include "daemon/reload/reloader.hpp"
#include "daemon/service/service.hpp"
#include "daemon/system/resources.hpp"
#include "daemon/version.hpp"
#include "daemon/watch/exposition.hpp"
#include "daemon/watch/pulse.hpp"

namespace graftd::daemon {
namespace {

using dns::Counters;
using dns::Rcode;
using dns::RrType;
using dns::UpstreamCounters;

void add_queries(Exposition& out, const Totals& totals) {
    out.counter("queries_total", "Messages from clients.");
    for (const dns::Transport transport : transports)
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
    out.counter("cache_entries_total", "What became of cache entries.")
        .add(cache.stored, {{"event", "stored"}})
        .add(cache.evicted, {{"event", "evicted"}})
        .add(cache.expired, {{"event", "expired"}})
        .add(cache.declined, {{"event", "declined"}});
    out.gauge("writer_queue_length", "Findings that wait to be stored.").add(cache.queued);
}

void add_upstream(Exposition& out, const Totals& totals) {
    out.counter("upstream_queries_total", "Queries sent to other servers.")
        .add(totals.of(&UpstreamCounters::queries));
    out.counter("upstream_failures_total", "Queries to other servers that got no reply in time.")
        .add(totals.of(&UpstreamCounters::timeouts), {{"reason", "timeout"}})
        .add(totals.of(&UpstreamCounters::errors), {{"reason", "network"}});
    out.histogram("upstream_duration_seconds", "Round trips to other servers.", totals.round_trips());
}

// Only those of [[forward]] and [[stub]], which keeps the number of series bounded.
void add_configured_servers(Exposition& out, dns::Shared& shared, const dns::Settings& settings) {
    std::set<dns::Endpoint> servers;
    for (const dns::Route& route : settings.resolver.routes) {
        for (const dns::ConfiguredServer& server : route.servers) servers.insert(server.endpoint);
    }
    dns::ServerTable::Handle table = shared.servers.handle();

    out.gauge("upstream_server_up", "0 for a configured server that has stopped replying.");
    for (const dns::Endpoint& server : servers)
        out.add(table.facts(server).is_down() ? 0 : 1, {{"server", to_text(server)}});
    out.gauge("upstream_server_round_trip_seconds", "The smoothed round trip to a configured server.");
    for (const dns::Endpoint& server : servers) {
        const Duration round_trip{table.facts(server).round_trip_us};
        if (round_trip > Duration::zero()) out.add(round_trip, {{"server", to_text(server)}});
    }
}

void add_zones(Exposition& out, const dns::Zones& zones) {
    std::vector<dns::ZoneSummary> listed = zones.list();
    std::erase_if(listed, std::mem_fn(&dns::ZoneSummary::built_in));
    out.gauge("zone_serial", "The serial of a local zone.");
    for (const dns::ZoneSummary& zone : listed) out.add(zone.serial, {{"zone", to_text(zone.apex)}});
    out.gauge("zone_records", "The records of a local zone.");
    for (const dns::ZoneSummary& zone : listed) out.add(zone.record_count, {{"zone", to_text(zone.apex)}});
}

void add_memory(Exposition& out, Service& service, const dns::Settings& settings) {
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

void add_process(Exposition& out, const Monitored& daemon, const Totals& totals) {
    out.gauge("build_info", "The version of graftd.").add(1, {{"version", version}});
    out.gauge("uptime_seconds", "Time since the start.").add(daemon.service.uptime());
    out.counter("cpu_seconds_total", "Processor time of all threads.").add(cpu_time());
    out.gauge("connections", "Open connections from clients.")
        .add(daemon.service.connections().connections());
    out.gauge("last_reload_successful", "0 if the last reload was refused.")
        .add(daemon.reloader.was_refused() ? 0 : 1);
    out.counter("query_log_dropped_total", "Replies that the query log and top were too slow to see.")
        .add(totals.unobserved());
    out.gauge("reclamation_lag_seconds", "How long retired memory waits to be freed.")
        .add(daemon.pulse.reclamation_lag());
    out.gauge("thread_lag_seconds", "How long a reader or the writer takes to come to a new job.");
    for (const Pulse::Reading& thread : daemon.pulse.threads())
        out.add(thread.lag, {{"thread", thread.name}});
}

std::shared_ptr<const dns::Settings> settings_of(const dns::Shared& shared) {
    const rcu::ReadGuard guard;
    return shared.settings(guard);
}

Page metrics_page(const Monitored& daemon) {
    dns::Shared& shared = daemon.service.shared();
    const auto settings = settings_of(shared);
    const Totals totals{daemon.service};

    Exposition out;
    add_queries(out, totals);
    add_answers(out, totals);
    add_cache(out, totals, shared.cache.statistics());
    add_upstream(out, totals);
    add_configured_servers(out, shared, *settings);
    add_zones(out, shared.zones);
    add_memory(out, daemon.service, *settings);
    add_process(out, daemon, totals);
    return {.body = out.take(), .type = Exposition::content_type};
}

Page health_page(const Pulse& pulse) {
    std::string faults;
    for (const std::string& thread : pulse.stalled_threads()) faults += thread + " is stuck\n";
    return faults.empty() ? Page{.body = "ok\n"} : Page{Page::Status::unavailable, faults};
}

}  // namespace

Page monitoring_page(const Monitored& daemon, std::string_view path) {
    if (path == "/metrics") return metrics_page(daemon);
    if (path == "/health") return health_page(daemon.pulse);
    return {Page::Status::not_found, "graftd serves /metrics and /health\n"};
}

}  // namespace graftd::daemon
