#include "dns/resolver/delegation_query.hpp"

#include <algorithm>

#include "dns/resolver/trust_chain.hpp"

namespace graftd::dns {
namespace {

// A connection needs a handshake or two before the query can even be sent.
constexpr int round_trips_to_connect = 3;
constexpr unsigned max_dispensable_setbacks = 3;
constexpr std::uint32_t seconds_to_plainest_try = 2;
// Sockets come free as other questions end, so a shortage is waited out for a little while.
constexpr unsigned max_shortages = 5;
constexpr Duration shortage_pause = std::chrono::milliseconds{200};
constexpr Duration slow_round_trip = std::chrono::seconds{1};
// With a server this near, a nearer one is not worth looking for.
constexpr Duration near_round_trip = std::chrono::milliseconds{15};

std::string describe(const NetworkError& error) {
    const std::string detail = error.detail.empty() ? "" : fmt::format(" ({})", printable(error.detail));
    switch (error.kind) {
        case NetworkError::Kind::timeout: return "did not answer" + detail;
        case NetworkError::Kind::no_route: return "cannot be reached from this host" + detail;
        case NetworkError::Kind::unreachable: return "is unreachable" + detail;
        case NetworkError::Kind::closed: return "closed the connection" + detail;
        case NetworkError::Kind::tls: return "failed the TLS handshake" + detail;
        case NetworkError::Kind::http: return "sent no DNS message" + detail;
        case NetworkError::Kind::exhausted: break;
    }
    return "could not be asked: graftd is out of sockets" + detail;
}

std::string_view name_of(Transport transport) noexcept {
    static constexpr auto names = std::to_array<std::string_view>({"UDP", "TCP", "TLS", "HTTPS"});
    return names[std::to_underlying(transport)];
}

// A shorter silence may be for the cookie or the case, however many queries at once have met it.
bool outlasts_wordings(const Silence& silence) noexcept {
    return silence.timeouts >= max_tries_per_address &&
           silence.last_timeout - silence.first_timeout >= seconds_to_plainest_try;
}

// Neither silence nor a fault counts against it.
bool is_sound(const Candidate& server, std::uint32_t unix_now) noexcept {
    return rank(server.facts, server.zone_facts, unix_now) == server.facts.round_trip();
}

std::optional<Instant> earlier(std::optional<Instant> one, std::optional<Instant> other) noexcept {
    return one && other ? std::min(one, other) : std::max(one, other);
}

}  // namespace

DelegationQuery::DelegationQuery(Resolution& resolution, const Frame& frame, const Cut& cut)
    : resolution_{resolution},
      frame_{frame},
      cut_{cut},
      alarm_{resolution.services.network},
      monitor_{resolution, cut},
      servers_{cut.route != nullptr ? cut.route->order : Route::Order::fastest},
      finder_{resolution, frame, cut,
              [this](const Endpoint& endpoint, const TlsIdentity* tls) { enlist(endpoint, tls); },
              [this] { alarm_.ring(); }} {
    // None has been measured at a first visit, so a zone that is asked only once costs nothing more.
    if (frame.parent == nullptr && servers_.shortest_round_trip() > near_round_trip)
        finder_.note_unknown_servers();
}

// Without EDNS there are no signatures, so a forged FORMERR must not be able to turn it off.
DelegationQuery::Signedness DelegationQuery::signedness() const {
    const auto chain = TrustChain::leading_to(authority_name(frame_.question), resolution_, frame_);
    if (!chain) return Signedness::unsigned_zone;
    // On the way down to an anchor a referral will do, but these servers may hold its zone as well.
    if (chain->anchor().is_below(cut_.zone) && !cut_.is_forward()) return Signedness::unknown;
    if (frame_.purpose == Purpose::trust || chain->anchor().is_within(cut_.zone))
        return Signedness::signed_zone;
    if (cut_.delegation && cut_.delegation->view().head().signed_zone) return Signedness::signed_zone;
    return cut_.route != nullptr ? Signedness::unknown : Signedness::unsigned_zone;
}

void DelegationQuery::enlist(const Endpoint& endpoint, const TlsIdentity* tls) {
    const ResolverSettings& settings = resolution_.settings();
    const ServerFacts facts = resolution_.services.upstream.servers().facts(endpoint);
    const Transport in_the_clear =
        cut_.route != nullptr && cut_.route->tcp_only ? Transport::tcp : Transport::udp;
    const Wording wanted{
        .transport = tls != nullptr ? tls->transport() : in_the_clear,
        .edns = !facts.lacks_edns || signedness() != Signedness::unsigned_zone,
        .cookie = (settings.cookies || settings.is_own(endpoint)) && tls == nullptr,
        .mixed_case = monitor_.mixes_case() && tls == nullptr,
        .recursion_desired = cut_.is_forward(),
        .checking_disabled = cut_.is_forward() && settings.validate,  // RFC 6840 section 5.9
    };
    Candidate* const added = servers_.add({endpoint, tls, facts, Negotiation{wanted, facts}});
    if (added != nullptr) monitor_.load_zone_facts(*added);
}

void DelegationQuery::begin(const Question& question, Need need) {
    setbacks_left_ = need == Need::answer ? max_sends_per_delegation : max_dispensable_setbacks;
    earlier_sends_ = sends_;
    give_up_at_ = time_to_fall_back();
    attempts_.clear();
    awaited_ = nullptr;
    servers_.begin_question();
    monitor_.begin(question, need == Need::shortened);
    for (Candidate& server : servers_) monitor_.load_zone_facts(server);
}

// Iteration needs most of the resolution's time.
Instant DelegationQuery::time_to_fall_back() {
    if (!cut_.is_forward() || !cut_.route->falls_back) return Instant::max();
    const bool are_silent = std::ranges::all_of(
        servers_, [](const Candidate& each) { return each.facts.silence.timeouts >= max_tries_per_address; });
    return resolution_.services.clock.now() +
           (are_silent ? patience_with_silent_forwarders : patience_before_fallback);
}

Task<Result<const Message*>> DelegationQuery::next() {
    for (;;) {
        const Instant now = resolution_.services.clock.now();
        if (auto heard = hear_finished(now); !heard || *heard != nullptr) co_return heard;

        const Instant deadline = resolution_.budget.deadline();
        if (now >= deadline) {
            co_return because(Ede::no_reachable_authority, "no answer from {} within the limit of {} s{}{}",
                              cut_.zone, resolution_.settings().limits.resolution_time.count(),
                              last_setback_.empty() ? "" : ": ", last_setback_);
        }
        if (now >= give_up_at_) co_return std::unexpected(failure());
        const auto wake_at = advance(now);
        if (!wake_at) co_return std::unexpected(wake_at.error());
        if (!*wake_at) co_return std::unexpected(failure());
        co_await alarm_.sleep(std::min(**wake_at, std::min(deadline, give_up_at_)) - now);
    }
}

Result<std::optional<Instant>> DelegationQuery::advance(Instant now) {
    // A repeat is not waited for once a look-up has found somebody new.
    if (awaited_ != nullptr && awaited_->server->tries > 1 && servers_.has_untried(filter()))
        awaited_->due = std::min(awaited_->due, now);
    if (awaited_ != nullptr) {
        if (now < awaited_->due) return awaited_->due;
        note_overdue(*std::exchange(awaited_, nullptr));
    } else if (is_crowded_) {
        for (Candidate& server : servers_) monitor_.reload_facts(server);
    }
    const auto may_send = [&] {
        return sends_ < max_sends_per_delegation && (shortages_ < max_shortages || !attempts_.empty());
    };
    while (setbacks_left_ > 0 && may_send()) {
        if (now < paused_until_) return paused_until_;
        if (!servers_.has_untried(filter()) && finder_.look_further(now)) continue;
        Candidate* const server = servers_.choose(now, monitor_.unix_now(), filter());
        if (server == nullptr) break;
        if (const auto sent = send(*server, now); !sent) return std::unexpected(sent.error());
        if (awaited_ != nullptr) return awaited_->due;
    }
    if (setbacks_left_ == 0) return std::nullopt;

    std::optional<Instant> wake_at = drop_expired(now);
    // Other questions may find meanwhile that one of the silent servers works.
    if (wake_at && is_crowded_) wake_at = std::min(*wake_at, now + unknown_server_timeout);
    if (may_send()) wake_at = earlier(wake_at, earlier(servers_.next_retry(filter()), finder_.next_chance()));
    if (finder_.is_looking()) wake_at = earlier(wake_at, Instant::max());
    return wake_at;
}

// Says when the next one expires.
std::optional<Instant> DelegationQuery::drop_expired(Instant now) {
    const auto expiry_of = [&](const Attempt& attempt) {
        const Candidate& server = *attempt.server;
        if (server.has_one_try) return attempt.due;
        const Instant usual =
            server.first_try +
            std::max(cut_.is_forward() ? patience_with_forwarder : patience, 2 * server.facts.round_trip());
        // A slow server may have dropped the earlier tries for their wording.
        return attempt.wording.transport == Transport::udp ? std::max(usual, attempt.sent + patience_with_try)
                                                           : usual;
    };
    std::optional<Instant> next;
    attempts_.remove_if([&](const Attempt& attempt) {
        Candidate& server = *attempt.server;
        if (server.is_given_up()) return true;
        if (now >= expiry_of(attempt)) monitor_.reload_facts(server);
        if (now >= expiry_of(attempt)) {
            if (attempt.wording.transport == Transport::udp) attempt.query->linger();
            return true;
        }
        next = earlier(next, expiry_of(attempt));
        return false;
    });
    return next;
}

// In a crowd, each question does not go round all the addresses that the others have found silent.
ServerList::Filter DelegationQuery::filter() const noexcept {
    return {.last_resorts = !finder_.is_looking(),
            .silent_servers = !is_crowded_ || sends_ - earlier_sends_ < max_tries_per_address};
}

Result<void> DelegationQuery::send(Candidate& server, Instant now) {
    Upstream& upstream = resolution_.services.upstream;
    unsigned plainness = server.tries;
    // A forwarder always gets its chance, since nothing else can be resolved without it.
    if (server.zone_facts.is_down(monitor_.unix_now()) && !cut_.is_forward()) {
        if (!monitor_.claim_turn(server)) {
            server.tries = server.negotiation.max_tries();
            resolution_.note_outage();
            last_setback_ =
                fmt::format("{} is down for {} in this zone", server.endpoint, monitor_.question().type);
            return {};
        }
        // This may be the only try, and any of the wordings may be the one that gets through.
        plainness = upstream.random()() % server.negotiation.max_tries();
    }
    if (auto paid = resolution_.budget.spend_query(cut_.zone); !paid) return paid;

    const Wording wording = server.negotiation.wording_after(plainness, silences_, server.facts);
    trace_query(server, wording);
    if (server.tries++ == 0) server.first_try = now;
    server.last_try = now;
    server.comes_next = false;
    if (is_crowded_) attempts_.remove_if([](const Attempt& each) { return each.yields_to_next; });

    Attempt& attempt =
        attempts_.emplace_back(Attempt{&server, wording, now, schedule_retry(server, wording, now)});
    const UpstreamQuery query = monitor_.query_for(server, wording);
    attempt.query = upstream.ask(query, [this, &attempt](const Outcome& outcome) {
        attempt.outcome = outcome;
        alarm_.ring();
    });
    awaited_ = &attempt;
    if (server.tries == 1 && is_sound(server, monitor_.unix_now()))
        prefetch_keys(resolution_, frame_, cut_, query, attempt.due);
    if (++sends_ == earlier_sends_ + 1) {
        if (Candidate* const silent = servers_.due_a_probe(monitor_.unix_now())) {
            monitor_.probe_silent(*silent);
            monitor_.reload_facts(*silent);
        }
    }
    return {};
}

// Says when to turn to another server. This one is tried again no sooner than a stranger would be, and then
// ever more slowly.
Instant DelegationQuery::schedule_retry(Candidate& server, Wording wording, Instant now) const noexcept {
    const Duration longest = std::max(server.facts.timeout(), max_server_timeout);
    Duration timeout =
        server.facts.timeout() * (wording.transport == Transport::udp ? 1 : round_trips_to_connect);
    if (cut_.is_forward())
        timeout = std::max(timeout, unknown_server_timeout);  // it has its own resolving to do
    const int backoff = server.tries > max_tries_per_address ? 1 : 1 << (server.tries - 1);
    server.retry_at = now + std::min(std::max(timeout, unknown_server_timeout) * backoff, longest);
    // Each forwarder must have had its turn before the route falls back.
    if (cut_.is_forward() && cut_.route->falls_back && servers_.has_untried(filter()))
        timeout =
            std::min(timeout, (give_up_at_ - now) / static_cast<Duration::rep>(cut_.route->servers.size()));
    return server.tries == 1 ? now + std::min(timeout, longest) : server.retry_at;
}

void DelegationQuery::trace_query(const Candidate& server, Wording wording) {
    const ResolverSettings& settings = resolution_.settings();
    const bool is_plain = server.tls == nullptr;
    const bool lacks_case = monitor_.may_mix_case() && is_plain && !wording.mixed_case;
    const bool lacks_cookie = settings.cookies && is_plain && wording.edns && !wording.cookie;
    resolution_.trace(frame_, "ask {} ({}) for {} over {}{}{}{}{}", server.endpoint, cut_.zone,
                      monitor_.question(), name_of(wording.transport), lacks_case ? ", in lower case" : "",
                      lacks_cookie ? ", without a cookie" : "", wording.edns ? "" : ", without EDNS",
                      wording.recursion_desired && !cut_.is_forward() ? ", asking it to recurse" : "");
}

Result<const Message*> DelegationQuery::hear_finished(Instant now) {
    const auto is_finished = [&](const Attempt& each) {
        return each.outcome || (now >= each.due && each.query->suspect());
    };
    for (;;) {
        const auto attempt = std::ranges::find_if(attempts_, is_finished);
        if (attempt == attempts_.end()) return nullptr;
        Candidate& server = *attempt->server;
        const Wording wording = attempt->wording;
        const Outcome outcome = attempt->outcome ? std::move(*attempt->outcome) : attempt->query->suspect();
        const bool has_timed_out = !outcome && outcome.error().kind == NetworkError::Kind::timeout;
        const bool was_awaited = awaited_ == &*attempt;
        if (was_awaited) awaited_ = nullptr;
        attempts_.erase(attempt);

        if (has_timed_out) {
            if (was_awaited) note_silence(server);
        } else if (!server.is_given_up() && !outcome) {
            hear_error(server, wording, outcome.error(), now);
        } else if (!server.is_given_up()) {
            heard_ = *outcome;
            if (auto heard = hear(server, wording); !heard || *heard != nullptr) return heard;
        }
    }
}

Result<const Message*> DelegationQuery::hear(Candidate& server, Wording wording) {
    heard_from_ = &server;
    shortages_ = 0;
    if (auto paid = resolution_.budget.spend_bytes(heard_->size, cut_.zone); !paid)
        return std::unexpected(paid.error());

    const Negotiation::Terms terms{
        .needs_edns = heard_->objects_to_wording() && signedness() == Signedness::signed_zone,
        .doubts_case = wording.mixed_case && monitor_.doubts_case(server, *heard_),
        .can_test_case = monitor_.can_test_case(server, *heard_),
    };
    if (start_again_for(server, server.negotiation.react_to(*heard_, wording, terms, server.facts))) {
        // This server is alive, so it is neither kept waiting for another nor given up on.
        server.comes_next = true;
        awaited_ = nullptr;
        give_up_at_ = time_to_fall_back();
        return nullptr;
    }

    if (!heard_->message) {
        monitor_.note_garbled_reply(server);
        reject(fmt::format("sent a reply that cannot be used: {}", to_text(heard_->message.error())));
    } else if (heard_->is_truncated()) {
        reject("sent a truncated reply over TCP");
    } else {
        monitor_.note_response(server, *heard_, wording);
        return &*heard_->message;
    }
    return nullptr;
}

// The server's other tries were worded as badly.
bool DelegationQuery::start_again_for(Candidate& server, Negotiation::Cause cause) {
    if (!cause) return false;
    resolution_.trace(frame_, "{} {}", server.endpoint, *cause);
    drop_attempts_of(server);
    server.start_again();
    return true;
}

void DelegationQuery::drop_attempts_of(const Candidate& server) noexcept {
    if (awaited_ != nullptr && awaited_->server == &server) awaited_ = nullptr;
    attempts_.remove_if([&](const Attempt& each) { return each.server == &server; });
}

void DelegationQuery::hear_error(Candidate& server, Wording wording, const NetworkError& error, Instant now) {
    using enum NetworkError::Kind;
    // Many a server takes no TCP, and those over UDP may yet be answered.
    if (wording.transport != server.negotiation.wording().transport) {
        resolution_.trace(frame_, "{} {} over TCP", server.endpoint, describe(error));
        return;
    }
    if (error.kind == no_route || error.kind == exhausted) return hear_local_error(server, error, now);
    if (start_again_for(server, server.negotiation.react_to_tcp_error())) return;

    resolution_.note_outage();
    drop_attempts_of(server);
    const bool has_other_way = wording.transport == Transport::tcp && server.negotiation.may_use_udp();
    const bool is_lasting = error.kind == unreachable && !has_other_way;
    server.standing = is_lasting ? Candidate::Standing::out_of_reach : Candidate::Standing::written_off;
    // An address that cannot be reached has cost no time, and says nothing of the question.
    if (error.kind == unreachable) ++setbacks_left_;
    if (error.kind != unreachable) failure_code_ = Ede::network_error;
    note_setback(server, describe(error) + (wording.transport == Transport::tcp ? " over TCP" : ""));
    has_other_way ? monitor_.note_useless_reply(server) : monitor_.note_out_of_reach(server);
}

// Nothing has left this host, so nothing is charged.
void DelegationQuery::hear_local_error(Candidate& server, const NetworkError& error, Instant now) {
    resolution_.budget.refund_query();
    --sends_;
    const std::string what = fmt::format("{} {}", server.endpoint, describe(error));
    resolution_.trace(frame_, "{}", what);
    if (error.kind == NetworkError::Kind::no_route) {
        server.standing = Candidate::Standing::out_of_reach;
        monitor_.note_out_of_reach(server);
        if (last_setback_.empty()) last_setback_ = what;
        return;
    }
    resolution_.note_shortage();
    ++shortages_;
    --server.tries;
    server.retry_at = paused_until_ = now + shortage_pause;
    failure_code_ = Ede::network_error;
    last_setback_ = what;
}

void DelegationQuery::reject(std::string_view why) {
    if (cut_.is_forward()) resolution_.note_outage();
    drop_attempts_of(*heard_from_);
    heard_from_->standing = Candidate::Standing::written_off;
    ++heard_from_->rejections;
    note_setback(*heard_from_, why);
    monitor_.note_useless_reply(*heard_from_);
    // The whole name may well get further, and sooner than a look-up of other servers.
    if (monitor_.is_shortened() && attempts_.empty() && !servers_.has_untried(filter())) setbacks_left_ = 0;
}

void DelegationQuery::reject_as_lame(std::string_view why) {
    const bool has_last_chance = could_recurse() && !monitor_.is_shortened();
    reject(why);
    if (!has_last_chance) return;
    heard_from_->standing = Candidate::Standing::last_resort;
    heard_from_->negotiation.ask_for_recursion();
    heard_from_->start_again();
}

void DelegationQuery::seek_second_opinion(std::string_view why) {
    reject(why);
    if (signedness() == Signedness::signed_zone && !cut_.is_forward()) return;  // it will not validate

    Duration wait{};
    bool has_hope = !attempts_.empty() || finder_.may_find_others();
    for (Candidate& server : servers_) {
        if (server.is_given_up()) continue;
        monitor_.reload_facts(server);
        if (!outlasts_wordings(server.facts.silence) && !outlasts_wordings(server.zone_facts.silence))
            has_hope = true;
        wait = std::max({wait, server.facts.timeout(), unknown_server_timeout});
    }
    // A forwarder's usual time would outlast the client's.
    if (!has_hope || cut_.is_forward())
        give_up_at_ =
            std::min(time_to_fall_back(), resolution_.services.clock.now() + (has_hope ? patience : wait));
}

bool DelegationQuery::could_recurse() const noexcept {
    const Message& reply = *heard_->message;
    return reply.header.has(Flag::ra) && !reply.header.has(Flag::aa) && reply.rcode != Rcode::servfail &&
           !heard_from_->negotiation.wording().recursion_desired;
}

bool DelegationQuery::is_short_of_time() const noexcept {
    const Duration left = resolution_.budget.deadline() - resolution_.services.clock.now();
    return 2 * left < resolution_.settings().limits.resolution_time ||
           servers_.shortest_round_trip() >= slow_round_trip;
}

void DelegationQuery::note_overdue(Attempt& attempt) {
    Candidate& server = *attempt.server;
    OverdueQueries& overdue = resolution_.services.upstream.overdue();
    const Limits& limits = resolution_.settings().limits;
    // Whoever gets every question has no other zones to leave room for.
    attempt.overdue_place = cut_.is_forward() && cut_.zone.is_root()
                                ? overdue.admit(limits)
                                : overdue.admit(cut_.zone, server.endpoint.address, limits);
    if (!attempt.overdue_place) attempt.yields_to_next = is_crowded_ = true;
    note_silence(server);
    std::ignore = start_again_for(server, server.negotiation.react_to_tcp_silence(server.tries));
}

void DelegationQuery::note_silence(Candidate& server) {
    resolution_.note_outage();
    ++silences_;
    shortages_ = 0;
    servers_.note_silence(server);
    monitor_.note_silence(server);
    for (Candidate& each : servers_) monitor_.reload_facts(each);
    note_setback(server, "did not answer");
}

void DelegationQuery::note_setback(const Candidate& server, std::string_view what) {
    last_setback_ = fmt::format("{} {}", server.endpoint, what);
    resolution_.trace(frame_, "{}", last_setback_);
    if (setbacks_left_ > 0) --setbacks_left_;
}

Reason DelegationQuery::failure() {
    const std::string_view who = cut_.is_forward() ? "forwarder for" : "server of";
    if (sends_ == max_sends_per_delegation) {
        return {Ede::no_reachable_authority,
                fmt::format("no {} {} gave an answer within the limit of {} queries: {}", who, cut_.zone,
                            max_sends_per_delegation, last_setback_)};
    }
    if (!servers_.empty()) {
        if (sends_ == 0) resolution_.note_outage();
        return {failure_code_, fmt::format("no {} {} gave an answer: {}", who, cut_.zone, last_setback_)};
    }
    const Reason trouble =
        finder_.trouble().value_or(Reason{Ede::no_reachable_authority, "none has a usable address"});
    return {trouble.code, fmt::format("no {} {} can be asked: {}", who, cut_.zone, trouble.text)};
}

}  // namespace graftd::dns
