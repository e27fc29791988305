#include "daemon/service/statistics.hpp"

#include "daemon/service/service.hpp"
#include "daemon/system/resources.hpp"

namespace graftd::daemon {
namespace {

using dns::Counters;
using dns::Rcode;
using dns::Transport;

// In the same order for every reader.
std::vector<Statistic> read_counters(const Counters& counters) {
    const auto over = [&](Transport transport) {
        return counters.queries[std::to_underlying(transport)].value();
    };
    const auto with = [&](Rcode rcode) { return counters.rcodes[std::to_underlying(rcode)].value(); };
    return {
        {"queries", over(Transport::udp) + over(Transport::tcp)},
        {"queries.udp", over(Transport::udp)},
        {"queries.tcp", over(Transport::tcp)},
        {"queries.denied", counters.denied.value()},
        {"queries.rate-limited", counters.rate_limited.value()},
        {"queries.overloaded", counters.overloaded.value()},
        {"queries.ignored", counters.ignored.value()},
        {"answers.noerror", with(Rcode::noerror)},
        {"answers.nxdomain", with(Rcode::nxdomain)},
        {"answers.servfail", with(Rcode::servfail)},
        {"answers.refused", with(Rcode::refused)},
        {"answers.formerr", with(Rcode::formerr)},
        {"answers.local", counters.local.value()},
        {"answers.blocked", counters.blocked.value()},
        {"answers.stale", counters.stale.value()},
        {"answers.bogus", counters.bogus.value()},
        {"upstream.queries", counters.upstream.queries.value()},
        {"upstream.replies", counters.upstream.replies.value()},
        {"upstream.timeouts", counters.upstream.timeouts.value()},
        {"upstream.errors", counters.upstream.errors.value()},
        {"upstream.resolving", counters.resolving.value()},
        {"cache.hits", counters.hits.value()},
        {"cache.misses", counters.misses.value()},
        {"cache.prefetches", counters.prefetches.value()},
    };
}

}  // namespace

std::vector<Statistic> gather_statistics(Service& service) {
    std::vector<Statistic> totals = read_counters(Counters{});
    for (const Reader& reader : service.readers()) {
        const std::vector<Statistic> own = read_counters(reader.counters());
        for (std::size_t i = 0; i < own.size(); ++i) totals[i].value += own[i].value;
    }

    const dns::CacheStatistics cache = service.shared().cache.statistics();
    totals.insert(totals.end(),
                  {
                      {"cache.stored", cache.stored},
                      {"cache.evicted", cache.evicted},
                      {"cache.expired", cache.expired},
                      {"cache.declined", cache.declined},
                      {"cache.queued", cache.queued},
                      {"tcp.clients", service.connections().connections()},
                      {"memory.cache", cache.memory.in_use()},
                      {"memory.zones", service.shared().zones.group().memory().in_use()},
                      {"memory.blocklists", service.shared().blocklists.group().memory().in_use()},
                      {"memory.resident", resident_bytes()},
                  });
    return totals;
}

}  // namespace graftd::daemon
