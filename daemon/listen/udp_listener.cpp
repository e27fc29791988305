#include "daemon/listen/udp_listener.hpp"

#include <cstring>

namespace graftd::daemon {
namespace {

using Action = dns::Request::Action;

// After this many batches, timers, TCP and upstream replies get their turn.
constexpr int max_batches_a_turn = 16;

// The kernel's description of how a datagram arrived is also how to send from that address. The interface is
// left to the routing table, since the way back may differ; a link-local client's is in its own address.
template <typename PacketInfo, typename Index>
void forget_interface(cmsghdr& message, Index PacketInfo::* interface) noexcept {
    PacketInfo info;
    std::memcpy(&info, CMSG_DATA(&message), sizeof info);
    info.*interface = 0;
    std::memcpy(CMSG_DATA(&message), &info, sizeof info);
}

bool is_link_local(const SocketAddress& address) noexcept {
    return IN6_IS_ADDR_LINKLOCAL(&reinterpret_cast<const sockaddr_in6*>(address.get())->sin6_addr);
}

}  // namespace

void UdpListener::ReturnPath::learn_source(const msghdr& received) noexcept {
    control_size = received.msg_controllen;
    cmsghdr* message = CMSG_FIRSTHDR(&received);
    if (message == nullptr) return;
    if (message->cmsg_level == IPPROTO_IP) {
        forget_interface(*message, &in_pktinfo::ipi_ifindex);
    } else if (!is_link_local(client)) {
        forget_interface(*message, &in6_pktinfo::ipi6_ifindex);
    }
}

msghdr UdpListener::ReturnPath::header_for(iovec& reply) noexcept {
    return {.msg_name = client.get(),
            .msg_namelen = client.size(),
            .msg_iov = &reply,
            .msg_iovlen = 1,
            .msg_control = control_size == 0 ? nullptr : control.data(),
            .msg_controllen = control_size};
}

UdpListener::UdpListener(EventLoop& loop, Descriptor socket, Responder& responder, Reception& reception)
    : responder_{responder},
      reception_{reception},
      watch_{loop, std::move(socket), *this},
      wildcard_{is_wildcard(local_endpoint(watch_.descriptor()).address)},
      buffers_{std::make_unique_for_overwrite<std::array<Buffers, batch_size>>()} {
    for (std::size_t i = 0; i < batch_size; ++i) {
        Buffers& buffers = (*buffers_)[i];
        query_vectors_[i] = {buffers.query.data(), buffers.query.size()};
        requests_[i].buffer = buffers.reply;
        incoming_[i].msg_hdr = {.msg_name = paths_[i].client.get(),
                                .msg_namelen = SocketAddress::capacity,
                                .msg_iov = &query_vectors_[i],
                                .msg_iovlen = 1,
                                .msg_control = wildcard_ ? paths_[i].control.data() : nullptr,
                                .msg_controllen = wildcard_ ? paths_[i].control.size() : 0};
    }
    watch_.await_readable();
}

void UdpListener::on_readable() {
    if (is_stopped_) return;
    try {
        for (int batch = 0; batch < max_batches_a_turn; ++batch) {
            const std::size_t received = receive();
            if (received == 0) break;
            if (!reception_.proxies.empty()) unwrap_proxied(received);
            responder_.answer(std::span{requests_}.first(received));
            send_replies(received);
            hand_over_misses(received);
            // Under load more has come in meanwhile, and reading it is cheaper than asking whether it has.
            if (received == 1 && batch == 0) break;
        }
    } catch (...) {
        watch_.await_readable();
        throw;
    }
    watch_.await_readable();
}

std::size_t UdpListener::receive() noexcept {
    const int count = ::recvmmsg(watch_.descriptor(), incoming_.data(), batch_size, MSG_DONTWAIT, nullptr);
    for (int i = 0; i < count; ++i) {
        requests_[i].message = {(*buffers_)[i].query.data(), incoming_[i].msg_len};
        requests_[i].client.endpoint = paths_[i].client.endpoint();
        if (wildcard_) {
            paths_[i].learn_source(incoming_[i].msg_hdr);
            incoming_[i].msg_hdr.msg_controllen = paths_[i].control.size();
        }
    }
    return count < 0 ? 0 : count;
}

// The reply still goes to the proxy, and has no header.
void UdpListener::unwrap_proxied(std::size_t received) {
    for (dns::Request& request : std::span{requests_}.first(received)) {
        dns::Endpoint& sender = request.client.endpoint;
        if (!reception_.is_proxy(sender.address)) continue;
        if (const auto header = ProxyHeader::read(request.message)) {
            request.message = request.message.subspan(header->size);
            sender = header->client.value_or(sender);
        } else {
            request.message = {};  // which is counted, and dropped
            reception_.report(sender.address, header.error());
        }
    }
}

void UdpListener::send_replies(std::size_t received) noexcept {
    unsigned count = 0;
    for (std::size_t i = 0; i < received; ++i) {
        if (requests_[i].action != Action::reply) continue;
        reply_vectors_[i] = {requests_[i].buffer.data(), requests_[i].reply_size};
        outgoing_[count++].msg_hdr = paths_[i].header_for(reply_vectors_[i]);
    }
    // The call stops at the first reply that cannot be sent. That one is lost, as a datagram may be.
    for (unsigned next = 0; next < count;) {
        const int sent = ::sendmmsg(watch_.descriptor(), &outgoing_[next], count - next, MSG_DONTWAIT);
        next += sent > 0 ? sent : 1;
    }
}

void UdpListener::hand_over_misses(std::size_t received) {
    for (std::size_t i = 0; i < received; ++i) {
        if (requests_[i].action == Action::reply || requests_[i].action == Action::drop) continue;
        responder_.answer_later(requests_[i], [this, path = paths_[i]](dns::Bytes reply) mutable {
            if (reply.empty()) return;
            iovec vector{const_cast<std::uint8_t*>(reply.data()), reply.size()};
            const msghdr header = path.header_for(vector);
            ::sendmsg(watch_.descriptor(), &header, MSG_DONTWAIT);
        });
    }
}

}  // namespace graftd::daemon
