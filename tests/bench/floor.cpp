// The least that a DNS server on kernel sockets can cost: each datagram goes back with QR set.
#include <fmt/core.h>

#include <array>
#include <string>

#include "dns/wire/header.hpp"
#include "tests/bench/socket.hpp"

namespace graftd::bench {
namespace {

[[noreturn]] void echo(std::uint16_t port) {
    const Socket socket{SOCK_DGRAM};
    socket.bind(socket_address(INADDR_LOOPBACK, port));

    std::array<std::array<std::uint8_t, dns::plain_udp_size>, batch_size> buffers{};
    std::array<sockaddr_in, batch_size> clients{};
    std::array<iovec, batch_size> parts{};
    std::array<mmsghdr, batch_size> messages{};
    for (std::size_t i = 0; i < batch_size; ++i) {
        parts[i] = {buffers[i].data(), buffers[i].size()};
        messages[i].msg_hdr = {&clients[i], sizeof(sockaddr_in), &parts[i], 1};
    }

    while (true) {
        const int count =
            checked(::recvmmsg(socket.descriptor(), messages.data(), batch_size, MSG_WAITFORONE, nullptr),
                    "recvmmsg");
        for (int i = 0; i < count; ++i) {
            auto header = dns::Header::of(buffers[i]);
            header.set(dns::Flag::qr);
            dns::store_u16(&buffers[i][sizeof header.id], header.bits);
            parts[i].iov_len = messages[i].msg_len;
        }
        checked(::sendmmsg(socket.descriptor(), messages.data(), count, 0), "sendmmsg");
        for (int i = 0; i < count; ++i) parts[i].iov_len = buffers[i].size();
    }
}

}  // namespace
}  // namespace graftd::bench

int main(int argc, char** argv) try {
    if (argc != 2) throw std::invalid_argument{"usage: bench-floor PORT"};
    graftd::bench::echo(static_cast<std::uint16_t>(std::stoul(argv[1])));
} catch (const std::exception& error) {
    fmt::print(stderr, "bench-floor: {}\n", error.what());
    return 1;
}
