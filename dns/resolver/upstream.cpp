#include "dns/resolver/upstream.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>

#include "dns/wire/name_key.hpp"

namespace graftd::dns {

// One query on the network. It lives as long as any ticket for it.
class Upstream::Call final : public Network::Listener, public std::enable_shared_from_this<Call> {
public:
    Call(Upstream& upstream, const UpstreamQuery& query, std::uint64_t hash, const ServerFacts& facts)
        : upstream_{upstream},
          query_{query},
          hash_{hash},
          exchange_{query.question, query.wording, upstream.cookie_for(query.server.address),
                    facts.server_cookie(), upstream.random_},
          sent_{upstream.clock_.now()},
          operation_{
              upstream.network_.send({query.server, query.wording.transport, query.tls, exchange_.query(),
                                      query.wording.recursion_desired ? patience_with_forwarder : patience},
                                     *this)} {
        upstream.calls_.emplace(hash, this);
    }
    ~Call() { leave_table(); }

    [[nodiscard]] bool asks(const UpstreamQuery& query) const noexcept {
        return query.server == query_.server && query.tls == query_.tls &&
               query.question == query_.question && query.wording == query_.wording &&
               query.attempt == query_.attempt;
    }

    bool accept(Bytes message) override {
        auto response = exchange_.match(message);
        if (response) response_ = std::make_shared<const Response>(std::move(*response));
        return response.has_value();
    }
    void finish(std::expected<void, NetworkError> ending) override;

    boost::container::small_vector<Ticket*, 1> tickets;

private:
    void leave_table() noexcept {
        const auto [first, last] = upstream_.calls_.equal_range(hash_);
        const auto found = std::find_if(first, last, [&](const auto& entry) { return entry.second == this; });
        if (found != last) upstream_.calls_.erase(found);
    }
    void note_reply();

    Upstream& upstream_;
    UpstreamQuery query_;
    std::uint64_t hash_;
    Exchange exchange_;
    Instant sent_;
    std::shared_ptr<const Response> response_;
    std::unique_ptr<Operation> operation_;
};

// One resolution's interest in a call.
class Upstream::Ticket final : public Operation {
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

    std::function<void(const Outcome&)> done;

private:
    std::shared_ptr<Call> call_;
};

void Upstream::Call::note_reply() {
    const Duration round_trip = upstream_.clock_.now() - sent_;
    upstream_.counters_.replies.add();
    upstream_.counters_.round_trips.add(round_trip);
    // A reply that may be forged teaches nothing.
    if (response_->case_changed) return;
    upstream_.servers_.update(query_.server, [&](ServerFacts& facts) {
        facts.note_reply(round_trip, response_->server_cookie());
        if (response_->cookie_missing && query_.wording.transport != Transport::udp) facts.cookie_size = 0;
    });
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
      secret_{servers.cookie_secret()},
      random_{network.entropy()} {}

std::unique_ptr<Operation> Upstream::ask(const UpstreamQuery& query,
                                         std::function<void(const Outcome&)> done) {
    return std::make_unique<Ticket>(join_or_send(query), std::move(done));
}

void Upstream::probe(const UpstreamQuery& query) {
    std::shared_ptr<Call> call = join_or_send(query);
    probes_.emplace(call.get(), call);
}

// RFC 9018 section 3: each server sees a different cookie, and none can work out another's.
ClientCookie Upstream::cookie_for(const IpAddress& server) const noexcept {
    return std::bit_cast<ClientCookie>(trie::siphash(secret_, server.octets()));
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
    return std::make_shared<Call>(*this, query, hash, servers_.facts(query.server));
}

}  // namespace graftd::dns
