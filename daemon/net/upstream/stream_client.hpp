// Requests over TCP, TLS and HTTPS connections, which are kept for a while, shared and pipelined (RFC 7766
// section 6.2).
#pragma once

#include <map>

#include "daemon/net/loop/stream.hpp"
#include "daemon/net/tls/client.hpp"
#include "daemon/net/upstream/source_addresses.hpp"
#include "daemon/net/upstream/transaction.hpp"

namespace graftd::daemon {

struct StreamLimits {
    std::size_t connections = 1024;
    std::size_t requests_in_flight = 100;  // on one connection; more open another
    Duration idle_time = std::chrono::seconds{10};
    // A connection that owes replies and has given none for this long may have died unseen, so it gets no
    // more requests meanwhile. The resolver's last try comes later than this, and so takes another.
    // It is also the first to be closed when all connections are in use.
    Duration silence = std::chrono::seconds{1};
};

// It belongs to its loop's thread, and must outlive its transactions.
class StreamClient {
public:
    StreamClient(EventLoop& loop, const StreamLimits& limits);
    ~StreamClient();

    [[nodiscard]] std::unique_ptr<Transaction> send(const dns::Network::Request& request,
                                                    dns::Network::Listener& listener);

    void set_limits(const StreamLimits& limits) noexcept { limits_ = limits; }
    // Sets the trusted authorities, for each CA file that a request may name. What was verified before,
    // connection or session, is not used again.
    void trust(TrustByFile authorities);
    void send_from(std::span<const dns::IpAddress> sources);

private:
    struct Peer {
        dns::Endpoint endpoint;
        bool is_encrypted = false;
        std::string name;
        std::string ca_file;
        std::string doh_path;

        auto operator<=>(const Peer&) const = default;
    };

    class Connection;
    class StreamTransaction;
    using Connections = std::multimap<Peer, std::unique_ptr<Connection>>;

    void dispatch(StreamTransaction& transaction);
    [[nodiscard]] std::expected<Connection*, dns::NetworkError> connect(const Peer& peer);
    [[nodiscard]] bool close_an_idle_connection() noexcept;
    [[nodiscard]] Connection* connection_to_displace(const Peer& new_peer) const;
    [[nodiscard]] const TlsClient* tls_client_for(const Peer& peer);

    EventLoop& loop_;
    StreamLimits limits_;
    SourceAddresses sources_;
    TrustByFile authorities_;
    std::map<Peer, TlsClient> tls_clients_;  // only forwarders have one, so the configuration bounds them
    Connections connections_;
};

}  // namespace graftd::daemon
