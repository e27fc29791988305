// Loopback peers for the tests of sockets. They run on the test's own thread, between turns of the loop.
#pragma once

#include <array>

#include "daemon/net/loop/event_loop.hpp"
#include "daemon/system/socket.hpp"
#include "dns/wire/header.hpp"
#include "tests/support/catch.hpp"

namespace graftd::daemon::test {

using namespace std::chrono_literals;
using dns::Buffer;

inline dns::Endpoint endpoint(std::string_view address, std::uint16_t port = 0) {
    return {dns::IpAddress::parse(address).value(), port};
}

// False if the condition does not come true within a time that only a fault would take.
inline bool run_until(EventLoop& loop, const std::function<bool()>& condition) {
    const Instant deadline = steady_now() + 20s;
    Timer tick{loop, [&] { loop.stop(); }};
    while (!condition()) {
        if (steady_now() > deadline) return false;
        tick.start(1ms);
        loop.run();
    }
    return true;
}

inline void run_for(EventLoop& loop, Duration time) {
    const Instant end = steady_now() + time;
    run_until(loop, [&] { return steady_now() >= end; });
}

inline Buffer message(std::size_t id, std::uint8_t kind = 0, std::size_t size = dns::Header::size) {
    Buffer bytes(size);
    dns::store_u16(bytes.data(), id);
    bytes[2] = kind;
    return bytes;
}

inline std::size_t id_of(dns::Bytes bytes) {
    return dns::load_u16(bytes.data());
}

inline Buffer framed(std::initializer_list<Buffer> messages) {
    Buffer bytes;
    for (const Buffer& each : messages) {
        dns::append_u16(bytes, each.size());
        dns::append(bytes, each);
    }
    return bytes;
}

inline Descriptor bound_socket(const dns::Endpoint& local, int type) {
    Descriptor socket = open_socket(local.address, type);
    const SocketAddress address{local};
    REQUIRE(::bind(socket.get(), address.get(), address.size()) == 0);
    return socket;
}

class UdpPeer {
public:
    struct Datagram {
        Buffer bytes;
        dns::Endpoint from;
    };

    explicit UdpPeer(std::string_view address = "127.0.0.1")
        : socket_{bound_socket(endpoint(address), SOCK_DGRAM)} {}

    [[nodiscard]] dns::Endpoint local() const { return local_endpoint(socket_.get()); }

    void send(dns::Bytes bytes, const dns::Endpoint& to) const {
        const SocketAddress address{to};
        REQUIRE(::sendto(socket_.get(), bytes.data(), bytes.size(), 0, address.get(), address.size()) >= 0);
    }

    Datagram receive(EventLoop& loop) const {
        Buffer bytes(dns::max_message_size);
        SocketAddress from;
        socklen_t from_size = SocketAddress::capacity;
        ssize_t size = -1;
        REQUIRE(run_until(loop, [&] {
            size = ::recvfrom(socket_.get(), bytes.data(), bytes.size(), 0, from.get(), &from_size);
            return size >= 0;
        }));
        bytes.resize(size);
        return {bytes, from.endpoint()};
    }

private:
    Descriptor socket_;
};

class TcpPeer {
public:
    explicit TcpPeer(Descriptor socket) : socket_{std::move(socket)} {}

    static TcpPeer connect(const dns::Endpoint& server, std::string_view from = "127.0.0.1") {
        Descriptor socket = bound_socket(endpoint(from), SOCK_STREAM);
        const SocketAddress address{server};
        REQUIRE((::connect(socket.get(), address.get(), address.size()) == 0 || errno == EINPROGRESS));
        return TcpPeer{std::move(socket)};
    }

    static TcpPeer accept(EventLoop& loop, const Descriptor& listener) {
        Descriptor socket;
        REQUIRE(run_until(loop, [&] {
            socket = Descriptor{::accept4(listener.get(), nullptr, nullptr, SOCK_NONBLOCK)};
            return static_cast<bool>(socket);
        }));
        return TcpPeer{std::move(socket)};
    }

    void send(EventLoop& loop, dns::Bytes bytes) const {
        REQUIRE(run_until(loop, [&] {
            const ssize_t size = ::send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
            if (size > 0) bytes = bytes.subspan(size);
            return bytes.empty();
        }));
    }

    Buffer receive(EventLoop& loop) {
        const auto size = [&] { return 2U + dns::load_u16(unread_.data()); };
        const auto whole = [&] { return unread_.size() >= 2 && unread_.size() >= size(); };
        REQUIRE(run_until(loop, [&] { return whole() || has_ended() || whole(); }));
        REQUIRE(whole());
        Buffer bytes(unread_.begin() + 2, unread_.begin() + size());
        unread_.erase(unread_.begin(), unread_.begin() + size());
        return bytes;
    }

    // Reads what has come.
    bool has_ended() {
        Buffer piece(dns::max_message_size);
        const ssize_t size = ::recv(socket_.get(), piece.data(), piece.size(), 0);
        if (size > 0) dns::append(unread_, dns::Bytes{piece}.first(size));
        return size == 0 || (size < 0 && !would_block());
    }

    [[nodiscard]] std::string_view unread() const { return dns::as_text(unread_); }

    void finish_sending() const { ::shutdown(socket_.get(), SHUT_WR); }
    void close() { socket_ = Descriptor{}; }

private:
    Descriptor socket_;
    Buffer unread_;
};

}  // namespace graftd::daemon::test
