// Views that reach different copies of one signed zone, through outages, reloads and restarts. Each copy has
// its own names and addresses, so every answer shows whose route it was learnt through.
#include "dns/resolver/remote_cache.hpp"
#include "dns/wire/format.hpp"
#include "tests/dns/simulation/chance.hpp"
#include "tests/dns/support/records.hpp"
#include "tests/dns/support/signer.hpp"
#include "tests/dns/support/world.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/scratch_folder.hpp"

namespace graftd::dns::simulation {
namespace {

using namespace testing;

constexpr unsigned copies = 3;  // the first is the public one
constexpr unsigned hosts = 6;
constexpr unsigned view_count = 4;

std::string server_of(unsigned copy) {
    return fmt::format("192.0.2.{}", 100 + copy);
}

bool has_host(unsigned copy, unsigned host) noexcept {
    return host % (copies + 1) != copy;
}

// How often the ways by which data could cross over were taken.
struct Coverage {
    std::uint64_t answers = 0, hits = 0, stale = 0, prefetches = 0, synthesised = 0, from_redis = 0,
                  restored = 0;
};

class FakeRedis final : public RemoteCache {
public:
    explicit FakeRedis(FakeNetwork& network) noexcept : network_{network} {}

    std::unique_ptr<Operation> get(std::string_view key, std::function<void(Bytes)> done) override {
        return network_.after(1ms,
                              [value = values_[std::string{key}], done = std::move(done)] { done(value); });
    }
    void put(std::string_view key, Bytes value, std::uint32_t /*ttl*/) override {
        values_[std::string{key}].assign(value.begin(), value.end());
    }

private:
    FakeNetwork& network_;
    std::map<std::string, Buffer> values_;
};

class SplitWorld : World {
public:
    SplitWorld(std::uint64_t seed, Coverage& coverage) : chance_{seed}, coverage_{coverage} {
        static const SigningKey key{"split.test.", "views"};
        static const auto zones = [] {
            std::vector<std::vector<RRset>> all;
            for (unsigned copy = 0; copy < copies; ++copy) {
                std::string text = fmt::format("$TTL 40\nns A {}\n", server_of(copy));
                for (unsigned host = 0; host < hosts; ++host)
                    text += has_host(copy, host) ? fmt::format("h{} A 10.{}.0.1\n", host, copy) : "";
                all.push_back(sign_zone(zone_records("split.test.", text), key));
            }
            return all;
        }();
        // far.test. has no route, but its server's address comes from whichever copy was asked.
        delegate(fmt::format("split NS ns.split\nns.split A {}", server_of(0)));
        server(root_ip).serve(".",
                              "@ NS ns.root\nns.root A 192.0.2.1\ntest NS ns.test.\nns.test. A "
                              "192.0.2.2\nfar NS ns.split.test.");
        for (unsigned copy = 0; copy < copies; ++copy)
            server(server_of(copy)).serve(zones[copy]).serve("far.", fmt::format("* 40 A 10.{}.0.1", copy));
        network.seed(seed);
        settings.resolver.validate = true;
        settings.trust_anchors = rrsets_of(key.ds());
        state_folder = folder_.path();
        remote_cache = chance_.percent(50) ? &redis_ : nullptr;
        choose_views();
        start();
    }
    ~SplitWorld() { stop(); }

    void run() {
        for (int step = 0; step < 150; ++step) {
            const unsigned kind = chance_.below(100);
            if (kind < 70) {
                ask_in(chance_.below(view_count + 1));
            } else if (kind < 92) {
                pass(chance_.one_of<Duration>({1ms, 15ms, 2s, 12s, 37s}));
            } else if (kind < 96) {
                network.is_down = !network.is_down && chance_.percent(60);
                may_fail_ = may_fail_ || network.is_down;
            } else if (kind < 98) {
                choose_views();
                shared().configure(settings);
            } else {
                restart();
            }
        }
        settle();
    }

private:
    struct Sent {
        std::string name;
        unsigned copy;
        bool exists;
        std::shared_ptr<const Answer> answer;
    };

    // The last view has a zone that delegates to the last copy, in place of a route.
    void choose_views() {
        settings.views.clear();
        for (unsigned view = 0; view < view_count; ++view) {
            ViewSettings& own = settings.views.emplace_back();
            own.name = fmt::format("v{}", view);
            own.clients = {Subnet::parse(fmt::format("127.0.{}.0/24", view)).value()};
            copy_of_[view] = view + 1 == view_count ? copies - 1 : chance_.below(copies);
            if (view + 1 == view_count) {
                own.zones = {{name_of("test."), own.name}};
            } else if (copy_of_[view] > 0 || chance_.percent(30)) {
                own.routes = {{.kind = Route::Kind::stub,
                               .zone = name_of("split.test."),
                               .servers = {{{address_of(server_of(copy_of_[view])), 53}}}}};
            }
        }
    }

    void start() {
        ViewData& last = shared().data_of(settings.views.back().name);
        const std::string text = fmt::format("split NS ns.split\nns.split A {}", server_of(copies - 1));
        shared().install_zone(build_zone(last.zones, zone_records("test.", text)), &last);
        coverage_.restored += shared().load_cache().value_or(0);
    }

    void restart() {
        settle();
        REQUIRE(shared().save_cache());
        stop();
        if (chance_.percent(50)) choose_views();
        if (chance_.percent(30)) std::filesystem::remove(state_folder / "cache");
        start();
    }

    void ask_in(unsigned view) {
        const unsigned host = chance_.below(hosts);
        const bool is_far = chance_.percent(30);
        const std::string name = fmt::format("h{}.{}", host, is_far ? "far." : "split.test.");
        const std::string client = fmt::format("127.0.{}.1", view);
        const How how{.from = client};
        sent_.push_back({name, copy_of_[view], is_far || has_host(copy_of_[view], host),
                         send(query_for(name, RrType::a, how), how)});
    }

    void settle() {
        pass(11s);
        for (const Sent& sent : std::exchange(sent_, {})) {
            CAPTURE(sent.name, sent.copy, sent.answer->why());
            REQUIRE(sent.answer->arrived);
            if (may_fail_ && sent.answer->rcode == Rcode::servfail) continue;
            REQUIRE(sent.answer->rcode == (sent.exists ? Rcode::noerror : Rcode::nxdomain));
            if (sent.exists)
                REQUIRE(sent.answer->lines() == Lines{fmt::format("{} A 10.{}.0.1", sent.name, sent.copy)});
            ++coverage_.answers;
        }
        const Counters& counters = engine().counters();
        coverage_.hits += counters.hits.value();
        coverage_.stale += counters.stale.value();
        coverage_.prefetches += counters.prefetches.value();
        coverage_.synthesised += counters.upstream.synthesised.value();
        coverage_.from_redis += counters.upstream.shared.value();
    }

    Chance chance_;
    Coverage& coverage_;
    test::ScratchFolder folder_;
    FakeRedis redis_{network};
    std::array<unsigned, view_count + 1> copy_of_{};  // the last is the top level's
    std::vector<Sent> sent_;
    bool may_fail_ = false;
};

TEST_CASE("nothing that was learnt through one view's routes reaches another") {
#ifdef NDEBUG
    constexpr std::uint64_t worlds = 300;
#else
    constexpr std::uint64_t worlds = 20;
#endif
    Coverage coverage;
    for (std::uint64_t seed = 1; seed <= worlds; ++seed) {
        CAPTURE(seed);
        SplitWorld{seed, coverage}.run();
    }
    for (const auto way : {&Coverage::answers, &Coverage::hits, &Coverage::stale, &Coverage::prefetches,
                           &Coverage::synthesised, &Coverage::from_redis, &Coverage::restored}) {
        CHECK(coverage.*way > 0);
    }
}

}  // namespace
}  // namespace graftd::dns::simulation
