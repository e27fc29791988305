#include "daemon/service/reader.hpp"

#include "daemon/net/tap/client_messages.hpp"
#include "dns/resolver/query_message.hpp"

namespace graftd::daemon {
namespace {

static_assert(QueryHandler::max_batch <= dns::Engine::max_batch);

constexpr Duration ticket_key_sweep_interval = std::chrono::minutes{10};

}  // namespace

Reader::Reader(std::size_t number, dns::Shared& shared, Secondaries& secondaries, ReaderSockets sockets,
               ConnectionQuota& quota, const SocketBudget& budget, RedisServer& redis, WakeCall& route_watch,
               const Transports& loaded)
    : shared_{shared},
      secondaries_{secondaries},
      thread_{"reader-" + std::to_string(number)},
      network_{thread_.loop(), budget.upstream},
      ticket_key_sweep_{thread_.loop(), [this] { sweep_ticket_keys(); }},
      sessions_{thread_.loop(), *this, quota, context_},
      redis_{redis.is_used() ? std::make_unique<RedisCache>(thread_.loop(), redis) : nullptr},
      engine_{shared, tapped_network_, redis_.get()} {
    network_.wake_on_send(route_watch);
    adopt(loaded);
    context_.limits = budget.clients;
    QueryHandler& handler = *this;
    for (Descriptor& socket : sockets.udp)
        udp_.emplace_back(thread_.loop(), std::move(socket), handler, context_);

    const auto listen = [this](std::vector<Descriptor>& list, dns::Transport transport) {
        for (Descriptor& socket : list)
            tcp_.emplace_back(thread_.loop(), std::move(socket), sessions_, transport);
    };
    listen(sockets.tcp, dns::Transport::tcp);
    listen(sockets.dot, dns::Transport::tls);
    listen(sockets.doh, dns::Transport::https);
}

Reader::Added::Added(Reader& reader, const dns::Endpoint& bound, Descriptor udp_socket, Descriptor tcp_socket)
    : endpoint{bound},
      udp{reader.loop(), std::move(udp_socket), reader, reader.context_},
      tcp{std::in_place, reader.loop(), std::move(tcp_socket), reader.sessions_} {}

void Reader::open_endpoint(const dns::Endpoint& endpoint, Descriptor udp, Descriptor tcp) {
    thread_.call([&] { added_.emplace_back(*this, endpoint, std::move(udp), std::move(tcp)); });
}

// A listener that the engine may still call stays, without its socket, until a later call.
void Reader::close_endpoint(const dns::Endpoint& endpoint) {
    thread_.call([&] {
        for (Added& added : added_) {
            if (added.endpoint != endpoint) continue;
            added.udp.close();
            added.tcp.reset();
        }
        added_.remove_if([](const Added& added) { return !added.tcp && !added.udp.owes_replies(); });
    });
}

void Reader::adopt(const Transports& loaded) {
    context_.proxies = loaded.proxies;
    // Listeners stay until a restart, and need a certificate even if [tls] has gone.
    if (loaded.server) context_.tls = loaded.server;
    if (context_.tls) sweep_ticket_keys();
    network_.trust(loaded.trust);
    network_.send_from(loaded.sources);
}

void Reader::sweep_ticket_keys() {
    context_.tls->erase_expired_ticket_keys();
    ticket_key_sweep_.start(ticket_key_sweep_interval);
}

void Reader::answer(std::span<dns::Request> batch) {
    if (!wire_tap_.is_open()) [[likely]]
        return engine_.answer(batch);
    const Instant asked = steady_now();
    engine_.answer(batch);
    record_batch(wire_tap_, batch, asked);
}

void Reader::answer_later(const dns::Request& request, Completion done) {
    if (wire_tap_.is_open()) done = recording_reply(wire_tap_, request.client, std::move(done));
    if (request.action == dns::Request::Action::notify) {
        return done(secondaries_.notify(request.message, request.client.endpoint.address));
    }
    engine_.resolve(request.message, request.client, std::move(done));
}

std::optional<dns::ViewId> Reader::view_at_path(std::string_view name) const {
    const rcu::ReadGuard guard;
    const dns::Configuration& configuration = shared_.configuration(guard);
    const auto& views = configuration.settings()->views;
    const auto found = std::ranges::find(views, name, &dns::ViewSettings::name);
    if (found == views.end() || !found->has_doh_path) return std::nullopt;
    return configuration.named_ids()[found - views.begin()];
}

std::future<dns::Buffer> Reader::look_up(const dns::Question& question) {
    auto promise = std::make_shared<std::promise<dns::Buffer>>();
    auto reply = promise->get_future();
    thread_.loop().post([this, question, promise = std::move(promise)] {
        dns::Random random;
        const dns::QueryMessage message{
            question, 0, {.cookie = false, .mixed_case = false, .recursion_desired = true}, random};
        const dns::Client itself{
            {dns::IpAddress::parse("::1").value()}, dns::Transport::tcp, {}, dns::ViewId::unfiltered};
        engine_.resolve(message.query(), itself,
                        [promise](dns::Bytes bytes) { promise->set_value({bytes.begin(), bytes.end()}); });
    });
    return reply;
}

std::future<dns::Trace> Reader::explain(const dns::Question& question, const dns::Client& client) {
    auto promise = std::make_shared<std::promise<dns::Trace>>();
    auto story = promise->get_future();
    thread_.loop().post([this, question, client, promise = std::move(promise)] {
        engine_.explain(
            question, [promise](dns::Trace trace) { promise->set_value(std::move(trace)); }, client);
    });
    return story;
}

}  // namespace graftd::daemon
