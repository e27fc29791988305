#include "tests/dns/support/fake_network.hpp"

#include "dns/wire/query.hpp"

namespace graftd::dns::testing {

class FakeNetwork::Event final : public Operation {
public:
    Event(FakeNetwork& network, Duration delay, std::function<void()> action) : network_{network} {
        schedule(delay, std::move(action));
    }
    ~Event() override { network_.events_.erase(key_); }

    void schedule(Duration delay, std::function<void()> action) {
        network_.events_.erase(key_);
        key_ = {network_.clock.now() + delay, ++network_.serial_};
        network_.events_.emplace(key_, std::move(action));
    }

private:
    FakeNetwork& network_;
    EventKey key_{};
};

std::unique_ptr<Operation> FakeNetwork::after(Duration delay, std::function<void()> action) {
    return std::make_unique<Event>(*this, delay, std::move(action));
}

std::unique_ptr<Operation> FakeNetwork::send(const Request& request, Listener& listener) {
    const auto fail = [&listener](NetworkError::Kind kind) {
        return [&listener, kind] { listener.finish(std::unexpected(NetworkError{kind})); };
    };
    if (out_of_sockets) return after({}, fail(NetworkError::Kind::exhausted));

    const Query query = Query::parse(request.message).value();
    const Buffer cookie{query.edns.cookie.begin(), query.edns.cookie.end()};
    const Asked& asked = log.emplace_back(Asked{request.server.address,
                                                request.transport,
                                                {query.name, query.type},
                                                query.header,
                                                query.has_edns,
                                                cookie,
                                                clock.now()});

    const auto time_out = fail(NetworkError::Kind::timeout);
    auto event = std::make_unique<Event>(*this, request.timeout, time_out);
    const auto server = servers_.find(asked.server);
    if (is_down || server == servers_.end()) return event;
    if (server->second.unreachable) return after({}, fail(NetworkError::Kind::unreachable));

    const Duration round_trip = server->second.round_trip;
    const std::optional<Buffer> reply = server->second.respond(asked);
    if (!reply || round_trip >= request.timeout) return event;
    event->schedule(round_trip,
                    [&listener, &self = *event, reply, time_out, rest = request.timeout - round_trip] {
                        if (listener.accept(*reply)) {
                            listener.finish({});
                        } else {
                            self.schedule(rest, time_out);
                        }
                    });
    return event;
}

bool FakeNetwork::run_next(Instant limit) {
    if (events_.empty() || events_.begin()->first.first > limit) return false;
    const auto event = events_.extract(events_.begin());
    clock.elapsed = std::max(clock.elapsed, event.key().first.time_since_epoch());
    event.mapped()();
    return true;
}

}  // namespace graftd::dns::testing
