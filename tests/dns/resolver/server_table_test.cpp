#include <cstring>

#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/world.hpp"

namespace graftd::dns::testing {
namespace {

struct StoringWorld : World {
    StoringWorld() { state_folder = folder.path(); }
    ~StoringWorld() { stop(); }

    ServerFacts leaf_facts() { return shared().servers.handle().facts(leaf); }

    const ScratchFolder folder;
    const Endpoint leaf{address_of(leaf_ip), 53};
};

TEST_CASE("what is known of servers outlives a restart, and a damaged file costs a warning") {
    StoringWorld world;
    world.ask("www.example.test.");
    world.stop();
    CHECK(world.leaf_facts().round_trip_us == 10'000);
    CHECK(world.log.empty());

    world.stop();
    write_file(world.folder.path() / "servers", as_bytes("rubbish"));
    CHECK(world.leaf_facts().round_trip_us == 0);
    CHECK_THAT(world.log.at(0), mentions("starting it afresh"));
}

TEST_CASE("a server's cookie is not sent with the client cookie of a later start") {
    StoringWorld world;
    world.server(leaf_ip).rewrite = [](const Asked& asked, Message& reply) {
        reply.cookie = asked.cookie;
        reply.cookie.resize(24, 0x5c);
    };
    world.ask("www.example.test.");
    world.stop();
    world.ask("mail.example.test.");
    CHECK(world.network.log.back().cookie.size() == client_cookie_size);
}

TEST_CASE("a server table of version 1 is carried over") {
    StoringWorld world;
    {
        using Key = std::array<std::uint16_t, 9>;  // the address, then the port
        Key key{};
        std::memcpy(key.data(), world.leaf.address.octets().data(), 16);
        key.back() = world.leaf.port;
        using Record = std::array<std::uint32_t, 16>;
        const auto now = static_cast<std::uint32_t>(world.network.clock.unix_time());
        const auto flags = std::bit_cast<std::uint32_t>(std::array<std::uint8_t, 4>{2, 1, 1, 8});
        auto table = trie::HTrie<Key, Record>::open(
            {.memory = 6 << 20, .file = world.folder.path() / "servers", .schema = 1});
        REQUIRE(table->handle()->assign(key, {now, 0, now - 3, now - 1, now, 42'000, 7'000, flags}));
    }
    for (int start = 0; start < 2; ++start) {
        const ServerFacts facts = world.leaf_facts();
        CHECK(facts.timeout() == 70ms);
        CHECK(facts.silence.timeouts == 2);
        CHECK(facts.lacks_edns);
        CHECK_FALSE(facts.mixed_case.is_usable());
        CHECK(world.log.empty());
        world.stop();
    }
}

}  // namespace
}  // namespace graftd::dns::testing
