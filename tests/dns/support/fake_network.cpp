#include "tests/dns/support/fake_network.hpp"

#include <algorithm>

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

// Offers the listener what arrives in time, in order, until it takes something.
class FakeNetwork::Transit final : public Operation {
public:
    Transit(FakeNetwork& network, Listener& listener, Duration timeout, std::vector<Delivery> deliveries)
        : network_{network},
          listener_{listener},
          timeout_{timeout},
          deliveries_{std::move(deliveries)},
          event_{network, timeout, [this] { time_out(); }} {
        std::ranges::stable_sort(deliveries_, {}, &Delivery::delay);
        if (has_more()) wait_from({});
        ++network_.sockets_;
    }
    ~Transit() override { close(); }

private:
    [[nodiscard]] bool has_more() const {
        return next_ < deliveries_.size() && deliveries_[next_].delay < timeout_;
    }
    void wait_from(Duration passed) {
        if (has_more()) {
            event_.schedule(deliveries_[next_].delay - passed, [this] { deliver(); });
        } else {
            event_.schedule(timeout_ - passed, [this] { time_out(); });
        }
    }
    void deliver() {
        const Delivery& delivery = deliveries_[next_++];
        if (listener_.accept(delivery.message)) {
            close();
            listener_.finish({});
        } else {
            wait_from(delivery.delay);
        }
    }
    void time_out() {
        close();
        listener_.finish(std::unexpected(NetworkError{NetworkError::Kind::timeout}));
    }
    void close() noexcept {
        if (std::exchange(is_open_, false)) --network_.sockets_;
    }

    FakeNetwork& network_;
    Listener& listener_;
    Duration timeout_;
    std::vector<Delivery> deliveries_;
    std::size_t next_ = 0;
    bool is_open_ = true;
    Event event_;
};

std::unique_ptr<Operation> FakeNetwork::after(Duration delay, std::function<void()> action) {
    return std::make_unique<Event>(*this, delay, std::move(action));
}

Random::Source FakeNetwork::entropy() {
    if (!generator_) return Network::entropy();
    return [generator = std::mt19937_64{(*generator_)()}](std::span<std::byte> bytes) mutable {
        while (!bytes.empty()) {
            const std::uint64_t word = generator();
            const std::size_t size = std::min(bytes.size(), sizeof word);
            std::memcpy(bytes.data(), &word, size);
            bytes = bytes.subspan(size);
        }
    };
}

std::unique_ptr<Operation> FakeNetwork::send(const Request& request, Listener& listener) {
    const auto fail = [&](NetworkError::Kind kind) {
        return after({}, [&listener, kind] { listener.finish(std::unexpected(NetworkError{kind})); });
    };
    const IpAddress& address = request.server.address;
    if (out_of_sockets || sockets_ >= max_sockets) return fail(NetworkError::Kind::exhausted);
    if (!address.is_v4() && !has_ipv6_route) return fail(NetworkError::Kind::no_route);

    const IpAddress source = address.is_v4() ? own_v4 : own_v6;
    const Bytes message =
        request.needs_source ? listener.leaving_from(source, request.message) : request.message;
    const Query query = Query::parse(message).value();
    const Buffer cookie{query.edns.cookie.begin(), query.edns.cookie.end()};
    const Asked& asked = log.emplace_back(Asked{address,
                                                request.transport,
                                                {query.name, query.type},
                                                query.header,
                                                query.has_edns,
                                                cookie,
                                                clock.now(),
                                                source});

    Fate fate = fate_of(asked);
    if (!fate) return fail(fate.error());
    return std::make_unique<Transit>(*this, listener, request.timeout, std::move(*fate));
}

FakeNetwork::Fate FakeNetwork::fate_of(const Asked& asked) const {
    if (is_down) return {};
    if (internet) return internet(asked);
    const auto server = servers_.find(asked.server);
    if (server == servers_.end()) return {};
    if (server->second.unreachable) return std::unexpected(NetworkError::Kind::unreachable);
    return server->second.deliveries(asked);
}

bool FakeNetwork::run_next(Instant limit) {
    if (events_.empty() || events_.begin()->first.first > limit) return false;
    const auto event = events_.extract(events_.begin());
    clock.elapsed = std::max(clock.elapsed, event.key().first.time_since_epoch());
    event.mapped()();
    return true;
}

}  // namespace graftd::dns::testing
