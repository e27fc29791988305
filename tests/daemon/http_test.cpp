#include "daemon/net/http/http_server.hpp"
#include "daemon/net/listen/bind.hpp"
#include "tests/daemon/support.hpp"

namespace graftd::daemon::test {
namespace {

// Each page is its own path.
struct HttpRig {
    HttpRig() {
        auto sockets = bind_tcp(endpoint("127.0.0.1"), 1).value();
        address = local_endpoint(sockets[0].get());
        server.emplace(loop, std::move(sockets[0]),
                       [](std::string_view path) { return Page{.body = std::string{path}}; });
    }

    // The server reads each piece apart from the next.
    std::string response_to(const std::vector<std::string>& pieces) {
        TcpPeer client = TcpPeer::connect(address);
        for (const std::string& piece : pieces) {
            client.send(loop, dns::as_bytes(piece));
            run_for(loop, 2ms);
        }
        client.finish_sending();
        REQUIRE(run_until(loop, [&] { return client.has_ended(); }));
        return std::string{client.unread()};
    }

    EventLoop loop;
    dns::Endpoint address;
    std::optional<HttpServer> server;
};

}  // namespace

TEST_CASE("a page comes with its header fields, and without its body for HEAD") {
    HttpRig rig;
    const std::string fields =
        " GMT\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Length: 5\r\nAllow: GET, HEAD\r\n"
        "X-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n";
    const std::string page = rig.response_to({"GET /pa", "ge?query HTTP/1.0\r\n", "\r\n"});
    CHECK(page.starts_with("HTTP/1.1 200 OK\r\nDate: "));
    CHECK(page.ends_with(fields + "/page"));
    CHECK(rig.response_to({"HEAD /page HTTP/1.1\r\n\r\n"}).ends_with(fields));
}

TEST_CASE("the limit on an HTTP request holds when it comes line by line") {
    HttpRig rig;
    const auto response_to_size = [&](std::size_t size) {
        const auto line = [](std::size_t length) { return "A: " + std::string(length - 5, 'a') + "\r\n"; };
        const std::string first = "GET / HTTP/1.1\r\n";
        return rig.response_to({first, line(3000), line(3000), line(size - first.size() - 6002), "\r\n"});
    };
    CHECK(response_to_size(HttpServer::max_request_size).starts_with("HTTP/1.1 200 "));
    CHECK(response_to_size(HttpServer::max_request_size + 1).starts_with("HTTP/1.1 431 "));
}

TEST_CASE("an HTTP request that is cut short gets no response") {
    HttpRig rig;
    CHECK(rig.response_to({}).empty());
    CHECK(rig.response_to({"GET / HTTP/1.1\r\n"}).empty());
}

TEST_CASE("the oldest HTTP connection is closed for one too many, and the rest with the server") {
    HttpRig rig;
    std::list<TcpPeer> clients;
    while (clients.size() <= HttpServer::max_connections) clients.push_back(TcpPeer::connect(rig.address));
    REQUIRE(run_until(rig.loop, [&] { return clients.front().has_ended(); }));
    CHECK(std::ranges::count_if(clients, &TcpPeer::has_ended) == 1);

    rig.server.reset();
    CHECK(run_until(rig.loop, [&] { return std::ranges::all_of(clients, &TcpPeer::has_ended); }));
    run_for(rig.loop, 2ms);  // the cancelled reads complete without their server
}

}  // namespace graftd::daemon::test
