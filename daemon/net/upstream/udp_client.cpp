#include "daemon/net/upstream/udp_client.hpp"

#include <sys/epoll.h>

#include <array>
#include <span>

#include "daemon/system/socket.hpp"
#include "dns/wire/header.hpp"

namespace graftd::daemon {
namespace {

constexpr std::size_t max_spare_sockets = 128;  // of each family
constexpr std::size_t max_replies_a_turn = 64;

Descriptor open_socket_set() {
    Descriptor set{::epoll_create1(EPOLL_CLOEXEC)};
    if (!set) throw std::system_error{last_error(), "cannot watch upstream sockets"};
    return set;
}

}  // namespace

class UdpClient::Socket final {
public:
    Socket(UdpClient& client, Descriptor socket, bool is_v4)
        : client_{client},
          socket_{std::move(socket)},
          is_v4_{is_v4},
          source_changes_{client.source_changes_} {
        client_.by_descriptor_[socket_.get()] = this;
    }
    ~Socket() { client_.by_descriptor_.erase(socket_.get()); }
    Socket(const Socket&) = delete;
    Socket& operator=(const Socket&) = delete;

    [[nodiscard]] bool is_v4() const noexcept { return is_v4_; }
    [[nodiscard]] bool has_old_source() const noexcept { return source_changes_ != client_.source_changes_; }

    // Being connected, the socket hears only from the server, and is told of ICMP errors.
    [[nodiscard]] std::error_code send(const dns::Network::Request& request, Transaction& transaction) {
        if (const auto error = client_.sources_.bind(socket_.get(), request.server.address)) return error;
        const SocketAddress server{request.server};
        if (::connect(socket_.get(), server.get(), server.size()) != 0) return last_error();
        const dns::Bytes message =
            request.needs_source
                ? transaction.leaving_from(local_endpoint(socket_.get()).address, request.message)
                : request.message;
        if (::send(socket_.get(), message.data(), message.size(), 0) < 0) return last_error();
        transaction_ = &transaction;
        return {};
    }

    // Gives up the port, so that nothing more can arrive.
    [[nodiscard]] bool disconnect() noexcept {
        transaction_ = nullptr;
        const sockaddr nowhere{.sa_family = AF_UNSPEC};
        return ::connect(socket_.get(), &nowhere, sizeof nowhere) == 0;
    }
    // Whether no datagram or error is left over, which the next request must not see.
    [[nodiscard]] bool is_drained() const noexcept {
        return ::recv(socket_.get(), nullptr, 0, 0) < 0 && errno == EAGAIN;
    }
    [[nodiscard]] bool is_idle() const noexcept { return transaction_ == nullptr; }

    void receive() {
        if (is_idle()) return;
        std::uint8_t* datagram = client_.datagram_.get();
        const ssize_t size = ::recv(socket_.get(), datagram, dns::max_message_size, 0);
        if (size < 0 && !would_block()) {
            return transaction_->finish(std::unexpected(to_network_error(last_error())));
        }
        if (size >= 0 && transaction_->offer({datagram, static_cast<std::size_t>(size)}))
            transaction_->finish({});
    }

private:
    UdpClient& client_;
    Descriptor socket_;
    bool is_v4_;
    unsigned source_changes_;
    Transaction* transaction_ = nullptr;
};

class UdpClient::UdpTransaction final : public Transaction {
public:
    UdpTransaction(UdpClient& client, const dns::Network::Request& request, dns::Network::Listener& listener)
        : Transaction{client.loop_, request, listener}, client_{client} {}
    ~UdpTransaction() override { detach(); }

    void start(const dns::Network::Request& request) {
        auto socket = client_.borrow(request.server.address);
        if (!socket) return fail_soon(std::move(socket.error()));
        socket_ = std::move(*socket);
        if (const auto error = socket_->send(request, *this)) fail_soon(to_sending_error(error));
    }

private:
    void detach() noexcept override {
        if (socket_) client_.give_back(std::move(socket_));
    }

    UdpClient& client_;
    std::unique_ptr<Socket> socket_;
};

UdpClient::Spares::Spares() {
    sockets_.reserve(max_spare_sockets);
}

UdpClient::Spares::~Spares() = default;

void UdpClient::Spares::add(std::unique_ptr<Socket> socket) noexcept {
    if (sockets_.size() < max_spare_sockets && socket->disconnect()) sockets_.push_back(std::move(socket));
}

std::unique_ptr<UdpClient::Socket> UdpClient::Spares::take() noexcept {
    while (!sockets_.empty()) {
        const bool is_known = known_drained_ > 0;
        if (is_known) std::swap(sockets_[--known_drained_], sockets_.back());
        std::unique_ptr<Socket> socket = std::move(sockets_.back());
        sockets_.pop_back();
        if (is_known || socket->is_drained()) return socket;
    }
    return nullptr;
}

void UdpClient::Spares::close(const Socket& socket) noexcept {
    std::erase_if(sockets_, [&](const auto& each) { return each.get() == &socket; });
    known_drained_ = 0;
}

void UdpClient::Spares::shrink_to(std::size_t size) noexcept {
    if (size < sockets_.size()) sockets_.resize(size);
    known_drained_ = std::min(known_drained_, size);
}

UdpClient::UdpClient(EventLoop& loop, std::size_t max_sockets)
    : loop_{loop},
      max_sockets_{max_sockets},
      socket_set_{loop, open_socket_set(), *this},
      datagram_{std::make_unique_for_overwrite<std::uint8_t[]>(dns::max_message_size)} {
    socket_set_.await_readable();
}

UdpClient::~UdpClient() = default;

std::unique_ptr<Transaction> UdpClient::send(const dns::Network::Request& request,
                                             dns::Network::Listener& listener) {
    auto transaction = std::make_unique<UdpTransaction>(*this, request, listener);
    transaction->start(request);
    return transaction;
}

void UdpClient::set_max_sockets(std::size_t max_sockets) noexcept {
    if (std::exchange(max_sockets_, max_sockets) <= max_sockets) return;
    spare_v4_.shrink_to(0);
    spare_v6_.shrink_to(0);
}

void UdpClient::send_from(std::span<const dns::IpAddress> sources) {
    if (!sources_.assign(sources)) return;
    ++source_changes_;
    spare_v4_.shrink_to(0);
    spare_v6_.shrink_to(0);
}

// One look at the set also shows which spares are drained, and saves asking each of them.
void UdpClient::check_spares(std::span<const epoll_event> ready) noexcept {
    for (const epoll_event& event : ready) {
        const auto found = by_descriptor_.find(int{event.data.fd});
        if (found != by_descriptor_.end() && found->second->is_idle())
            spares_like(found->second->is_v4()).close(*found->second);
    }
    if (ready.size() == max_replies_a_turn) return;  // there may be more
    spare_v4_.note_all_drained();
    spare_v6_.note_all_drained();
}

// A reply may end other transactions and close their sockets, so each is looked up as its turn comes.
void UdpClient::on_readable() {
    std::array<epoll_event, max_replies_a_turn> events;
    const int count = ::epoll_wait(socket_set_.descriptor(), events.data(), events.size(), 0);
    const auto ready = std::span{events}.first(std::max(count, 0));
    if (count >= 0) check_spares(ready);
    try {
        for (const epoll_event& event : ready) {
            const auto socket = by_descriptor_.find(int{event.data.fd});
            if (socket != by_descriptor_.end()) socket->second->receive();
        }
    } catch (...) {
        socket_set_.await_readable();
        throw;
    }
    socket_set_.await_readable();
}

std::expected<std::unique_ptr<UdpClient::Socket>, dns::NetworkError> UdpClient::borrow(
    const dns::IpAddress& server) {
    if (borrowed_ >= max_sockets_) {
        return std::unexpected(
            dns::NetworkError{dns::NetworkError::Kind::exhausted,
                              "all " + std::to_string(max_sockets_) + " sockets are in use"});
    }
    std::unique_ptr<Socket> socket = spares_like(server.is_v4()).take();
    if (!socket) {
        // Spares of the other family count against the limit too.
        spares_like(!server.is_v4()).shrink_to(max_sockets_ - borrowed_ - 1);

        Descriptor opened = open_socket(server, SOCK_DGRAM);
        epoll_event interest{.events = EPOLLIN, .data = {.fd = opened.get()}};
        if (!opened || ::epoll_ctl(socket_set_.descriptor(), EPOLL_CTL_ADD, opened.get(), &interest) != 0) {
            return std::unexpected(to_sending_error(last_error()));
        }
        socket = std::make_unique<Socket>(*this, std::move(opened), server.is_v4());
    }
    ++borrowed_;
    return socket;
}

void UdpClient::give_back(std::unique_ptr<Socket> socket) noexcept {
    if (--borrowed_ >= max_sockets_) return;  // the limit has been lowered
    if (socket->has_old_source()) return;
    Spares& spares = spares_like(socket->is_v4());
    spares.add(std::move(socket));
}

}  // namespace graftd::daemon
