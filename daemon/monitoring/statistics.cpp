#include "daemon/monitoring/statistics.hpp"

#include <numeric>

#include "daemon/monitoring/components.hpp"
#include "daemon/system/resources.hpp"

namespace graftd::daemon {

using dns::Counters;
using dns::Rcode;
using dns::UpstreamCounters;

std::string_view name_of(dns::Transport transport) noexcept {
    static constexpr std::array<std::string_view, all_transports.size()> names{"udp", "tcp", "tls", "https"};
    return names[std::to_underlying(transport)];
}

std::optional<Duration> Latencies::upper_bound(std::size_t bucket) noexcept {
    const auto& bounds = dns::LatencyHistogram::upper_bounds_ms;
    if (bucket >= bounds.size()) return std::nullopt;
    return std::chrono::milliseconds{bounds[bucket]};
}

void Latencies::add(const dns::LatencyHistogram& histogram) noexcept {
    for (std::size_t i = 0; i < buckets.size(); ++i) buckets[i] += histogram.buckets[i].value();
    sum += Duration{histogram.microseconds.value()};
}

Totals::Totals(const Components& service) : readers_{service.counters} {}

template <typename Read>
std::uint64_t Totals::sum(Read read) const noexcept {
    std::uint64_t total = 0;
    for (const Counters* reader : readers_) total += read(*reader);
    return total;
}

std::uint64_t Totals::of(dns::Counter Counters::* counter) const noexcept {
    return sum([=](const Counters& own) { return (own.*counter).value(); });
}

std::uint64_t Totals::of(dns::Counter UpstreamCounters::* counter) const noexcept {
    return sum([=](const Counters& own) { return (own.upstream.*counter).value(); });
}

std::uint64_t Totals::queries(dns::Transport transport) const noexcept {
    return sum([=](const Counters& own) { return own.queries[std::to_underlying(transport)].value(); });
}

std::uint64_t Totals::questions(dns::RrType type) const noexcept {
    return sum([=](const Counters& own) { return own.types[std::to_underlying(type)].value(); });
}

std::uint64_t Totals::answers(Rcode rcode) const noexcept {
    return sum([=](const Counters& own) { return own.rcodes[std::to_underlying(rcode)].value(); });
}

Latencies Totals::waits() const noexcept {
    Latencies all;
    for (const Counters* reader : readers_) all.add(reader->latency);
    return all;
}

Latencies Totals::round_trips() const noexcept {
    Latencies all;
    for (const Counters* reader : readers_) all.add(reader->upstream.round_trips);
    return all;
}

bool Totals::owes_answers() const noexcept {
    const Latencies answered = waits();
    return of(&Counters::resolving) > 0 &&
           of(&Counters::misses) > std::reduce(answered.buckets.begin(), answered.buckets.end());
}

std::vector<MemoryUse> memory_by_use(const Components& service) {
    const dns::Shared& shared = service.shared;
    return {{"cache", shared.cache.statistics().memory},
            {"zones", shared.zones.group().memory()},
            {"blocklists", shared.blocklists.group().memory()}};
}

std::vector<Statistic> gather_statistics(const Components& service) {
    const Totals totals{service};
    const dns::CacheStatistics cache = service.shared.cache.statistics();

    std::vector<Statistic> all{{"queries"}};
    for (const dns::Transport transport : all_transports) {
        all.push_back({"queries." + std::string{name_of(transport)}, totals.queries(transport)});
        all.front().value += all.back().value;
    }
    all.insert(all.end(), {
                              {"queries.denied", totals.of(&Counters::denied)},
                              {"queries.rate-limited", totals.of(&Counters::rate_limited)},
                              {"queries.overloaded", totals.of(&Counters::overloaded)},
                              {"queries.ignored", totals.of(&Counters::ignored)},
                              {"answers.noerror", totals.answers(Rcode::noerror)},
                              {"answers.nxdomain", totals.answers(Rcode::nxdomain)},
                              {"answers.servfail", totals.answers(Rcode::servfail)},
                              {"answers.refused", totals.answers(Rcode::refused)},
                              {"answers.formerr", totals.answers(Rcode::formerr)},
                              {"answers.local", totals.of(&Counters::local)},
                              {"answers.blocked", totals.of(&Counters::blocked)},
                              {"answers.filtered", totals.of(&Counters::filtered)},
                              {"answers.stale", totals.of(&Counters::stale)},
                              {"answers.bogus", totals.of(&Counters::bogus)},
                              {"upstream.queries", totals.of(&UpstreamCounters::queries)},
                              {"upstream.replies", totals.of(&UpstreamCounters::replies)},
                              {"upstream.timeouts", totals.of(&UpstreamCounters::timeouts)},
                              {"upstream.errors", totals.of(&UpstreamCounters::errors)},
                              {"upstream.resolving", totals.of(&Counters::resolving)},
                              {"upstream.synthesised", totals.of(&UpstreamCounters::synthesised)},
                              {"upstream.shared", totals.of(&UpstreamCounters::shared)},
                              {"cache.hits", totals.of(&Counters::hits)},
                              {"cache.misses", totals.of(&Counters::misses)},
                              {"cache.prefetches", totals.of(&Counters::prefetches)},
                              {"cache.stored", cache.stored},
                              {"cache.evicted", cache.evicted},
                              {"cache.expired", cache.expired},
                              {"cache.declined", cache.declined},
                              {"cache.queued", cache.queued},
                              {"tcp.clients", service.connections.connections()},
                          });
    for (const MemoryUse& use : memory_by_use(service))
        all.push_back({"memory." + std::string{use.name}, use.memory.in_use()});
    all.push_back({"memory.resident", resident_bytes()});
    return all;
}

}  // namespace graftd::daemon
