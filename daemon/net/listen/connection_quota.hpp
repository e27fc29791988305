// What clients' connections may take of the whole process. Shared by all readers.
#pragma once

#include <atomic>
#include <expected>
#include <map>
#include <mutex>
#include <optional>

#include "dns/wire/address.hpp"
#include "dns/wire/clock.hpp"

namespace graftd::daemon {

struct ConnectionLimits {
    std::size_t connections = 0;
    std::size_t connections_per_address = 0;
    std::size_t queries_in_flight = 0;             // on one connection; then it is not read
    std::size_t queries_in_flight_per_reader = 0;  // past this, each connection gets only a few
    std::size_t http2_streams = 0;
    std::size_t queued_bytes = 0;  // of replies that clients have not taken, in all
    std::size_t queued_bytes_per_address = 0;
    dns::Duration idle_time{};
};

// It keeps the counts. Each reader passes its own copy of the limits, so that a reload needs no lock.
class ConnectionQuota {
    struct Usage {
        std::size_t connections = 0;
        std::atomic<std::size_t> queued_bytes = 0;
    };
    using Usages = std::map<dns::IpAddress, Usage>;  // by quota_key()

public:
    enum class Refusal { all_taken, address_has_its_share };

    // One connection's share, given back when it is destroyed. It belongs to one thread.
    class Permit {
    public:
        Permit(Permit&& other) noexcept;
        ~Permit();

        // Says how many bytes the connection now has queued. False if that is more than there is room for.
        [[nodiscard]] bool set_queued(std::size_t bytes, const ConnectionLimits& limits) noexcept;
        // For a permit that was admitted without an address, and has nothing queued. False if that one has
        // its share already.
        [[nodiscard]] bool charge_to(const dns::IpAddress& address, const ConnectionLimits& limits);

    private:
        friend ConnectionQuota;
        Permit(ConnectionQuota& quota, Usages::value_type* usage) noexcept : quota_{&quota}, usage_{usage} {}

        ConnectionQuota* quota_;
        Usages::value_type* usage_;  // null without an address
        std::size_t queued_ = 0;
    };

    // A proxy's connection has no address until its header names the client.
    [[nodiscard]] std::expected<Permit, Refusal> admit(const std::optional<dns::IpAddress>& address,
                                                       const ConnectionLimits& limits);

    [[nodiscard]] std::size_t connections() const noexcept {
        return connections_.load(std::memory_order_relaxed);
    }
    // It is short once three quarters of the permits are taken.
    [[nodiscard]] dns::Duration idle_time(const ConnectionLimits& limits) const noexcept;

private:
    [[nodiscard]] bool has_its_share(const dns::IpAddress& address, const ConnectionLimits& limits) const;
    [[nodiscard]] Usages::value_type* count_connection(const dns::IpAddress& address);

    std::atomic<std::size_t> connections_ = 0;
    std::atomic<std::size_t> queued_bytes_ = 0;
    std::mutex mutex_;  // taken only when a connection opens or closes
    Usages by_address_;
};

}  // namespace graftd::daemon
