// What the resolver needs of the outside world. The daemon provides it with sockets, the tests with tables.
//
// One Network belongs to one thread. It calls back from that thread's event loop, never from inside a call
// made to it, except for Listener::leaving_from(). A callback may start new operations and destroy any, its
// own too.
#pragma once

#include <expected>
#include <functional>
#include <memory>
#include <string>

#include "dns/resolver/random.hpp"
#include "dns/wire/address.hpp"
#include "dns/wire/clock.hpp"

namespace graftd::dns {

enum class Transport : std::uint8_t { udp, tcp, tls, https };

// What a server's certificate must show.
struct TlsIdentity {
    std::string name;
    std::string ca_file;   // empty for the system's store
    std::string doh_path;  // empty for DNS over TLS

    [[nodiscard]] Transport transport() const noexcept {
        return doh_path.empty() ? Transport::tls : Transport::https;
    }
    bool operator==(const TlsIdentity&) const = default;
};

struct NetworkError {
    enum class Kind : std::uint8_t {
        timeout,
        no_route,     // the query never left this host
        unreachable,  // a router or the server has said so, or the port is closed
        closed,       // a connection ended before the reply
        tls,          // the handshake or the certificate failed
        http,         // the response holds no DNS message
        exhausted,    // our own sockets or memory ran out: no fault of the server's
    };

    Kind kind;
    std::string detail;  // the cause in a few words, if the kind does not say it all
};

// Something under way. Destroying it cancels it, and no callback follows.
class Operation {
public:
    virtual ~Operation() = default;
};

class Network {
public:
    struct Request {
        Endpoint server;
        Transport transport = Transport::udp;
        const TlsIdentity* tls = nullptr;  // needed during send() only, as the message is
        Bytes message;
        Duration timeout{};
        bool needs_source =
            true;  // whether Listener::leaving_from() must be called, which costs a system call
    };

    class Listener {
    public:
        // Told which of our addresses the request is about to leave from, once for each time that it is sent.
        // Returns the bytes to send, which last until the next call: `message`, or that with a cookie added.
        // It must not call the Network.
        [[nodiscard]] virtual Bytes leaving_from(const IpAddress& /*source*/, Bytes message) {
            return message;
        }
        // Offered each message that comes from the server with the request's ID, until it takes one.
        // It must not call the Network.
        [[nodiscard]] virtual bool accept(Bytes message) = 0;
        // Called once: after accept() has taken a message, or with the reason that none will come.
        virtual void finish(std::expected<void, NetworkError> outcome) = 0;

    protected:
        ~Listener() = default;
    };

    virtual ~Network() = default;

    // Over UDP each request leaves from a fresh, unpredictable port. Connections are shared and reused.
    [[nodiscard]] virtual std::unique_ptr<Operation> send(const Request& request, Listener& listener) = 0;
    [[nodiscard]] virtual std::unique_ptr<Operation> after(Duration delay, std::function<void()> action) = 0;
    // Where IDs, the case of letters and the order of servers come from.
    [[nodiscard]] virtual Random::Source entropy() { return fill_with_random; }
};

}  // namespace graftd::dns
