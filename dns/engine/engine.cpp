#include "dns/engine/engine.hpp"

#include <cassert>
#include <stdexcept>

#include "dns/cache/cache_key.hpp"
#include "dns/engine/admission.hpp"
#include "dns/engine/explain.hpp"
#include "dns/engine/pending_queries.hpp"
#include "dns/engine/signed_query.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t max_prefetches_per_batch = 8;

RateLimiter::Handle rate_handle(RateLimiter& limiter) {
    auto handle = limiter.handle();
    if (!handle) throw std::runtime_error{"too many threads for the rate limiter"};
    return std::move(*handle);
}

}  // namespace

class Engine::State {
public:
    State(Shared& shared_data, Network& network, RemoteCache* remote_cache)
        : shared{shared_data},
          pending{shared, network, remote_cache, counters},
          sender_{shared, counters},
          rates_{rate_handle(shared.rate_limiter)} {}

    void answer(std::span<Request> batch) noexcept;

    Counters counters;
    Shared& shared;
    PendingQueries pending;
    std::list<Task<Trace>> explanations;

private:
    // A request that has been admitted.
    struct Admitted {
        Request* request = nullptr;
        Query query;
        const ClientView* view = nullptr;
        NameKey key;
        CacheKey key_in_partition;  // unless that is the top level's
    };

    [[nodiscard]] bool admit(Request& request, const Query& query, const Settings& settings,
                             Instant now) noexcept;
    [[nodiscard]] bool is_within_rate(Request& request, const Query& query, Instant now) noexcept;
    void respond(const Admitted& admitted, trie::Chain chain, const Responder& responder) noexcept;
    void send(Request& request, const Query& query, const Envelope& envelope,
              const Course& course = {}) noexcept;
    void send_signed(Request& request, const Query& query, const Envelope& envelope) noexcept;

    void start_prefetches(const rcu::ReadGuard& proof) noexcept;

    Sender sender_;
    RateLimiter::Handle rates_;
    Reply reply_;
    std::array<Admitted, max_batch> admitted_;
    boost::container::static_vector<std::pair<const ClientView*, Question>, max_prefetches_per_batch>
        expiring_;
};

// The batch goes through in three passes, so that the cache misses of its lookups overlap.
void Engine::State::answer(std::span<Request> batch) noexcept {
    const rcu::ReadGuard guard;
    const Instant now = shared.clock.now();
    const Responder responder{shared, guard, now, {}};

    std::array<trie::Key, max_batch> keys;
    std::size_t count = 0;
    for (Request& request : batch) {
        counters.queries[std::to_underlying(request.client.transport)].add();
        request.action = Request::Action::drop;
        const std::optional<Query> query = Query::parse(request.message);
        if (!query) counters.ignored.add();
        if (!query || !admit(request, *query, responder.settings(), now)) continue;

        Admitted& admitted = admitted_[count];
        admitted.request = &request;
        admitted.query = *query;
        admitted.key.assign(query->name);
        admitted.view = &responder.configuration().view_for(request.client);
        const Partition partition = admitted.view->partition;
        if (partition != Partition::top_level) admitted.key_in_partition.assign(admitted.key, partition);
        keys[count++] =
            partition == Partition::top_level ? admitted.key.bytes() : admitted.key_in_partition.bytes();
    }

    std::array<trie::Chain, max_batch> chains;
    responder.cache().find(std::span{keys}.first(count), std::span{chains}.first(count));
    for (std::size_t index = 0; index < count; ++index) respond(admitted_[index], chains[index], responder);
    start_prefetches(guard);
}

bool Engine::State::admit(Request& request, const Query& query, const Settings& settings,
                          Instant now) noexcept {
    if (query.has_question) counters.count_type(query.type);
    // A primary need not be a client, and each secondary zone has a list of its own.
    if (query.header.opcode() == Opcode::notify && query.fault == Rcode::noerror) {
        request.action = Request::Action::notify;
        return false;
    }
    if (!contains(settings.allow, request.client.endpoint.address)) {
        counters.denied.add();
        reply_.fail(Rcode::refused, Ede::prohibited, {"not in server.allow"});
        send(request, query, {.recursion_available = false});
        return false;
    }
    if (settings.rate_limit != 0 && !is_within_rate(request, query, now)) return false;
    if (is_ordinary_query(query)) [[likely]]
        return true;

    reply_.clear();
    answer_unusual_query(query, settings, reply_);
    if (query.has_tsig && query.fault == Rcode::noerror) {
        send_signed(request, query, {.nsid = settings.identity});
    } else {
        send(request, query, {.nsid = settings.identity});
    }
    return false;
}

bool Engine::State::is_within_rate(Request& request, const Query& query, Instant now) noexcept {
    const bool proven = sender_.is_proven(query, request.client);
    const RateAction action =
        rates_.admit(request.client.endpoint.address, proven ? SourceProof::proven : SourceProof::none, now);
    if (action == RateAction::allow) return true;

    counters.rate_limited.add();
    reply_.clear();
    if (proven) {
        reply_.fail(Rcode::refused, Ede::prohibited, {"over server.rate-limit"});
    } else if (action == RateAction::truncate) {
        reply_.truncated = true;
    } else {
        return false;
    }
    send(request, query, {});
    return false;
}

void Engine::State::respond(const Admitted& admitted, trie::Chain chain,
                            const Responder& responder) noexcept {
    const Query& query = admitted.query;
    const ClientView& view = *admitted.view;
    const Progress progress =
        responder.answer(Ask::of(query, view, admitted.request->client), admitted.key, chain, reply_);
    if (progress.missing && query.recursion_desired()) {
        counters.misses.add();
        admitted.request->action = Request::Action::resolve;
        return;
    }
    if (progress.missing) {
        reply_.fail(Rcode::refused, Ede::not_authoritative,
                    {"RD is clear, and the answer is neither local nor cached"});
    } else {
        if (progress.used_cache || !(progress.blocked || progress.filtered))
            (progress.used_cache ? counters.hits : counters.local).add();
        sender_.count(progress, view.id);
    }
    if (progress.dropped) return;
    if (progress.expiring && query.recursion_desired() && expiring_.size() < max_prefetches_per_batch) {
        expiring_.emplace_back(&view, progress.expiring->question());
    }
    const Source source = progress.blocked      ? Source::list
                          : progress.used_cache ? Source::cache
                                                : Source::local;
    send(*admitted.request, query, {.nsid = responder.settings().identity},
         {&view, progress.missing ? Source::none : source});
}

void Engine::State::send(Request& request, const Query& query, const Envelope& envelope,
                         const Course& course) noexcept {
    request.action = Request::Action::reply;
    request.reply_size = sender_.render(query, request.client, reply_, envelope, request.buffer, course);
}

void Engine::State::send_signed(Request& request, const Query& query, const Envelope& envelope) noexcept {
    try {
        SignedQuery signed_query{request.message, shared.keyring, shared.clock.unix_time()};
        signed_query.overrule(reply_);
        send(request, query, envelope);
        request.reply_size =
            signed_query.finish(Sender::room_for(query, request.client, request.buffer), request.reply_size);
    } catch (const std::exception&) {  // memory ran out, or OpenSSL refused the algorithm
        request.action = Request::Action::drop;
    }
}

// The guard keeps the views.
void Engine::State::start_prefetches(const rcu::ReadGuard& /*proof*/) noexcept {
    try {
        for (const auto& [view, question] : expiring_) pending.prefetch(*view, question);
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the entry just expires
    }
    expiring_.clear();
}

Engine::Engine(Shared& shared, Network& network, RemoteCache* remote_cache)
    : state_{std::make_unique<State>(shared, network, remote_cache)} {}

Engine::~Engine() = default;

void Engine::answer(std::span<Request> batch) noexcept {
    assert(batch.size() <= max_batch);
    state_->answer(batch);
}

void Engine::resolve(Bytes message, const Client& client, std::function<void(Bytes)> done) {
    Waiter waiter{Buffer{message.begin(), message.end()}, client, state_->shared.clock.now(),
                  std::move(done)};
    state_->pending.resolve(Query::parse(message).value(), std::move(waiter));
}

void Engine::explain(const Question& question, std::function<void(Trace)> done, const Client& client) {
    auto& running = state_->explanations;
    const auto task = running.insert(
        running.end(), dns::explain(state_->shared, state_->pending.services(), client, question));
    task->start([&running, task, done = std::move(done)] {
        Trace trace;
        try {
            trace = task->result();
        } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the empty trace says so
        }
        running.erase(task);
        done(std::move(trace));
    });
}

const Counters& Engine::counters() const noexcept {
    return state_->counters;
}

}  // namespace graftd::dns
