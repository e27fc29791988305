// Requests over UDP, each from a connected socket on a port that the kernel has just picked at random.
//
// Making and closing a socket costs more than sending and receiving on it, so sockets are used again. Ports
// are not: Linux takes back a port that it chose when the socket is disconnected, and picks anew on
// connecting. The loop watches them as one set, since it takes a system call to renew each wait.
#pragma once

#include <sys/epoll.h>

#include <span>
#include <unordered_map>
#include <vector>

#include "daemon/net/upstream/source_addresses.hpp"
#include "daemon/net/upstream/transaction.hpp"

namespace graftd::daemon {

// It belongs to its loop's thread, and must outlive its transactions.
class UdpClient final : Watcher {
public:
    UdpClient(EventLoop& loop, std::size_t max_sockets);
    ~UdpClient();

    [[nodiscard]] std::unique_ptr<Transaction> send(const dns::Network::Request& request,
                                                    dns::Network::Listener& listener);
    void set_max_sockets(std::size_t max_sockets) noexcept;
    void send_from(std::span<const dns::IpAddress> sources);

private:
    class Socket;
    class UdpTransaction;

    // Disconnected sockets of one family. One that still holds a datagram or an error is never handed out.
    class Spares {
    public:
        Spares();
        ~Spares();

        void add(std::unique_ptr<Socket> socket) noexcept;
        [[nodiscard]] std::unique_ptr<Socket> take() noexcept;
        void close(const Socket& socket) noexcept;
        void shrink_to(std::size_t size) noexcept;
        void note_all_drained() noexcept { known_drained_ = sockets_.size(); }

    private:
        std::vector<std::unique_ptr<Socket>> sockets_;
        std::size_t known_drained_ = 0;  // the first so many
    };

    void on_readable() override;
    void check_spares(std::span<const epoll_event> ready) noexcept;
    [[nodiscard]] Spares& spares_like(bool is_v4) noexcept { return is_v4 ? spare_v4_ : spare_v6_; }
    [[nodiscard]] std::expected<std::unique_ptr<Socket>, dns::NetworkError> borrow(
        const dns::IpAddress& server);
    void give_back(std::unique_ptr<Socket> socket) noexcept;

    EventLoop& loop_;
    std::size_t max_sockets_;
    Watch socket_set_;
    std::unordered_map<int, Socket*> by_descriptor_;
    std::size_t borrowed_ = 0;
    SourceAddresses sources_;
    unsigned source_changes_ = 0;  // a socket stays bound, so none from before a change is used again
    std::unique_ptr<std::uint8_t[]> datagram_;
    Spares spare_v4_;
    Spares spare_v6_;
};

}  // namespace graftd::daemon
