#include <sys/resource.h>

#include "daemon/net/listen/bind.hpp"
#include "daemon/net/listen/tcp_listener.hpp"
#include "daemon/net/listen/udp_listener.hpp"
#include "daemon/service/socket_budget.hpp"
#include "tests/daemon/support.hpp"
#include "tests/support/allocation_count.hpp"

namespace graftd::daemon::test {
namespace {

// What the third byte of a query asks the fake handler to do.
enum Treatment : std::uint8_t { echo, drop, later, at_once, huge, unsendable };

class FakeHandler final : public QueryHandler {
public:
    void answer(std::span<dns::Request> batch) override {
        largest_batch = std::max(largest_batch, batch.size());
        answered += batch.size();
        for (dns::Request& request : batch) {
            client = request.client;
            const std::uint8_t kind = request.message.size() > 2 ? request.message[2] : std::uint8_t{drop};
            request.action = kind == drop                       ? dns::Request::Action::drop
                             : kind == later || kind == at_once ? dns::Request::Action::resolve
                                                                : dns::Request::Action::reply;
            std::ranges::copy(request.message, request.buffer.begin());
            request.reply_size = kind == huge ? request.buffer.size() : request.message.size();
            // The kernel refuses a datagram by this size alone.
            if (kind == unsendable) request.reply_size = 2 * dns::max_message_size;
        }
    }

    void answer_later(const dns::Request& request, Completion done) override {
        if (request.message[2] == at_once) return done(request.message);
        pending.emplace_back(
            [done, reply = Buffer(request.message.begin(), request.message.end())] { done(reply); });
    }

    std::vector<std::function<void()>> pending;
    dns::Client client;
    std::size_t largest_batch = 0;
    std::size_t answered = 0;
};

struct UdpRig {
    explicit UdpRig(std::string_view address = "127.0.0.1") {
        auto sockets = bind_udp(endpoint(address), 1).value();
        server = local_endpoint(sockets[0].get());
        listener.emplace(loop, std::move(sockets[0]), handler, context);
    }

    EventLoop loop;
    FakeHandler handler;
    ListenerContext context;
    dns::Endpoint server;
    std::optional<UdpListener> listener;
    UdpPeer client;
};

struct TcpListenerRig {
    TcpListenerRig() {
        limits = SocketBudget::wanted_by({}).clients;
        auto sockets = bind_tcp(endpoint("127.0.0.1"), 1).value();
        server = local_endpoint(sockets[0].get());
        listener.emplace(loop, std::move(sockets[0]), sessions);
    }

    TcpPeer served_client(std::string_view from = "127.0.0.1") {
        TcpPeer client = TcpPeer::connect(server, from);
        client.send(loop, framed({message(1)}));
        REQUIRE(client.receive(loop) == message(1));
        return client;
    }
    bool closes(TcpPeer& client) {
        return run_until(loop, [&] { return client.has_ended(); });
    }
    bool holds(std::size_t queries) {
        return run_until(loop, [&] { return handler.pending.size() == queries; });
    }

    EventLoop loop;
    FakeHandler handler;
    ConnectionQuota quota;
    ListenerContext context;
    ConnectionLimits& limits = context.limits;
    Sessions sessions{loop, handler, quota, context};
    dns::Endpoint server;
    std::optional<TcpListener> listener;
};

}  // namespace

TEST_CASE("datagrams that have piled up are answered in full batches") {
    UdpRig rig;
    for (std::size_t id = 0; id < 100; ++id) rig.client.send(message(id), rig.server);
    for (std::size_t id = 0; id < 100; ++id) CHECK(rig.client.receive(rig.loop).bytes == message(id));
    CHECK(rig.handler.largest_batch == QueryHandler::max_batch);
    CHECK(rig.handler.client.endpoint == rig.client.local());
    CHECK(rig.handler.client.transport == dns::Transport::udp);
}

TEST_CASE("a datagram that is dropped, put off or unsendable costs the rest of its batch nothing") {
    UdpRig rig;
    for (const Treatment kind : {drop, later, unsendable, echo})
        rig.client.send(message(kind, kind), rig.server);
    CHECK(id_of(rig.client.receive(rig.loop).bytes) == echo);
    rig.handler.pending.at(0)();
    CHECK(id_of(rig.client.receive(rig.loop).bytes) == later);
}

TEST_CASE("on a wildcard socket a reply leaves from the address that was asked") {
    UdpRig rig{"0.0.0.0"};
    const dns::Endpoint first = endpoint("127.0.0.7", rig.server.port);
    const dns::Endpoint second = endpoint("127.0.0.8", rig.server.port);
    rig.client.send(message(1, later), first);
    REQUIRE(run_until(rig.loop, [&] { return !rig.handler.pending.empty(); }));
    rig.client.send(message(2), second);
    CHECK(rig.client.receive(rig.loop).from == second);
    rig.handler.pending[0]();
    CHECK(rig.client.receive(rig.loop).from == first);
}

TEST_CASE("waiting for, reading and answering datagrams allocates nothing") {
    UdpRig rig;
    const Buffer query = message(1);
    const Descriptor client = open_socket(rig.server.address, SOCK_DGRAM);
    const SocketAddress server{rig.server};

    // Each round wakes the loop afresh. The counts are taken inside it.
    constexpr std::size_t warm_up = 3;
    constexpr std::size_t rounds = 20;
    std::size_t round = 0;
    std::size_t before = 0;
    std::size_t after = 0;
    std::function<void()> step;
    Timer tick{rig.loop, [&step] { step(); }};
    step = [&] {
        if (++round == warm_up) before = graftd::test::allocation_count();
        after = graftd::test::allocation_count();
        if (round == rounds) return rig.loop.stop();
        ::sendto(client.get(), query.data(), query.size(), 0, server.get(), server.size());
        tick.start(2ms);
    };
    tick.start(1ms);
    rig.loop.run();
    CHECK(rig.handler.answered > warm_up);
    CHECK(before > 0);
    CHECK(after == before);
}

TEST_CASE("a second server cannot share a port, though the first one's own sockets do") {
    const auto bind = GENERATE(&bind_udp, &bind_tcp);
    const auto first = bind(endpoint("127.0.0.1"), 3, "server.listen", IfAbsent::fail).value();
    const dns::Endpoint taken = local_endpoint(first[0].get());
    CHECK(local_endpoint(first[2].get()) == taken);

    const auto second = bind(taken, GENERATE(1, 3), "server.listen", IfAbsent::fail);
    REQUIRE(!second);
    CHECK(second.error().code == std::errc::address_in_use);
    CHECK(second.error().message.contains("change server.listen"));
}

TEST_CASE("queries in one write and a query split across writes are all answered") {
    TcpListenerRig rig;
    TcpPeer client = TcpPeer::connect(rig.server);
    client.send(rig.loop, framed({message(1), message(9, drop), Buffer{}, message(2, at_once)}));
    CHECK(id_of(client.receive(rig.loop)) == 1);
    CHECK(id_of(client.receive(rig.loop)) == 2);

    for (const std::uint8_t byte : framed({message(3)})) {
        client.send(rig.loop, {&byte, 1});
        run_for(rig.loop, 1ms);
    }
    CHECK(id_of(client.receive(rig.loop)) == 3);

    const Buffer largest = message(4, echo, dns::max_message_size);
    client.send(rig.loop, framed({largest}));
    CHECK(client.receive(rig.loop) == largest);
    CHECK(rig.handler.client.transport == dns::Transport::tcp);
}

TEST_CASE("a slow answer does not hold up those behind it, and reaches a client that has finished sending") {
    TcpListenerRig rig;
    TcpPeer client = TcpPeer::connect(rig.server);
    client.send(rig.loop, framed({message(1, later), message(2)}));
    client.finish_sending();
    CHECK(id_of(client.receive(rig.loop)) == 2);
    run_for(rig.loop, 10ms);
    rig.handler.pending.at(0)();
    CHECK(id_of(client.receive(rig.loop)) == 1);
    CHECK(run_until(rig.loop, [&] { return rig.quota.connections() == 0; }));
}

TEST_CASE("a connection with its fill of queries in flight is not read until one ends") {
    TcpListenerRig rig;
    rig.limits.queries_in_flight = 2;
    TcpPeer client = TcpPeer::connect(rig.server);
    client.send(rig.loop, framed({message(1, later), message(2, later), message(3, later)}));
    REQUIRE(rig.holds(2));
    run_for(rig.loop, 10ms);
    CHECK(rig.handler.pending.size() == 2);
    rig.handler.pending[1]();
    CHECK(id_of(client.receive(rig.loop)) == 2);
    CHECK(rig.holds(3));
}

TEST_CASE("deep pipelines share what a reader may have in flight, and leave each connection a few") {
    TcpListenerRig rig;
    rig.limits.queries_in_flight_per_reader = 100;
    Buffer pipeline;
    for (std::size_t id = 0; id < 120; ++id) dns::append(pipeline, framed({message(id, later)}));
    TcpPeer first = rig.served_client();
    TcpPeer second = rig.served_client();
    first.send(rig.loop, pipeline);
    REQUIRE(rig.holds(100));
    second.send(rig.loop, pipeline);
    REQUIRE(rig.holds(100 + 32));

    for (std::size_t answered = 0; answered < 240; ++answered) {
        REQUIRE(run_until(rig.loop, [&] { return rig.handler.pending.size() > answered; }));
        rig.handler.pending[answered]();
    }
    for (std::size_t id = 0; id < 120; ++id) {
        CHECK(id_of(first.receive(rig.loop)) == id);
        CHECK(id_of(second.receive(rig.loop)) == id);
    }
}

TEST_CASE("late replies that come all at once count against the limit before any is sent") {
    TcpListenerRig rig;
    rig.limits.queued_bytes = 200'000;
    TcpPeer client = rig.served_client();
    for (std::size_t id = 0; id < 4; ++id) client.send(rig.loop, framed({message(id, later, 60'000)}));
    REQUIRE(rig.holds(4));
    rig.limits.idle_time = 1h;
    for (const auto& complete : rig.handler.pending) complete();
    CHECK(rig.closes(client));
}

TEST_CASE("an idle connection is closed, but not while it waits for an answer") {
    TcpListenerRig rig;
    rig.limits.idle_time = 100ms;
    TcpPeer waiting = TcpPeer::connect(rig.server);
    waiting.send(rig.loop, framed({message(1, later)}));
    REQUIRE(rig.holds(1));
    TcpPeer silent = TcpPeer::connect(rig.server);
    silent.send(rig.loop, Buffer{0});
    CHECK(rig.closes(silent));
    rig.handler.pending[0]();
    CHECK(id_of(waiting.receive(rig.loop)) == 1);
}

TEST_CASE("with no place left the longest idle connection makes way") {
    TcpListenerRig rig;
    rig.limits.connections = 3;
    rig.limits.connections_per_address = 2;
    TcpPeer stranger = rig.served_client("127.0.0.2");
    TcpPeer oldest = rig.served_client();
    TcpPeer newer = rig.served_client();

    SECTION("an address that has its share pushes out only its own") {
        const TcpPeer newest = rig.served_client();
        CHECK(rig.closes(oldest));
        CHECK(!stranger.has_ended());
    }
    SECTION("a new address pushes out anyone's") {
        const TcpPeer newest = rig.served_client("127.0.0.3");
        CHECK(rig.closes(stranger));
        CHECK(!oldest.has_ended());
    }
    CHECK(!newer.has_ended());
    CHECK(rig.quota.connections() <= 3);
}

TEST_CASE("with every place busy a new connection is closed at once") {
    TcpListenerRig rig;
    rig.limits.connections = 1;
    const TcpPeer busy = TcpPeer::connect(rig.server);
    busy.send(rig.loop, framed({message(1, later)}));
    REQUIRE(rig.holds(1));
    TcpPeer late = TcpPeer::connect(rig.server);
    CHECK(rig.closes(late));
}

TEST_CASE("a client that does not read its replies") {
    constexpr std::size_t queries = 400;  // far more bytes of replies than the kernel buffers
    Buffer flood;
    for (std::size_t id = 0; id < queries; ++id) dns::append(flood, framed({message(id, huge)}));

    SECTION("is not read either, delays nobody, and loses nothing") {
        TcpListenerRig rig;
        TcpPeer slow = TcpPeer::connect(rig.server);
        slow.send(rig.loop, flood);
        run_for(rig.loop, 50ms);
        rig.served_client();
        CHECK(rig.handler.answered < queries);
        for (std::size_t id = 0; id < queries; ++id) REQUIRE(id_of(slow.receive(rig.loop)) == id);
    }
    SECTION("is closed once too much is queued, and its answers may still come") {
        TcpListenerRig rig;
        rig.limits.queued_bytes = 1000;
        rig.limits.idle_time = 1h;
        const TcpPeer slow = TcpPeer::connect(rig.server);
        slow.send(rig.loop, framed({message(1, later)}));
        REQUIRE(rig.holds(1));
        slow.send(rig.loop, flood);
        CHECK(run_until(rig.loop, [&] { return rig.quota.connections() == 0; }));
        rig.handler.pending[0]();
        rig.served_client();
    }
}

TEST_CASE("a client that came while descriptors had run out is served afterwards") {
    TcpListenerRig rig;
    rig.served_client();  // so that the sanitizers, which need descriptors too, have seen every type
    REQUIRE(run_until(rig.loop, [&] { return rig.quota.connections() == 0; }));
    TcpPeer client = TcpPeer::connect(rig.server);
    client.send(rig.loop, framed({message(1)}));

    rlimit usual{};
    ::getrlimit(RLIMIT_NOFILE, &usual);
    const rlimit none{.rlim_cur = 0, .rlim_max = usual.rlim_max};
    ::setrlimit(RLIMIT_NOFILE, &none);
    run_for(rig.loop, 20ms);
    ::setrlimit(RLIMIT_NOFILE, &usual);

    CHECK(rig.quota.connections() == 0);
    CHECK(client.receive(rig.loop) == message(1));
}

TEST_CASE("when descriptors have run out, an idle connection is closed for a new one") {
    TcpListenerRig rig;
    rig.limits.idle_time = 1h;
    TcpPeer idle = rig.served_client();
    TcpPeer client = TcpPeer::connect(rig.server);
    client.send(rig.loop, framed({message(2)}));

    rlimit usual{};
    ::getrlimit(RLIMIT_NOFILE, &usual);
    const rlimit none{.rlim_cur = 0, .rlim_max = usual.rlim_max};
    ::setrlimit(RLIMIT_NOFILE, &none);
    const bool has_closed = run_until(rig.loop, [&] { return rig.quota.connections() == 0; });
    ::setrlimit(RLIMIT_NOFILE, &usual);

    CHECK(has_closed);
    CHECK(client.receive(rig.loop) == message(2));
}

}  // namespace graftd::daemon::test
