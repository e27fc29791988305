#include <set>
#include <thread>

#include "daemon/net/listen/bind.hpp"
#include "daemon/net/redis/redis_cache.hpp"
#include "daemon/net/upstream/socket_network.hpp"
#include "tests/daemon/support.hpp"

namespace graftd::daemon::test {
namespace {

using dns::Transport;
using Kind = dns::NetworkError::Kind;

constexpr std::uint8_t unwanted = 1;

struct Asker final : dns::Network::Listener {
    Asker(dns::Network& network, const dns::Endpoint& server, Transport transport, std::size_t id,
          Duration timeout = 30s, const dns::TlsIdentity* tls = nullptr) {
        const Buffer query = message(id);
        operation = network.send(
            {.server = server, .transport = transport, .tls = tls, .message = query, .timeout = timeout},
            *this);
        REQUIRE(!finished);
    }

    dns::Bytes leaving_from(const dns::IpAddress& source, dns::Bytes bytes) override {
        sources.push_back(source);
        sent.assign(bytes.begin(), bytes.end());
        dns::append(sent, source.bytes());
        return sent;
    }
    bool accept(dns::Bytes bytes) override {
        offered.emplace_back(bytes.begin(), bytes.end());
        return bytes[2] != unwanted;
    }
    void finish(std::expected<void, dns::NetworkError> outcome) override {
        CHECK(!std::exchange(finished, true));
        if (!outcome) failure = outcome.error().kind;
        operation.reset();
    }

    std::optional<Kind> wait(EventLoop& loop) {
        REQUIRE(run_until(loop, [&] { return finished; }));
        return failure;
    }

    std::vector<dns::IpAddress> sources;
    Buffer sent;
    std::vector<Buffer> offered;
    bool finished = false;
    std::optional<Kind> failure;
    std::unique_ptr<dns::Operation> operation;
};

struct TcpRig {
    explicit TcpRig(const StreamLimits& limits = {}) : network{loop, {.streams = limits}} {}

    Asker ask(std::size_t id, Duration timeout = 30s) {
        return {network, server, Transport::tcp, id, timeout};
    }
    TcpPeer accept() { return TcpPeer::accept(loop, listener); }
    void echo(TcpPeer& peer) { peer.send(loop, framed({peer.receive(loop)})); }
    TcpPeer used_connection() {
        Asker asker = ask(1);
        TcpPeer peer = accept();
        echo(peer);
        REQUIRE(!asker.wait(loop));
        return peer;
    }

    EventLoop loop;
    SocketNetwork network;
    Descriptor listener = std::move(bind_tcp(endpoint("127.0.0.1"), 1).value()[0]);
    dns::Endpoint server = local_endpoint(listener.get());
};

}  // namespace

TEST_CASE("each UDP request leaves from a new port, though the socket is used again") {
    EventLoop loop;
    SocketNetwork network{loop, {.udp_sockets = 1}};
    const UdpPeer server;
    std::set<std::uint16_t> ports;
    for (std::size_t id = 0; id < 50; ++id) {
        Asker asker{network, server.local(), Transport::udp, id};
        const auto query = server.receive(loop);
        ports.insert(query.from.port);
        server.send(query.bytes, query.from);
        REQUIRE(!asker.wait(loop));
    }
    CHECK(ports.size() >= 45);
    CHECK(*ports.rbegin() - *ports.begin() > 1000);
}

TEST_CASE("only a datagram from the server, with the right ID, that the asker takes ends a request") {
    EventLoop loop;
    SocketNetwork network{loop};
    const UdpPeer server;
    Asker asker{network, server.local(), Transport::udp, 7};
    const dns::Endpoint port = server.receive(loop).from;

    UdpPeer{}.send(message(7, 2), port);
    for (const Buffer& reply : {message(8), message(7, 0, 3), Buffer{}, message(7, unwanted), message(7)}) {
        server.send(reply, port);
    }
    CHECK(!asker.wait(loop));
    CHECK(asker.offered == std::vector{message(7, unwanted), message(7)});
}

TEST_CASE("a request wakes whoever has asked for that") {
    EventLoop loop;
    WakeCall call;
    bool is_woken = false;
    call.request(loop, [&] { is_woken = true; });
    SocketNetwork network{loop};
    network.wake_on_send(call);
    const UdpPeer server;
    const Asker asker{network, server.local(), Transport::udp, 7};
    loop.stop();
    loop.run();
    CHECK(is_woken);
}

TEST_CASE("what was sent to an earlier request's port never reaches a later request") {
    EventLoop loop;
    SocketNetwork network{loop};
    const UdpPeer server;
    Asker first{network, server.local(), Transport::udp, 1};
    const dns::Endpoint port = server.receive(loop).from;
    for (const std::size_t id : {1, 2, 2}) server.send(message(id), port);
    REQUIRE(!first.wait(loop));

    SECTION("that follows at once") {}
    SECTION("that follows once the loop has looked at the spare sockets") {
        run_for(loop, 10ms);
    }
    Asker second{network, server.local(), Transport::udp, 2, 20ms};
    CHECK(second.wait(loop) == Kind::timeout);
}

TEST_CASE("a reply that came in time is not a timeout, though the thread was held up past the deadline") {
    EventLoop loop;
    SocketNetwork network{loop};
    const UdpPeer server;
    Asker asker{network, server.local(), Transport::udp, 1, 100ms};
    const auto query = server.receive(loop);
    server.send(query.bytes, query.from);
    std::this_thread::sleep_for(120ms);
    CHECK(!asker.wait(loop));
}

TEST_CASE("a closed port is reported at once") {
    EventLoop loop;
    SocketNetwork network{loop};
    const auto transport = GENERATE(Transport::udp, Transport::tcp);
    const dns::Endpoint closed = local_endpoint(
        bound_socket(endpoint("127.0.0.9"), transport == Transport::udp ? SOCK_DGRAM : SOCK_STREAM).get());
    CHECK(Asker{network, closed, transport, 1}.wait(loop) == Kind::unreachable);
}

TEST_CASE("a request that cannot leave this host is told apart from one that is refused") {
    EventLoop loop;
    SocketNetwork network{loop};
    const auto transport = GENERATE(Transport::udp, Transport::tcp);
    // The kernel sends nothing to loopback's broadcast address unless the socket has asked for that.
    const UdpPeer server{"127.255.255.255"};
    CHECK(Asker{network, server.local(), transport, 1}.wait(loop) == Kind::no_route);
}

TEST_CASE("the asker learns our address for each send, and what it returns is sent") {
    SECTION("over UDP") {
        EventLoop loop;
        SocketNetwork network{loop};
        const UdpPeer server{"127.0.0.9"};
        const Asker asker{network, server.local(), Transport::udp, 1};
        const auto query = server.receive(loop);
        CHECK(asker.sources == std::vector{query.from.address});
        CHECK(query.bytes == asker.sent);
    }
    SECTION("over a connection that has to be reopened") {
        TcpRig rig;
        rig.used_connection().close();
        const Asker asker = rig.ask(2);
        const Buffer query = rig.accept().receive(rig.loop);
        CHECK(asker.sources == std::vector(2, rig.server.address));
        CHECK(query == asker.sent);
        CHECK(query.size() == dns::Header::size + rig.server.address.bytes().size());
    }
}

TEST_CASE("sockets are bounded, and a cancelled request frees its own without a word") {
    EventLoop loop;
    SocketNetwork network{loop, {.udp_sockets = 1}};
    const UdpPeer server;
    Asker holder{network, server.local(), Transport::udp, 1};
    CHECK(Asker{network, server.local(), Transport::udp, 2}.wait(loop) == Kind::exhausted);
    holder.operation.reset();
    CHECK(Asker{network, server.local(), Transport::udp, 3, 5ms}.wait(loop) == Kind::timeout);
    CHECK(!holder.finished);
}

TEST_CASE("the limit on sockets may move while requests are under way") {
    EventLoop loop;
    SocketNetwork network{loop, {.udp_sockets = 1}};
    const UdpPeer server;
    Asker first{network, server.local(), Transport::udp, 1};
    network.set_limits({.udp_sockets = 2});
    Asker second{network, server.local(), Transport::udp, 2};
    network.set_limits({.udp_sockets = 1});
    for (Asker* asker : {&first, &second}) {
        CHECK(Asker{network, server.local(), Transport::udp, 3}.wait(loop) == Kind::exhausted);
        const auto query = server.receive(loop);
        server.send(query.bytes, query.from);
        CHECK(!asker->wait(loop));
    }
    CHECK(Asker{network, server.local(), Transport::udp, 4, 5ms}.wait(loop) == Kind::timeout);
}

TEST_CASE("requests share a connection and may be answered in any order") {
    TcpRig rig;
    TcpPeer peer = rig.used_connection();
    Asker first = rig.ask(2);
    Asker second = rig.ask(3);
    CHECK(id_of(peer.receive(rig.loop)) == 2);
    CHECK(id_of(peer.receive(rig.loop)) == 3);
    peer.send(rig.loop, framed({message(3)}));
    CHECK(!second.wait(rig.loop));
    CHECK(!first.finished);
    peer.send(rig.loop, framed({message(2)}));
    CHECK(!first.wait(rig.loop));
}

TEST_CASE("two requests with one ID go on different connections, up to the limit") {
    TcpRig rig{{.connections = 2}};
    const Asker first = rig.ask(5);
    Asker second = rig.ask(5);
    CHECK(rig.ask(5).wait(rig.loop) == Kind::exhausted);
    const TcpPeer silent = rig.accept();
    TcpPeer other = rig.accept();
    rig.echo(other);
    CHECK(!second.wait(rig.loop));
    CHECK(!first.finished);
}

TEST_CASE("with all connections in use, a server that hoards them or is silent makes way for another") {
    TcpRig rig;
    const Descriptor stalled = std::move(bind_tcp(endpoint("127.0.0.2"), 1).value()[0]);
    const auto ask_stalled = [&](std::size_t id) {
        return Asker{rig.network, local_endpoint(stalled.get()), Transport::tcp, id};
    };
    const auto is_answered = [&] {
        Asker asker = rig.ask(1);
        TcpPeer peer = rig.accept();
        rig.echo(peer);
        return !asker.wait(rig.loop);
    };
    SECTION("it has more than its share") {
        rig.network.set_limits({.streams = {.connections = 2, .silence = 1h}});
        Asker older = ask_stalled(5);
        const Asker newer = ask_stalled(5);
        CHECK(is_answered());
        CHECK(older.wait(rig.loop) == Kind::exhausted);
        CHECK(!newer.finished);
    }
    SECTION("it is silent, and its own further requests displace nothing") {
        rig.network.set_limits({.streams = {.connections = 1, .silence = 5ms}});
        Asker older = ask_stalled(5);
        run_for(rig.loop, 10ms);
        Asker newer = ask_stalled(6);
        run_for(rig.loop, 10ms);
        CHECK(!(older.finished || newer.finished));
        CHECK(is_answered());
        CHECK(older.wait(rig.loop) == Kind::exhausted);
        CHECK(newer.wait(rig.loop) == Kind::exhausted);
    }
    SECTION("it is neither, and keeps its connection") {
        rig.network.set_limits({.streams = {.connections = 1, .silence = 1h}});
        const Asker holder = ask_stalled(5);
        CHECK(rig.ask(1).wait(rig.loop) == Kind::exhausted);
        CHECK(!holder.finished);
    }
}

TEST_CASE("a used connection that turns out closed is reopened unseen, but a new one is not") {
    TcpRig rig;
    rig.used_connection().close();
    Asker asker = rig.ask(2);
    TcpPeer fresh = rig.accept();

    SECTION("the server answers") {
        rig.echo(fresh);
        CHECK(!asker.wait(rig.loop));
    }
    SECTION("the server hangs up again") {
        fresh.close();
        CHECK(asker.wait(rig.loop) == Kind::closed);
    }
}

TEST_CASE("a connection is closed when idle, and given up after a timeout") {
    SECTION("idle") {
        TcpRig rig{{.idle_time = 10ms}};
        TcpPeer peer = rig.used_connection();
        CHECK(run_until(rig.loop, [&] { return peer.has_ended(); }));
    }
    SECTION("timeout") {
        TcpRig rig{{.idle_time = 1h}};
        TcpPeer peer = rig.used_connection();
        CHECK(rig.ask(2, 10ms).wait(rig.loop) == Kind::timeout);
        CHECK(run_until(rig.loop, [&] { return peer.has_ended(); }));
        rig.used_connection();
    }
}

TEST_CASE("delayed actions run in order of time, unless they are destroyed first") {
    EventLoop loop;
    SocketNetwork network{loop};
    std::string order;
    std::unique_ptr<dns::Operation> cancelled;
    std::unique_ptr<dns::Operation> first = network.after(0ms, [&] {
        first.reset();
        cancelled.reset();
        order += 'a';
    });
    const auto last = network.after(200ms, [&] { order += 'c'; });
    const auto middle = network.after(1ms, [&] { order += 'b'; });
    cancelled = network.after(1ms, [&] { order += 'x'; });
    CHECK(order.empty());
    REQUIRE(run_until(loop, [&] { return order.size() == 3; }));
    CHECK(order == "abc");
}

TEST_CASE("the ALPN name dot is offered to a forwarder, and not to Redis") {
    TcpRig rig;
    const auto offers_dot = [&] {
        TcpPeer peer = rig.accept();
        constexpr std::size_t record_header_size = 5;
        REQUIRE(run_until(rig.loop, [&] {
            const bool has_ended = peer.has_ended();
            const dns::Bytes hello = dns::as_bytes(peer.unread());
            return !has_ended && hello.size() >= record_header_size &&
                   hello.size() >= record_header_size + dns::load_u16(&hello[3]);
        }));
        REQUIRE(peer.unread().contains("server.example"));
        using namespace std::string_view_literals;
        return peer.unread().contains("\0\x10\0\6\0\4\3dot"sv);  // the whole extension (RFC 7301 section 3.1)
    };

    SECTION("a forwarder") {
        rig.network.trust({{"", TlsTrust::load("").value()}});
        const dns::TlsIdentity identity{.name = "server.example"};
        Asker asker{rig.network, rig.server, Transport::tls, 1, 30s, &identity};
        CHECK(offers_dot());
    }
    SECTION("Redis") {
        RedisServer server{
            RedisTarget::load({.host = "127.0.0.1", .port = rig.server.port, .tls_name = "server.example"})};
        const RedisCache cache{rig.loop, server};
        CHECK(!offers_dot());
    }
}

TEST_CASE("a reload keeps the addresses that were found for Redis, unless its host or port has changed") {
    EventLoop loop;
    config::RedisSettings settings{.host = "localhost"};
    RedisServer server{RedisTarget::load(settings)};
    REQUIRE(server.destination().addresses.empty());
    server.look_up_again();
    REQUIRE(run_until(loop, [&] { return !server.destination().addresses.empty(); }));
    const std::string found = server.destination().addresses.front().text;

    settings.password = "new";
    server.configure(RedisTarget::load(settings));
    REQUIRE(server.destination().target->settings == settings);
    REQUIRE(!server.destination().addresses.empty());
    CHECK(server.destination().addresses.front().text == found);

    SECTION("another host") {
        settings.host = "redis.example";
    }
    SECTION("another port") {
        ++settings.port;
    }
    server.configure(RedisTarget::load(settings));
    CHECK(server.destination().addresses.empty());
}

}  // namespace graftd::daemon::test
