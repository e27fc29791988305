// A network of FakeServers, whose time passes only when it is told to.
#pragma once

#include <limits>
#include <map>
#include <random>

#include "tests/dns/support/fake_server.hpp"

namespace graftd::dns::testing {

class FakeNetwork final : public Network {
public:
    // What comes back for a query: messages, which may be none, or an error at once.
    using Fate = std::expected<std::vector<Delivery>, NetworkError::Kind>;

    // An address that has no server is silent.
    [[nodiscard]] FakeServer& server(std::string_view address) { return servers_[address_of(address)]; }

    [[nodiscard]] std::unique_ptr<Operation> send(const Request& request, Listener& listener) override;
    [[nodiscard]] std::unique_ptr<Operation> after(Duration delay, std::function<void()> action) override;
    [[nodiscard]] Random::Source entropy() override;

    // Makes the random choices of a resolver that starts after this the same on every run.
    void seed(std::uint64_t value) { generator_.emplace(value); }

    // Moves the clock to the next event and runs it, unless that is after `limit`. Says whether it did.
    bool run_next(Instant limit = Instant::max());
    [[nodiscard]] std::size_t pending() const noexcept { return events_.size(); }

    FakeClock clock;
    std::vector<Asked> log;
    bool is_down = false;  // nothing gets through
    bool out_of_sockets = false;
    std::size_t max_sockets = std::numeric_limits<std::size_t>::max();  // one for each query under way
    bool has_ipv6_route = true;
    IpAddress own_v4 = address_of("198.51.100.200");
    IpAddress own_v6 = address_of("2001:db8:ffff::200");
    // If set, it takes the place of all the FakeServers.
    std::function<Fate(const Asked&)> internet;

private:
    using EventKey = std::pair<Instant, std::uint64_t>;
    class Event;
    class Transit;

    [[nodiscard]] Fate fate_of(const Asked& asked) const;

    std::map<IpAddress, FakeServer> servers_;
    std::map<EventKey, std::function<void()>> events_;
    std::uint64_t serial_ = 0;
    std::size_t sockets_ = 0;
    std::optional<std::mt19937_64> generator_;
};

}  // namespace graftd::dns::testing
