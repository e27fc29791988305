#include "dns/resolver/upstream.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>

#include "dns/wire/name_key.hpp"

namespace graftd::dns {

// One query on the network. It lives as long as any ticket for it.
class Upstream::Call final : public Network::Listener, public std::enable_shared_from_this<Call> {
public:
    Call(Upstream& upstream, const UpstreamQuery& query, std::uint64_t hash)
        : upstream_{upstream},
          query_{query},
          hash_{hash},
          message_{query.question, query.zone_labels, query.wording, upstream.random_},
          sent_{upstream.clock_.now()},
          operation_{send()} {
        upstream.calls_.emplace(hash, this);
    }
    ~Call() { leave_table(); }

    [[nodiscard]] bool asks(const UpstreamQuery& query) const noexcept {
        return query.server == query_.server && query.tls == query_.tls &&
               query.question == query_.question && query.wording == query_.wording &&
               query.attempt == query_.attempt && query.zone_labels == query_.zone_labels;
    }
    [[nodiscard]] const std::shared_ptr<const Response>& response() const noexcept { return response_; }
    void linger();

    Bytes leaving_from(const IpAddress& source, Bytes message) override {
        if (!needs_source()) return message;
        const ClientCookie ours = upstream_.cookie_for(source, query_.server.address);
        message_.set_cookie(ours, upstream_.servers_.facts(query_.server).server_cookie_for(ours));
        return message_.query();
    }
    bool accept(Bytes message) override {
        auto response = message_.match(message);
        if (!response) return false;
        response_ = std::make_shared<const Response>(std::move(*response));
        return !response_->is_suspect(query_.wording);
    }
    void finish(std::expected<void, NetworkError> ending) override;

    boost::container::small_vector<Ticket*, 1> tickets;

private:
    [[nodiscard]] bool needs_source() const noexcept {
        return query_.wording.has_cookie() && !query_.server_ignores_cookies && !query_.has_new_cookie;
    }
    [[nodiscard]] std::unique_ptr<Operation> send() {
        if (query_.wording.has_cookie() && !needs_source()) {
            const ServerFacts facts =
                query_.has_new_cookie ? upstream_.servers_.facts(query_.server) : ServerFacts{};
            const ClientCookie ours = facts.cookie_size > 0
                                          ? facts.client_cookie
                                          : upstream_.one_time_cookie(query_.server.address);
            message_.set_cookie(ours, facts.server_cookie_for(ours));
        }
        return upstream_.network_.send({.server = query_.server,
                                        .transport = query_.wording.transport,
                                        .tls = query_.tls,
                                        .message = message_.query(),
                                        .timeout = max_round_trip,
                                        .needs_source = needs_source()},
                                       *this);
    }
    void leave_table() noexcept {
        const auto [first, last] = upstream_.calls_.equal_range(hash_);
        const auto found = std::find_if(first, last, [&](const auto& entry) { return entry.second == this; });
        if (found != last) upstream_.calls_.erase(found);
    }
    void note_reply();
    void note_tolerances(ServerFacts& facts) const noexcept;

    Upstream& upstream_;
    UpstreamQuery query_;
    std::uint64_t hash_;
    QueryMessage message_;
    Instant sent_;
    std::shared_ptr<const Response> response_;
    std::unique_ptr<Operation> operation_;
};

class Upstream::Ticket final : public QueryHandle {
public:
    Ticket(std::shared_ptr<Call> call, std::function<void(const Outcome&)> on_done)
        : done{std::move(on_done)}, call_{std::move(call)} {
        call_->tickets.push_back(this);
    }
    ~Ticket() override {
        if (const auto found = std::ranges::find(call_->tickets, this); found != call_->tickets.end()) {
            call_->tickets.erase(found);
        }
    }

    [[nodiscard]] std::shared_ptr<const Response> suspect() const noexcept override {
        return call_->response();
    }
    void linger() override { call_->linger(); }

    std::function<void(const Outcome&)> done;

private:
    std::shared_ptr<Call> call_;
};

void Upstream::Call::note_reply() {
    const Instant now = upstream_.clock_.now();
    const Duration round_trip = now - sent_;
    const bool is_sample = upstream_.takes_sample(query_.server, now);
    upstream_.counters_.replies.add();
    upstream_.counters_.round_trips.add(round_trip);
    bool has_zone_facts = false;
    upstream_.servers_.update(query_.server, [&](ServerFacts& facts) {
        if (is_sample || facts.round_trip_us == 0 || facts.silence.timeouts > 0) facts.note_reply(round_trip);
        note_tolerances(facts);
        has_zone_facts = facts.has_zone_facts;
    });
    if (has_zone_facts) upstream_.servers_.end_silence(query_.scope());
    if (response_->shows_case_tolerance && !query_.zone_takes_mixed_case) {
        upstream_.servers_.update_case_tolerance(query_.scope().zone,
                                                 [](Tolerance& tolerance) { tolerance.note_success(); });
    }
}

void Upstream::Call::note_tolerances(ServerFacts& facts) const noexcept {
    const Wording& wording = query_.wording;
    const Response& response = *response_;
    // A truncated reply is taken unchecked, so it may be forged.
    if (!response.message || (wording.transport == Transport::udp && response.flaw != Response::Flaw::none))
        return;

    if (wording.transport == Transport::udp) facts.udp.note_success();
    if (wording.has_cookie()) facts.note_cookie(response.message->cookie);
    if (response.gist == Response::Gist::error) return;

    if (wording.has_cookie())
        response.flaw == Response::Flaw::wrong_cookie ? facts.cookies.rule_out()
                                                      : facts.cookies.note_success();
    if (response.shows_case_tolerance || (wording.mixed_case && facts.mixed_case.is_shown()))
        facts.mixed_case.note_success();
}

// One for an address is enough.
void Upstream::Call::linger() {
    const auto is_alike = [&](const auto& probe) { return probe.first->query_.server == query_.server; };
    if (upstream_.probes_.size() < max_silent_probes && std::ranges::none_of(upstream_.probes_, is_alike))
        upstream_.probes_.emplace(this, shared_from_this());
}

void Upstream::Call::finish(std::expected<void, NetworkError> ending) {
    const std::shared_ptr<Call> keep_alive = shared_from_this();
    leave_table();
    upstream_.probes_.erase(this);
    if (ending) note_reply();
    if (!ending && ending.error().kind != NetworkError::Kind::timeout) upstream_.counters_.errors.add();

    const Outcome outcome = ending ? Outcome{response_} : std::unexpected(std::move(ending.error()));
    // One at a time, since each callback may destroy any ticket.
    while (!tickets.empty()) {
        const auto done = std::move(tickets.back()->done);
        tickets.pop_back();
        done(outcome);
    }
}

Upstream::Upstream(Network& network, const Clock& clock, ServerTable& servers, UpstreamCounters& counters)
    : network_{network},
      clock_{clock},
      servers_{servers.handle()},
      counters_{counters},
      secret_{servers.secret()},
      random_{network.entropy()},
      overdue_{secret_} {}

std::unique_ptr<QueryHandle> Upstream::ask(const UpstreamQuery& query,
                                           std::function<void(const Outcome&)> done) {
    return std::make_unique<Ticket>(join_or_send(query), std::move(done));
}

void Upstream::probe(const UpstreamQuery& query) {
    if (probes_.size() >= max_probes) return;
    std::shared_ptr<Call> call = join_or_send(query);
    probes_.emplace(call.get(), call);
}

// Replies in a burst add nothing to an estimate, and every thread would write to a busy forwarder's facts.
bool Upstream::takes_sample(const Endpoint& server, Instant now) noexcept {
    constexpr Duration sample_interval = std::chrono::milliseconds{1};
    if (server == last_sampled_ && now < next_sample_) return false;
    last_sampled_ = server;
    next_sample_ = now + sample_interval;
    return true;
}

// RFC 9018 section 3: each server sees a different cookie, and one that cannot follow us to a new address.
ClientCookie Upstream::cookie_for(const IpAddress& source, const IpAddress& server) const noexcept {
    const auto both =
        std::bit_cast<std::array<std::uint8_t, 2 * sizeof(IpAddress)>>(std::array{source, server});
    return with_check(std::bit_cast<ClientCookie>(trie::siphash(secret_, both)), server);
}

// RFC 9018 section 3: a server that gives no cookie must not see the same one of ours twice.
ClientCookie Upstream::one_time_cookie(const IpAddress& server) noexcept {
    ClientCookie cookie{};
    store_u32(cookie.data(), random_());
    return with_check(cookie, server);
}

// The second half is made from the first, so that a cookie can be known for ours wherever it comes back from.
ClientCookie Upstream::with_check(ClientCookie cookie, const IpAddress& server) const noexcept {
    constexpr std::size_t half = client_cookie_size / 2;
    std::array<std::uint8_t, half + sizeof(IpAddress)> input;
    std::ranges::copy(server.octets(), std::copy_n(cookie.begin(), half, input.begin()));
    store_u32(&cookie[half], static_cast<std::uint32_t>(trie::siphash(secret_, input)));
    return cookie;
}

bool Upstream::is_own_cookie(Bytes cookie, const IpAddress& server) const noexcept {
    ClientCookie client_part;
    std::ranges::copy(cookie.first(client_cookie_size), client_part.begin());
    return with_check(client_part, server) == client_part;
}

std::uint64_t Upstream::hash_of(const UpstreamQuery& query) const noexcept {
    return trie::siphash(secret_, NameKey{query.question.name}.bytes()) +
           std::to_underlying(query.question.type);
}

std::shared_ptr<Upstream::Call> Upstream::join_or_send(const UpstreamQuery& query) {
    const std::uint64_t hash = hash_of(query);
    const auto [first, last] = calls_.equal_range(hash);
    const auto same = std::find_if(first, last, [&](const auto& entry) { return entry.second->asks(query); });
    if (same != last) return same->second->shared_from_this();

    counters_.queries.add();
    return std::make_shared<Call>(*this, query, hash);
}

}  // namespace graftd::dns
