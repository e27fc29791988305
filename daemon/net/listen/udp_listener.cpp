#include "daemon/net/listen/udp_listener.hpp"

#include <algorithm>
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

// The call stops at the first reply that cannot be sent. That one is lost, as a datagram may be.
void send_in_order(int socket, std::span<mmsghdr> messages) noexcept {
    while (!messages.empty()) {
        const int sent =
            ::sendmmsg(socket, messages.data(), static_cast<unsigned>(messages.size()), MSG_DONTWAIT);
        messages = messages.subspan(std::max(sent, 1));
    }
}

bool fits_any_link(const mmsghdr& message) noexcept {
    const auto* client = static_cast<const sockaddr_in6*>(message.msg_hdr.msg_name);
    return message.msg_hdr.msg_iov->iov_len <= dns::plain_udp_size ||
           (client->sin6_family == AF_INET6 && !IN6_IS_ADDR_V4MAPPED(&client->sin6_addr));
}

// A narrow IPv4 link would drop a large reply that has DF set. The others keep DF: without it the kernel
// draws an ID for each packet, which costs a twentieth of a hit. Readers that share a passed socket may undo
// each other's setting, and at worst a client behind such a link then asks again.
void send_all(int socket, std::span<mmsghdr> messages) noexcept {
    const std::span<mmsghdr> large = std::ranges::partition(messages, fits_any_link);
    send_in_order(socket, messages.first(messages.size() - large.size()));
    if (large.empty()) return;
    set_option(socket, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_OMIT);
    send_in_order(socket, large);
    set_option(socket, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE);
}

}  // namespace

dns::IpAddress UdpListener::ReturnPath::learn_source(const msghdr& received) noexcept {
    control_size = received.msg_controllen;
    cmsghdr* message = CMSG_FIRSTHDR(&received);
    if (message == nullptr) return {};
    const dns::Bytes info{CMSG_DATA(message), sizeof(in6_pktinfo)};
    if (message->cmsg_level == IPPROTO_IP) {
        forget_interface(*message, &in_pktinfo::ipi_ifindex);
        return dns::IpAddress{info.subspan(offsetof(in_pktinfo, ipi_addr), sizeof(in_addr))};
    }
    if (!is_link_local(client)) forget_interface(*message, &in6_pktinfo::ipi6_ifindex);
    return dns::IpAddress{info.subspan(offsetof(in6_pktinfo, ipi6_addr), sizeof(in6_addr))};
}

msghdr UdpListener::ReturnPath::header_for(iovec& reply) noexcept {
    return {.msg_name = client.get(),
            .msg_namelen = client.size(),
            .msg_iov = &reply,
            .msg_iovlen = 1,
            .msg_control = control_size == 0 ? nullptr : control.data(),
            .msg_controllen = control_size};
}

UdpListener::UdpListener(EventLoop& loop, Descriptor socket, QueryHandler& handler, ListenerContext& context)
    : handler_{handler},
      context_{context},
      watch_{std::in_place, loop, std::move(socket), static_cast<Watcher&>(*this)},
      bound_{local_endpoint(watch_->descriptor())},
      wildcard_{is_wildcard(bound_.address)},
      buffers_{std::make_unique_for_overwrite<std::array<Buffers, batch_size>>()},
      late_replies_{std::make_unique_for_overwrite<std::array<LateReply, batch_size>>()},
      end_of_turn_{loop, [this] { send_late_replies(); }} {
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
    watch_->await_readable();
}

void UdpListener::on_readable() {
    if (is_stopped_) return;
    try {
        for (int batch = 0; batch < max_batches_a_turn; ++batch) {
            const std::size_t received = receive();
            if (received == 0) break;
            if (!context_.proxies.empty()) unwrap_proxied(received);
            handler_.answer(std::span{requests_}.first(received));
            send_replies(received);
            hand_over_misses(received);
            // Under load more has come in meanwhile, and reading it is cheaper than asking whether it has.
            if (received == 1 && batch == 0) break;
        }
    } catch (...) {
        watch_->await_readable();
        throw;
    }
    watch_->await_readable();
}

std::size_t UdpListener::receive() noexcept {
    const int count = ::recvmmsg(watch_->descriptor(), incoming_.data(), batch_size, MSG_DONTWAIT, nullptr);
    for (int i = 0; i < count; ++i) {
        requests_[i].message = {(*buffers_)[i].query.data(), incoming_[i].msg_len};
        requests_[i].client.endpoint = paths_[i].client.endpoint();
        requests_[i].client.destination = bound_;
        if (wildcard_) {
            requests_[i].client.destination.address = paths_[i].learn_source(incoming_[i].msg_hdr);
            incoming_[i].msg_hdr.msg_controllen = paths_[i].control.size();
        }
    }
    return count < 0 ? 0 : count;
}

// The reply still goes to the proxy, and has no header.
void UdpListener::unwrap_proxied(std::size_t received) {
    for (dns::Request& request : std::span{requests_}.first(received)) {
        dns::Endpoint& sender = request.client.endpoint;
        if (!context_.is_proxy(sender.address)) continue;
        if (const auto header = ProxyHeader::read(request.message)) {
            request.message = request.message.subspan(header->size);
            sender = header->client.value_or(sender);
            if (header->client) request.client.destination = header->destination;
        } else {
            request.message = {};  // which is counted, and dropped
            context_.report(sender.address, header.error());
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
    send_all(watch_->descriptor(), std::span{outgoing_}.first(count));
}

void UdpListener::hand_over_misses(std::size_t received) {
    for (std::size_t i = 0; i < received; ++i) {
        if (requests_[i].action == Action::reply || requests_[i].action == Action::drop) continue;
        handler_.answer_later(requests_[i],
                              [this, path = paths_[i]](dns::Bytes reply) { queue_late_reply(path, reply); });
        ++owed_;
    }
}

// Upstream's replies come in batches, so ours can leave in one, as soon as the loop's turn ends.
void UdpListener::queue_late_reply(const ReturnPath& path, dns::Bytes reply) noexcept {
    --owed_;
    if (reply.empty() || reply.size() > dns::edns_udp_size) return;
    if (late_count_ == 0) end_of_turn_.start(Duration::zero());
    LateReply& late = (*late_replies_)[late_count_++];
    late.path = path;
    late.vector = {late.bytes.data(), reply.size()};
    std::ranges::copy(reply, late.bytes.begin());
    if (late_count_ == batch_size) send_late_replies();
}

void UdpListener::send_late_replies() noexcept {
    std::array<mmsghdr, batch_size> messages;
    for (std::size_t i = 0; i < late_count_; ++i) {
        LateReply& late = (*late_replies_)[i];
        messages[i] = {.msg_hdr = late.path.header_for(late.vector)};
    }
    const std::size_t count = std::exchange(late_count_, 0);
    if (watch_) send_all(watch_->descriptor(), std::span{messages}.first(count));
}

}  // namespace graftd::daemon
