#include "daemon/monitoring/route_probe.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/resolver/query_message.hpp"

namespace graftd::daemon {
namespace {

// So that a lost packet is not taken for an outage.
constexpr std::size_t min_probe_tries = 3;
// The tries are spread over this, and a healthy server's reply spares the rest.
constexpr Duration probe_sending_time = std::chrono::seconds{3};
constexpr Duration probe_timeout = std::chrono::seconds{4};

std::string cause_of(const dns::Endpoint& server, const dns::NetworkError& error) {
    if (error.kind == dns::NetworkError::Kind::timeout) return to_text(server) + " did not answer";
    if (error.kind == dns::NetworkError::Kind::http)
        return fmt::format("{} sent no DNS message ({})", to_text(server), error.detail);
    return fmt::format(
        "{} {}{}", to_text(server),
        error.kind == dns::NetworkError::Kind::tls ? "failed the TLS handshake" : "is unreachable",
        error.detail.empty() ? "" : " (" + error.detail + ")");
}

// As plain as a query can be, so that the most awkward server takes it.
dns::Wording probe_wording(const RouteGroup& group, const dns::ConfiguredServer& server) noexcept {
    const auto in_the_clear = group.tcp_only ? dns::Transport::tcp : dns::Transport::udp;
    return {.transport = server.tls ? server.tls->transport() : in_the_clear,
            .edns = false,
            .cookie = false,
            .mixed_case = false,
            .recursion_desired = group.kind == RouteGroup::Kind::forward};
}

}  // namespace

class RouteProbe::Query final : public dns::Network::Listener {
public:
    Query(RouteProbe& probe, const dns::ConfiguredServer& server, const dns::Name& zone)
        : probe_{probe},
          server_{server.endpoint},
          wording_{probe_wording(probe.group_, server)},
          message_{{zone, dns::RrType::soa}, zone.label_count(), wording_, probe.random_},
          operation_{probe.network_.send({server_, wording_.transport, server.tls ? &*server.tls : nullptr,
                                          message_.query(), probe_timeout},
                                         *this)} {}

    bool accept(dns::Bytes message) override { return message_.match(message).has_value(); }
    void finish(std::expected<void, dns::NetworkError> ending) override {
        if (probe_.outcome_) return;
        if (!ending) return probe_.note_error(server_, ending.error());
        probe_.outcome_ = Reply{server_, steady_now() - sent_};
    }

private:
    RouteProbe& probe_;
    dns::Endpoint server_;
    dns::Wording wording_;
    dns::QueryMessage message_;
    Instant sent_ = steady_now();
    std::unique_ptr<dns::Operation> operation_;
};

RouteProbe::RouteProbe(EventLoop& loop, const RouteGroup& group, TrustByFile trust,
                       std::span<const dns::IpAddress> sources)
    : group_{group},
      tries_{std::max(min_probe_tries, group.servers.size())},
      network_{loop},
      next_try_{loop, [this] { send_next(); }} {
    network_.trust(std::move(trust));
    network_.send_from(sources);
    next_try_.start(Duration::zero());
}

RouteProbe::~RouteProbe() = default;

// The zones take turns too, since one of them may be a dead domain.
void RouteProbe::send_next() {
    const std::size_t number = queries_.size();
    if (outcome_ || number == tries_) return;
    next_try_.start(probe_sending_time / static_cast<Duration::rep>(tries_));
    queries_.emplace_back(*this, group_.servers[(first_server_ + number) % group_.servers.size()],
                          group_.zones[number % group_.zones.size()]);
}

void RouteProbe::note_error(const dns::Endpoint& server, const dns::NetworkError& error) {
    has_run_short_ = has_run_short_ || error.kind == dns::NetworkError::Kind::exhausted;
    if (++errors_ == tries_) outcome_ = std::unexpected(Failure{cause_of(server, error), has_run_short_});
}

}  // namespace graftd::daemon
