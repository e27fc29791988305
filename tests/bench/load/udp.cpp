// One socket speaks for every client: IP_PKTINFO chooses the source address of each datagram.
#include <poll.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "dns/wire/header.hpp"
#include "tests/bench/load/transport.hpp"
#include "tests/bench/socket.hpp"

namespace graftd::bench {
namespace {

// Buffers for one recvmmsg() or sendmmsg(), with room for one control message each.
template <typename Control>
struct Batch {
    struct Slot {
        alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(Control))> control;
        iovec part;
        std::array<std::uint8_t, dns::edns_udp_size> bytes;
    };

    Batch() {
        for (std::size_t i = 0; i < batch_size; ++i) {
            Slot& slot = slots[i];
            slot.part = {slot.bytes.data(), slot.bytes.size()};
            messages[i].msg_hdr = {nullptr, 0, &slot.part, 1, slot.control.data(), slot.control.size()};
        }
    }

    std::array<Slot, batch_size> slots{};
    std::array<mmsghdr, batch_size> messages{};
};

void set_source(msghdr& message, std::uint32_t address) noexcept {
    const in_pktinfo info{.ipi_spec_dst = {htonl(address)}};
    auto* control = static_cast<cmsghdr*>(message.msg_control);
    control->cmsg_len = CMSG_LEN(sizeof info);
    control->cmsg_level = IPPROTO_IP;
    control->cmsg_type = IP_PKTINFO;
    std::memcpy(CMSG_DATA(control), &info, sizeof info);
}

Clock::time_point arrival_of(const msghdr& message, Clock::time_point otherwise) noexcept {
    const cmsghdr* control = CMSG_FIRSTHDR(&message);
    if (control == nullptr) return otherwise;
    timespec stamp{};
    std::memcpy(&stamp, CMSG_DATA(control), sizeof stamp);
    return Clock::time_point{std::chrono::seconds{stamp.tv_sec} + std::chrono::nanoseconds{stamp.tv_nsec}};
}

class Udp final : public Transport {
public:
    Udp(std::uint16_t port, std::size_t clients, bool exact_arrivals)
        : server_{socket_address(INADDR_LOOPBACK, port)}, clients_{clients} {
        socket_.set(SOL_SOCKET, SO_TIMESTAMPNS, exact_arrivals ? 1 : 0);
        // Spares the kernel choosing a fragment ID for each datagram.
        socket_.set(IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO);
        for (mmsghdr& message : out_.messages) {
            message.msg_hdr.msg_name = &server_;
            message.msg_hdr.msg_namelen = sizeof server_;
        }
    }

    void send(std::span<const Outgoing> queries) override {
        for (std::size_t i = 0; i < queries.size(); ++i) {
            auto& slot = out_.slots[i];
            std::ranges::copy(queries[i].query, slot.bytes.begin());
            dns::store_u16(slot.bytes.data(), queries[i].id);
            slot.part.iov_len = queries[i].query.size();
            set_source(out_.messages[i].msg_hdr, next_client());
        }
        for (std::size_t sent = 0; sent < queries.size();) {
            const auto left = static_cast<unsigned>(queries.size() - sent);
            sent += checked(::sendmmsg(socket_.descriptor(), &out_.messages[sent], left, 0), "sendmmsg");
        }
    }

    std::span<const Incoming> receive() override {
        const int count =
            ::recvmmsg(socket_.descriptor(), in_.messages.data(), batch_size, MSG_DONTWAIT, nullptr);
        if (count < 0 && errno == EAGAIN) return {};
        checked(count, "recvmmsg");

        const auto now = Clock::now();
        for (int i = 0; i < count; ++i) {
            auto& [header, size] = in_.messages[i];
            replies_[i] = {dns::Bytes{in_.slots[i].bytes}.first(size), arrival_of(header, now)};
            header.msg_controllen = in_.slots[i].control.size();
        }
        return std::span{replies_}.first(count);
    }

    void wait(std::chrono::nanoseconds limit) override {
        pollfd watched{socket_.descriptor(), POLLIN};
        const timespec timeout{.tv_nsec = limit.count()};
        ::ppoll(&watched, 1, &timeout, nullptr);
    }

private:
    std::uint32_t next_client() noexcept {
        if (++client_ == clients_) client_ = 0;
        return first_client_address + client_;
    }

    Socket socket_{SOCK_DGRAM};
    sockaddr_in server_;
    std::size_t clients_;
    std::uint32_t client_ = 0;
    Batch<in_pktinfo> out_;
    Batch<timespec> in_;
    std::array<Incoming, batch_size> replies_;
};

}  // namespace

std::unique_ptr<Transport> open_udp(std::uint16_t port, std::size_t clients, bool exact_arrivals) {
    return std::make_unique<Udp>(port, clients, exact_arrivals);
}

}  // namespace graftd::bench
