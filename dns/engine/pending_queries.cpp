#include "dns/engine/pending_queries.hpp"

#include "dns/resolver/iterator.hpp"

namespace graftd::dns {
namespace {

constexpr std::chrono::seconds priming_interval{60};
constexpr std::size_t queries_sampled = 32;

}  // namespace

std::size_t PendingQueries::KeyHash::operator()(const QueryKey* key) const noexcept {
    return trie::siphash(secret, NameKey{key->question.name}.bytes()) +
           std::to_underlying(key->question.type) + (std::size_t{std::to_underlying(key->view->id)} << 16);
}

PendingQueries::PendingQueries(Shared& shared, Network& network, RemoteCache* remote_cache,
                               Counters& counters)
    : shared_{shared},
      counters_{counters},
      sender_{shared, counters},
      cache_{shared.cache},
      upstream_{network, shared.clock, shared.servers, counters.upstream},
      services_{shared.clock,
                network,
                shared.keyring,
                shared.missing_domains,
                cache_,
                remote_cache,
                shared.flushes,
                upstream_,
                [this](const ClientView& view) { prime_root(view); },
                std::bind_front(&PendingQueries::prefetch, this)},
      rendered_(max_message_size),
      context_{shared, services_, reply_, std::bind_front(&PendingQueries::deliver, this)},
      by_key_{limits().resolutions, KeyHash{trie::random_sip_key()}} {}

// This thread's queries share one reference, since every thread would write to the view's own count.
std::shared_ptr<const ClientView> PendingQueries::hold(const ClientView& view) {
    const std::size_t place = std::to_underlying(view.id);
    if (place >= held_views_.size()) held_views_.resize(place + 1);
    std::shared_ptr<const ClientView> held = held_views_[place].lock();
    if (held.get() == &view) return held;
    held = {std::make_shared<std::shared_ptr<const ClientView>>(view.shared_from_this()), &view};
    held_views_[place] = held;
    return held;
}

QueryKey PendingQueries::key_of(const Query& query, const Client& client) {
    const rcu::ReadGuard guard;
    const ClientView& view = shared_.configuration(guard).view_for(client);
    const ListSet lists = shared_.blocklists.of_view(guard, view.id, shared_.clock.now());
    const IpAddress& address = client.endpoint.address;
    return {hold(view),
            {query.name, query.type},
            query.dnssec_ok(),
            query.checking_disabled(),
            lists.has_rule_for(address) ? std::optional{address} : std::nullopt,
            client.transport == Transport::udp && lists.has_tcp_only()};
}

void PendingQueries::resolve(const Query& query, Waiter waiter) {
    const QueryKey key = key_of(query, waiter.client);
    const auto known = by_key_.find(&key);
    PendingQuery* const under_way = known == by_key_.end() ? nullptr : &*known->second;
    const std::optional<std::string> objection = objection_to(query, waiter.client, *key.view, under_way);

    const auto add_waiter = [&](PendingQuery& pending) {
        ++waiters_by_client_[quota_key(waiter.client.endpoint.address)];
        ++waiters_;
        pending.add_waiter(std::move(waiter));
    };
    if (objection) {
        PendingQuery refused{context_, key};
        add_waiter(refused);
        refused.give_up(*objection);
    } else if (under_way != nullptr) {
        add_waiter(*under_way);
    } else {
        const auto pending = schedule(key);
        add_waiter(*pending);
        pending->start(false, [this, pending] { finish(pending); });
    }
}

void PendingQueries::prefetch(const ClientView& view, const Question& question) {
    const QueryKey key{hold(view), question};
    if (2 * pending_.size() >= limits().resolutions || by_key_.contains(&key)) return;
    counters_.prefetches.add();
    const auto pending = schedule(key);
    pending->start(true, [this, pending] { finish(pending); });
}

std::optional<std::string> PendingQueries::objection_to(const Query& query, const Client& client,
                                                        const ClientView& view, const PendingQuery* pending) {
    if (is_our_own(query, view)) return "forwarding loop: this query came from this graftd itself";

    const auto over = [&](std::size_t limit, std::string_view what, std::string_view key) {
        counters_.overloaded.add();
        return fmt::format("over the limit of {} {} (limits.{})", limit, what, key);
    };
    const Limits most = limits();
    // One loopback address stands for every program on this host, or for a proxy's clients.
    const auto waiting = waiters_by_client_.find(quota_key(client.endpoint.address));
    if (waiting != waiters_by_client_.end() && waiting->second >= most.waiting_per_client &&
        !client.endpoint.address.is_loopback()) {
        const std::size_t limit =
            most.waiting_per_client * (sender_.is_proven(query, client) ? proven_client_factor : 1);
        if (waiting->second >= limit)
            return over(limit, "waiting queries from one client", "waiting-per-client");
    }
    if (waiters_ >= most.waiting) return over(most.waiting, "waiting queries", "waiting");
    if (pending == nullptr && !make_room(query.name, most.resolutions))
        return over(most.resolutions, "resolutions at once", "resolutions");
    return std::nullopt;
}

Limits PendingQueries::limits() const noexcept {
    const rcu::ReadGuard guard;
    return shared_.settings(guard)->resolver.limits;
}

// A query that we sent to a forwarder, and that found its way back, still carries our cookie.
bool PendingQueries::is_our_own(const Query& query, const ClientView& view) {
    if (query.edns.cookie.empty()) return false;
    const Route* const route = view.resolver.route_for(query.name);
    return route != nullptr && std::ranges::any_of(route->servers, [&](const ConfiguredServer& server) {
               return upstream_.is_own_cookie(query.edns.cookie, server.endpoint.address);
           });
}

// The zone that at least half of the pending queries are waiting for, going by a random sample.
std::optional<NameView> PendingQueries::busiest_zone() {
    boost::container::static_vector<NameView, queries_sampled> zones;
    // The table's buckets are the one way to reach a pending query at random.
    const std::size_t buckets = by_key_.bucket_count();
    const std::size_t first = upstream_.random()() % buckets;
    const std::size_t wanted = std::min(queries_sampled, by_key_.size());
    for (std::size_t step = 0; zones.size() < wanted; ++step) {
        const std::size_t bucket = (first + step) % buckets;
        for (auto each = by_key_.begin(bucket); each != by_key_.end(bucket) && zones.size() < wanted; ++each)
            zones.push_back(each->second->zone());
    }
    for (const NameView zone : zones) {
        const std::size_t alike = std::ranges::count(zones, zone);
        if (alike > 1 && 2 * alike >= zones.size()) return zone;
    }
    return std::nullopt;
}

// A zone that has filled the places is the one to give way, and to a name from elsewhere it does so at once.
bool PendingQueries::make_room(NameView name, std::size_t places) {
    if (pending_.size() < places) return true;
    const std::optional<NameView> busiest = busiest_zone();
    const auto oldest =
        busiest ? std::ranges::find(pending_, *busiest, &PendingQuery::zone) : pending_.begin();
    const bool is_outsider = busiest && !name.is_within(*busiest);
    if (!is_outsider && shared_.clock.now() - oldest->started() < jostle_age) return false;

    counters_.overloaded.add();
    oldest->give_up(fmt::format(
        "gave way to a newer question at the limit of {} resolutions at once (limits.resolutions)", places));
    remove(oldest);
    return true;
}

PendingQueries::List::iterator PendingQueries::schedule(const QueryKey& key) {
    List one;  // so that a failure to index it leaves nothing behind
    const auto pending = one.emplace(one.end(), context_, key);
    by_key_.emplace(&pending->key(), pending);
    pending_.splice(pending_.end(), one);
    counters_.resolving.set(pending_.size());
    return pending;
}

void PendingQueries::finish(List::iterator pending) noexcept {
    background_lookups_.carry_on(pending->release_resolution());
    remove(pending);
}

void PendingQueries::remove(List::iterator pending) noexcept {
    by_key_.erase(&pending->key());
    pending_.erase(pending);
    counters_.resolving.set(pending_.size());
}

void PendingQueries::deliver(Waiter& waiter, const ClientView& view, const Progress& progress,
                             const Settings& settings) noexcept {
    --waiters_;
    const auto waiting = waiters_by_client_.find(quota_key(waiter.client.endpoint.address));
    if (--waiting->second == 0) waiters_by_client_.erase(waiting);
    const Query query = *Query::parse(waiter.message);
    if (view.id == ViewId::unfiltered)
        return waiter.done(Bytes{rendered_}.first(render(query, reply_, {}, rendered_)));

    const Duration waited = shared_.clock.now() - waiter.since;
    counters_.latency.add(waited);
    sender_.count(progress, view.id);
    if (progress.dropped) return waiter.done({});
    const std::size_t size =
        sender_.render(query, waiter.client, reply_, {.nsid = settings.identity}, rendered_,
                       {&view, progress.blocked ? Source::list : Source::upstream, waited});
    waiter.done(Bytes{rendered_}.first(size));
}

// Nobody waits for it: the hints serve meanwhile.
void PendingQueries::prime_root(const ClientView& view) {
    const Instant now = shared_.clock.now();
    if (priming_.is_running() || (last_priming_ && now - *last_priming_ < priming_interval)) return;
    last_priming_ = now;
    priming_ = {};
    priming_resolution_ = std::make_unique<Resolution>(
        begin_resolution(shared_, services_, view.shared_from_this(), Resolution::Mode::ordinary));
    priming_ = dns::prime_root(*priming_resolution_);
    priming_.start([] {});
}

}  // namespace graftd::dns
