// A query's ID chooses its connection, so each connection has an equal share of the window.
#include <netinet/tcp.h>
#include <poll.h>

#include <algorithm>

#include "dns/wire/header.hpp"
#include "tests/bench/load/transport.hpp"
#include "tests/bench/socket.hpp"

namespace graftd::bench {
namespace {

constexpr std::size_t length_size = 2;

class Connection {
public:
    Connection(std::uint32_t client, std::uint16_t port) {
        socket_.set(IPPROTO_TCP, TCP_NODELAY, 1);
        socket_.bind(socket_address(client, 0));
        socket_.connect(socket_address(INADDR_LOOPBACK, port));
    }

    [[nodiscard]] int descriptor() const noexcept { return socket_.descriptor(); }

    void queue(const Outgoing& outgoing) {
        dns::append_u16(out_, outgoing.query.size());
        dns::append_u16(out_, outgoing.id);
        dns::append(out_, outgoing.query.subspan(sizeof outgoing.id));
    }

    void flush() {
        for (dns::Bytes rest = out_; !rest.empty();) {
            rest =
                rest.subspan(checked(::send(descriptor(), rest.data(), rest.size(), MSG_NOSIGNAL), "send"));
        }
        out_.clear();
    }

    // The socket must be readable.
    void read_into(std::vector<Incoming>& replies) {
        std::shift_left(in_.begin(), in_.begin() + std::ssize(filled()), static_cast<std::ptrdiff_t>(taken_));
        filled_ -= std::exchange(taken_, 0);
        const auto size = checked(::recv(descriptor(), &in_[filled_], in_.size() - filled_, 0), "recv");
        if (size == 0) throw std::runtime_error{"the server closed a connection"};
        filled_ += size;

        const auto now = Clock::now();
        while (filled_ - taken_ >= length_size) {
            const dns::Bytes rest = filled().subspan(taken_ + length_size);
            const std::size_t length = dns::load_u16(&in_[taken_]);
            if (rest.size() < length) break;
            replies.push_back({rest.first(length), now});
            taken_ += length_size + length;
        }
    }

private:
    [[nodiscard]] dns::Bytes filled() const noexcept { return dns::Bytes{in_}.first(filled_); }

    Socket socket_{SOCK_STREAM};
    dns::Buffer out_;
    dns::Buffer in_ = dns::Buffer(length_size + dns::max_message_size);
    std::size_t filled_ = 0;
    std::size_t taken_ = 0;
};

class Tcp final : public Transport {
public:
    Tcp(std::uint16_t port, std::size_t clients) {
        for (std::uint32_t i = 0; i < clients; ++i) {
            watched_.push_back(
                {connections_.emplace_back(first_client_address + i, port).descriptor(), POLLIN});
        }
    }

    void send(std::span<const Outgoing> queries) override {
        for (const Outgoing& query : queries) connections_[query.id % connections_.size()].queue(query);
        for (Connection& connection : connections_) connection.flush();
    }

    std::span<const Incoming> receive() override {
        replies_.clear();
        if (::poll(watched_.data(), watched_.size(), 0) <= 0) return {};
        for (std::size_t i = 0; i < watched_.size(); ++i) {
            if (watched_[i].revents != 0) connections_[i].read_into(replies_);
        }
        return replies_;
    }

    void wait(std::chrono::nanoseconds limit) override {
        const timespec timeout{.tv_nsec = limit.count()};
        ::ppoll(watched_.data(), watched_.size(), &timeout, nullptr);
    }

private:
    std::vector<Connection> connections_;
    std::vector<pollfd> watched_;
    std::vector<Incoming> replies_;
};

}  // namespace

std::unique_ptr<Transport> open_tcp(std::uint16_t port, std::size_t clients) {
    return std::make_unique<Tcp>(port, clients);
}

}  // namespace graftd::bench
