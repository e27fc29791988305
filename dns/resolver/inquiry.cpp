#include "dns/resolver/inquiry.hpp"

#include <algorithm>

#include "dns/resolver/trust_chain.hpp"

namespace graftd::dns {
namespace {

// A connection needs a handshake or two before the query can even be sent.
constexpr int round_trips_to_connect = 3;

std::string describe(const NetworkError& error) {
    const std::string detail = error.detail.empty() ? "" : fmt::format(" ({})", printable(error.detail));
    switch (error.kind) {
        case NetworkError::Kind::timeout: return "did not answer" + detail;
        case NetworkError::Kind::no_route:
        case NetworkError::Kind::unreachable: return "is unreachable" + detail;
        case NetworkError::Kind::closed: return "closed the connection" + detail;
        case NetworkError::Kind::tls: return "failed the TLS handshake" + detail;
        case NetworkError::Kind::exhausted: break;
    }
    return "could not be asked: graftd is out of sockets" + detail;
}

std::string_view describe_change(Wording before, Wording after) noexcept {
    if (before.transport != after.transport) return "must be asked over TCP";
    if (before.mixed_case != after.mixed_case) return "does not keep the case of names";
    return before.edns != after.edns ? "does not take EDNS" : "does not take cookies";
}

std::string_view name_of(Transport transport) noexcept {
    return transport == Transport::udp ? "UDP" : transport == Transport::tcp ? "TCP" : "TLS";
}

std::optional<Instant> earlier(std::optional<Instant> one, std::optional<Instant> other) noexcept {
    return one && other ? std::min(one, other) : std::max(one, other);
}

}  // namespace

Inquiry::Inquiry(Resolution& resolution, const Frame& frame, const Cut& cut)
    : resolution_{resolution},
      frame_{frame},
      cut_{cut},
      alarm_{resolution.services.network},
      finder_{resolution, frame, cut,
              [this](const Endpoint& endpoint, const TlsIdentity* tls) { enlist(endpoint, tls); },
              [this] { alarm_.ring(); }} {}

// Without EDNS there are no signatures, so a forged FORMERR must not be able to turn it off.
Inquiry::Signedness Inquiry::signedness() const {
    if (!resolution_.settings().validate) return Signedness::unsigned_zone;
    if (frame_.purpose == Purpose::trust || cut_.zone.is_root()) return Signedness::signed_zone;
    if (cut_.delegation && cut_.delegation->entry().head().signed_zone) return Signedness::signed_zone;

    const auto chain = TrustChain::leading_to(frame_.question.name, resolution_, frame_);
    if (chain && chain->anchor().is_within(cut_.zone)) return Signedness::signed_zone;
    return chain && cut_.route != nullptr ? Signedness::unknown : Signedness::unsigned_zone;
}

void Inquiry::enlist(const Endpoint& endpoint, const TlsIdentity* tls) {
    const ServerFacts facts = resolution_.services.upstream.servers().facts(endpoint);
    const Wording wording{
        .transport = tls != nullptr ? Transport::tls : Transport::udp,
        .edns = !facts.lacks_edns || signedness() != Signedness::unsigned_zone,
        .cookie = tls == nullptr,
        .mixed_case = tls == nullptr && !facts.folds_case,
        .recursion_desired = cut_.is_forward(),
        .checking_disabled = cut_.is_forward() && resolution_.settings().validate,  // RFC 6840 section 5.9
    };
    servers_.add({endpoint, tls, facts, wording});
}

void Inquiry::begin(const Question& question, unsigned max_setbacks) {
    question_ = question;
    setbacks_left_ = max_setbacks;
    silences_ = 0;
    attempts_.clear();
    awaited_ = nullptr;
    servers_.begin_question();
}

Task<Result<const Message*>> Inquiry::next() {
    for (;;) {
        if (auto heard = hear_finished(); !heard || *heard != nullptr) co_return heard;

        const Instant now = resolution_.services.clock.now();
        const Instant deadline = resolution_.budget.deadline();
        if (now >= deadline) {
            co_return because(Ede::no_reachable_authority, "no answer from {} within the limit of {} s{}{}",
                              cut_.zone, Budget::max_time.count(), last_setback_.empty() ? "" : ": ",
                              last_setback_);
        }
        const auto wake_at = advance(now);
        if (!wake_at) co_return std::unexpected(wake_at.error());
        if (!*wake_at) co_return std::unexpected(failure());
        co_await alarm_.sleep(std::min(**wake_at, deadline) - now);
    }
}

Result<std::optional<Instant>> Inquiry::advance(Instant now) {
    if (awaited_ != nullptr) {
        if (now < awaited_until_) return awaited_until_;
        note_silence(*std::exchange(awaited_, nullptr));
    }
    while (setbacks_left_ > 0 && sends_ < max_sends_per_delegation) {
        if (!servers_.has_untried() && finder_.look_further(now)) continue;
        Candidate* const server = servers_.choose(now, unix_now());
        if (server == nullptr) break;
        if (const auto sent = send(*server, now); !sent) return std::unexpected(sent.error());
        if (awaited_ != nullptr) return awaited_until_;
    }
    if (setbacks_left_ == 0) return std::nullopt;

    std::optional<Instant> wake_at;
    if (sends_ < max_sends_per_delegation) wake_at = earlier(servers_.next_retry(), finder_.next_chance());
    if (!attempts_.empty() || finder_.is_looking()) wake_at = earlier(wake_at, Instant::max());
    return wake_at;
}

Result<void> Inquiry::send(Candidate& server, Instant now) {
    Upstream& upstream = resolution_.services.upstream;
    // A server that is down gets one query every so often, from whoever comes first (RFC 9520 section 3.2).
    // A forwarder always gets its chance, since nothing else can be resolved without it.
    if (server.facts.is_down() && !cut_.is_forward()) {
        bool is_our_turn = false;
        upstream.servers().update(server.endpoint, [&](ServerFacts& facts) {
            is_our_turn = !facts.is_down() || facts.is_due_a_probe(unix_now());
            if (is_our_turn) facts.last_probe = unix_now();
        });
        if (!is_our_turn) {
            server.written_off = true;
            resolution_.note_outage();
            last_setback_ = fmt::format("{} is down", server.endpoint);
            return {};
        }
    }
    if (auto paid = resolution_.budget.spend_query(cut_.zone); !paid) return paid;

    // Some servers drop names in mixed case, so a last try does without, as does any after much silence.
    Wording wording = server.wording;
    if (++server.tries == max_tries_per_address || silences_ >= max_tries_per_address)
        wording.mixed_case = false;
    resolution_.trace(frame_, "ask {} ({}) for {} over {}", server.endpoint, cut_.zone, question_,
                      name_of(wording.transport));

    Attempt& attempt = attempts_.emplace_back(Attempt{&server, wording});
    attempt.operation = upstream.ask({server.endpoint, server.tls, question_, wording, server.tries},
                                     [this, &attempt](const Outcome& outcome) {
                                         attempt.outcome = outcome;
                                         alarm_.ring();
                                     });
    ++sends_;
    ++server.in_flight;

    Duration timeout =
        server.facts.timeout() * (wording.transport == Transport::udp ? 1 : round_trips_to_connect);
    if (cut_.is_forward())
        timeout = std::max(timeout, unknown_server_timeout);  // it has its own resolving to do
    server.retry_at = now + std::min(std::max(timeout, unknown_server_timeout) * (1 << (server.tries - 1)),
                                     max_server_timeout);
    awaited_ = &server;
    awaited_until_ = server.tries == 1 ? now + std::min(timeout, max_server_timeout) : server.retry_at;
    if (sends_ == 1) probe_silent_server();
    return {};
}

void Inquiry::probe_silent_server() {
    Candidate* const silent = servers_.due_a_probe(unix_now());
    if (silent == nullptr || !resolution_.budget.spend_query(cut_.zone)) return;
    Upstream& upstream = resolution_.services.upstream;
    upstream.servers().update(silent->endpoint, [&](ServerFacts& facts) { facts.last_probe = unix_now(); });
    upstream.probe({silent->endpoint, silent->tls, question_, silent->wording, 1});
}

Result<const Message*> Inquiry::hear_finished() {
    for (;;) {
        const auto attempt =
            std::ranges::find_if(attempts_, [](const Attempt& each) { return each.outcome.has_value(); });
        if (attempt == attempts_.end()) return nullptr;
        const Attempt finished = std::move(*attempt);
        attempts_.erase(attempt);
        --finished.server->in_flight;
        if (finished.server->written_off) continue;
        auto heard = hear(*finished.server, finished.wording, *finished.outcome);
        if (!heard || *heard != nullptr) return heard;
    }
}

Result<const Message*> Inquiry::hear(Candidate& server, Wording wording, const Outcome& outcome) {
    if (!outcome) {
        hear_error(server, outcome.error());
        return nullptr;
    }
    if (awaited_ == &server) awaited_ = nullptr;
    heard_from_ = &server;
    heard_ = *outcome;
    if (auto paid = resolution_.budget.spend_bytes(heard_->size, cut_.zone); !paid)
        return std::unexpected(paid.error());

    const bool needs_edns =
        heard_->message && !heard_->message->has_edns && signedness() == Signedness::signed_zone;
    if (const auto better = reword(wording, *heard_, needs_edns)) {
        resolution_.trace(frame_, "{} {}", server.endpoint, describe_change(wording, *better));
        // The server's other tries were worded as badly. Wording only gives way, so this cannot go on for
        // ever.
        attempts_.remove_if([&](const Attempt& other) { return other.server == &server; });
        server.tries = server.in_flight = 0;
        server.wording = *better;
        return nullptr;
    }
    if (!heard_->message) {
        reject(fmt::format("sent a reply that cannot be used: {}", to_text(heard_->message.error())));
    } else if (heard_->message->header.has(Flag::tc)) {
        reject("sent a truncated reply over TCP");
    } else {
        const Rcode rcode = heard_->message->rcode;
        if (rcode == Rcode::noerror || rcode == Rcode::nxdomain) learn_wording(server, wording);
        return &*heard_->message;
    }
    return nullptr;
}

// Only a wording that has worked is remembered, so that one forged reply has no lasting effect.
void Inquiry::learn_wording(const Candidate& server, Wording wording) {
    const bool lacks_edns = !wording.edns;
    const bool folds_case = !wording.mixed_case && server.tls == nullptr;
    if (lacks_edns == server.facts.lacks_edns && folds_case == server.facts.folds_case) return;
    resolution_.services.upstream.servers().update(server.endpoint, [&](ServerFacts& facts) {
        facts.lacks_edns = lacks_edns;
        facts.folds_case = folds_case;
    });
}

void Inquiry::hear_error(Candidate& server, const NetworkError& error) {
    resolution_.note_outage();
    const bool was_awaited = awaited_ == &server;
    if (error.kind == NetworkError::Kind::timeout) {
        // It was counted when the server's time was up, unless that has yet to happen.
        if (was_awaited && server.in_flight == 0) note_silence(*std::exchange(awaited_, nullptr));
        return;
    }
    if (was_awaited) awaited_ = nullptr;
    server.written_off = true;
    // An address that cannot be reached has cost no time, and says nothing of the question.
    if (error.kind == NetworkError::Kind::unreachable) ++setbacks_left_;
    note_setback(server, describe(error));
    if (error.kind != NetworkError::Kind::unreachable) failure_code_ = Ede::network_error;
    if (error.kind == NetworkError::Kind::exhausted) return;
    // A server that cannot be reached costs no waiting, so it is only ranked lower and never counts as down.
    // Its round trip is unknown until it replies again.
    resolution_.services.upstream.servers().update(server.endpoint, [&](ServerFacts& facts) {
        facts.last_fault = unix_now();
        facts.round_trip_us = 0;
    });
}

void Inquiry::reject(std::string_view why) {
    if (cut_.is_forward()) resolution_.note_outage();
    heard_from_->written_off = true;
    note_setback(*heard_from_, why);
    resolution_.services.upstream.servers().update(
        heard_from_->endpoint, [&](ServerFacts& facts) { facts.last_fault = unix_now(); });
}

void Inquiry::note_silence(Candidate& server) {
    Upstream& upstream = resolution_.services.upstream;
    resolution_.note_outage();
    ++silences_;
    upstream.counters().timeouts.add();
    upstream.servers().update(server.endpoint, [&](ServerFacts& facts) { facts.note_timeout(unix_now()); });
    note_setback(server, "did not answer");
}

void Inquiry::note_setback(const Candidate& server, std::string_view what) {
    last_setback_ = fmt::format("{} {}", server.endpoint, what);
    resolution_.trace(frame_, "{}", last_setback_);
    if (setbacks_left_ > 0) --setbacks_left_;
}

Reason Inquiry::failure() const {
    const std::string_view who = cut_.is_forward() ? "forwarder for" : "server of";
    if (sends_ == max_sends_per_delegation) {
        return {Ede::no_reachable_authority,
                fmt::format("no {} {} gave an answer within the limit of {} queries: {}", who, cut_.zone,
                            max_sends_per_delegation, last_setback_)};
    }
    if (!servers_.empty())
        return {failure_code_, fmt::format("no {} {} gave an answer: {}", who, cut_.zone, last_setback_)};

    const Reason trouble =
        finder_.trouble().value_or(Reason{Ede::no_reachable_authority, "none has a usable address"});
    return {trouble.code, fmt::format("no {} {} can be asked: {}", who, cut_.zone, trouble.text)};
}

std::string Inquiry::source() const {
    return to_text(heard_from_->endpoint);
}

std::uint32_t Inquiry::unix_now() const noexcept {
    return static_cast<std::uint32_t>(resolution_.services.clock.unix_time());
}

}  // namespace graftd::dns
