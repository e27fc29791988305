// A whole resolver on a fake Internet, with the test's thread as both reader and writer.
//
// The root is at root_ip, `test.` at tld_ip and `example.test.` at leaf_ip. Tests add and replace what they
// need.
#pragma once

#include "dns/engine/engine.hpp"
#include "dns/engine/shared.hpp"
#include "tests/dns/support/fake_network.hpp"

namespace graftd::dns::testing {

using namespace std::chrono_literals;
using Lines = std::vector<std::string>;

// The answer that most tests expect.
inline const Lines www{"www.example.test. A 192.0.2.80"};

inline constexpr std::string_view root_ip = "192.0.2.1";
inline constexpr std::string_view tld_ip = "192.0.2.2";
inline constexpr std::string_view leaf_ip = "192.0.2.3";

struct How {
    bool rd = true;
    bool dnssec_ok = false;
    bool cd = false;
    bool ad = true;
    bool edns = true;
    Transport transport = Transport::udp;
    std::string_view from = "127.0.0.1";
    Buffer cookie;
};

[[nodiscard]] Buffer query_for(std::string_view name, RrType type, const How& how = {});

struct Answer : Message {
    bool arrived = false;
    Duration took{};
    Buffer wire;

    [[nodiscard]] Lines lines() const { return lines_of(answer); }
    [[nodiscard]] bool is_secure() const noexcept { return header.has(Flag::ad); }
    [[nodiscard]] std::optional<Ede> ede() const;
    [[nodiscard]] std::string why() const;
};

class World {
public:
    World();

    [[nodiscard]] FakeServer& server(std::string_view address) { return network.server(address); }
    // Adds lines to `test.`.
    void delegate(std::string_view lines);
    void route(Route::Kind kind, std::string_view zone, std::initializer_list<std::string_view> servers);
    void load_zone(std::string_view apex, std::string_view text);

    // Waits for the answer, and then lets the writer catch up.
    Answer ask(std::string_view name, RrType type = RrType::a, const How& how = {});
    // The answer fills in as time passes.
    std::shared_ptr<const Answer> send(Bytes query, const How& how = {});
    void pass(Duration time);
    [[nodiscard]] std::string explain(std::string_view name, RrType type = RrType::a);

    [[nodiscard]] std::size_t queries() const noexcept { return network.log.size(); }
    [[nodiscard]] std::size_t queries_to(std::string_view address) const;
    // "www.example.test. A", in lower case and in order.
    [[nodiscard]] Lines questions_to(std::string_view address) const;

    // These start the resolver if it is not running.
    [[nodiscard]] Shared& shared();
    [[nodiscard]] Engine& engine();
    void stop();

    FakeNetwork network;
    Settings settings;  // read at the start; after that, pass them to Shared::configure()
    std::filesystem::path state_folder;
    RemoteCache* remote_cache = nullptr;  // read at the start
    Lines log;

private:
    std::string tld_text_;
    std::unique_ptr<Shared> shared_;
    std::unique_ptr<Engine> engine_;
};

}  // namespace graftd::dns::testing
