// Answers datagrams in batches: one system call in and one out, with no allocation and no lock.
// It belongs to its loop's thread, and must outlive the completions that it gives to the handler.
#pragma once

#include <array>

#include "daemon/net/listen/listener_context.hpp"
#include "daemon/net/listen/query_handler.hpp"
#include "daemon/net/loop/event_loop.hpp"
#include "daemon/system/socket.hpp"
#include "dns/wire/header.hpp"

namespace graftd::daemon {

class UdpListener final : Watcher {
public:
    static constexpr std::size_t max_query_size = 4096;

    // Takes a socket from bind_udp().
    UdpListener(EventLoop& loop, Descriptor socket, QueryHandler& handler, ListenerContext& context);

    // Reads no more, but still sends the replies that it owes.
    void stop() noexcept { is_stopped_ = true; }
    // Gives up the socket, and drops those replies as they come.
    void close() noexcept { watch_.reset(); }
    [[nodiscard]] bool owes_replies() const noexcept { return owed_ > 0; }

private:
    static constexpr std::size_t batch_size = QueryHandler::max_batch;

    // Who asked and, on a wildcard socket, which of our addresses they asked.
    struct ReturnPath {
        SocketAddress client;
        alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(in6_pktinfo))> control{};
        std::size_t control_size = 0;

        // Returns that address.
        dns::IpAddress learn_source(const msghdr& received) noexcept;
        [[nodiscard]] msghdr header_for(iovec& reply) noexcept;
    };

    struct Buffers {
        std::array<std::uint8_t, dns::edns_udp_size> reply;
        std::array<std::uint8_t, max_query_size> query;
    };

    struct LateReply {
        ReturnPath path;
        iovec vector;
        std::array<std::uint8_t, dns::edns_udp_size> bytes;
    };

    void on_readable() override;
    [[nodiscard]] std::size_t receive() noexcept;
    void unwrap_proxied(std::size_t received);
    void send_replies(std::size_t received) noexcept;
    void hand_over_misses(std::size_t received);
    void queue_late_reply(const ReturnPath& path, dns::Bytes reply) noexcept;
    void send_late_replies() noexcept;

    QueryHandler& handler_;
    ListenerContext& context_;
    std::optional<Watch> watch_;
    dns::Endpoint bound_;
    bool wildcard_;
    bool is_stopped_ = false;
    std::ptrdiff_t owed_ = 0;

    std::unique_ptr<std::array<Buffers, batch_size>> buffers_;
    std::array<ReturnPath, batch_size> paths_;
    std::array<dns::Request, batch_size> requests_;
    std::array<iovec, batch_size> query_vectors_{};
    std::array<iovec, batch_size> reply_vectors_{};
    std::array<mmsghdr, batch_size> incoming_{};
    std::array<mmsghdr, batch_size> outgoing_{};

    std::unique_ptr<std::array<LateReply, batch_size>> late_replies_;
    std::size_t late_count_ = 0;
    Timer end_of_turn_;
};

}  // namespace graftd::daemon
