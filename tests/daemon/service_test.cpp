#include "daemon/service/service.hpp"
#include "daemon/service/host_settings.hpp"

#include <future>

#include "daemon/control/commands/command.hpp"
#include "daemon/control/zone_files.hpp"
#include "tests/daemon/support.hpp"
#include "tests/support/scratch_folder.hpp"

namespace graftd::daemon::test {
namespace {

namespace json = boost::json;
using control::Refusal;
using graftd::test::ScratchFolder;

constexpr std::string_view apex_records = "$TTL 60\n@ SOA ns admin 7 1 1 1 1\n@ NS ns\nns A 192.0.2.1\n";

config::Settings settings_in(const ScratchFolder& folder) {
    config::Settings settings;
    settings.server = {.listen = {endpoint("127.0.0.1")},
                       .listen_is_default = false,
                       .threads = 2,
                       .state_dir = folder.path() / "state",
                       .control_socket = folder.path() / "control.sock"};
    settings.engine.resolver.root_hints = {endpoint("127.0.0.1").address};
    return settings;
}

struct Rig {
    json::object run(control::Request request) {
        text.clear();
        return commands::dispatch(service, request, [&](std::string_view piece) { text += piece; });
    }

    Refusal refusal(control::Request request) {
        try {
            run(std::move(request));
        } catch (const Refusal& refused) {
            return refused;
        }
        throw std::logic_error{"the request was carried out"};
    }

    control::Request load(const std::string& content) const {
        const std::string path = folder.write("main.zone", content);
        return {"zone load",
                {{"name", "example"}},
                control::gather_zone_files(control::to_name("example"), path).value()};
    }

    ScratchFolder folder;
    config::Settings settings = settings_in(folder);
    StartupResources resources = acquire_resources(settings.server);
    Service service{settings, resources};
    std::string text;
};

}  // namespace

TEST_CASE("a zone is loaded, replaced, listed, dumped and removed") {
    Rig rig;
    CHECK(!rig.run(rig.load(std::string{apex_records})).at("replaced").as_bool());
    const json::object loaded =
        rig.run(rig.load(std::string{apex_records} + "www A 192.0.2.2\nelse.where. A 192.0.2.3\n"));
    CHECK(loaded.at("replaced").as_bool());
    CHECK(loaded.at("records").to_number<int>() == 4);
    CHECK(loaded.at("warnings").as_array().size() == 1);
    CHECK(rig.run({"zone list"}).at("zones").as_array().size() == 1);
    CHECK(rig.run({"zone list", {{"all", true}}}).at("zones").as_array().size() > 1);

    rig.run({"zone dump", {{"name", "EXAMPLE."}}});
    CHECK(rig.text.ends_with("www.example.\t60\tIN\tA\t192.0.2.2\n"));

    CHECK(rig.run({"zone remove", {{"name", "example"}}}).at("serial").to_number<int>() == 7);
    CHECK(rig.refusal({"zone dump", {{"name", "example"}}}).code == Refusal::Code::not_found);
    CHECK(rig.refusal({"zone remove", {{"name", "localhost"}}}).message.contains("is built in"));
}

TEST_CASE("included files travel with the request, and a fault names the one that it is in") {
    Rig rig;
    rig.folder.write("a/hosts", "$INCLUDE more\n");
    rig.folder.write("a/more", "one A 192.0.2.11\n");
    rig.folder.write("b/hosts", "$include more\n");
    rig.folder.write("b/more", "two A 192.0.2.12\n");
    const std::string zone =
        std::string{apex_records} + "$INCLUDE a/hosts\n$INCLUDE b/hosts\n$INCLUDE a/more sub\n";
    control::Request request = rig.load(zone);
    CHECK(request.files.size() == 5);
    std::filesystem::remove(rig.folder.path() / "a/more");
    CHECK(rig.run(request).at("records").to_number<int>() == 6);

    request.files.back().content = "\ntwo A 192.0.2\n";
    const Refusal refused = rig.refusal(request);
    CHECK(refused.file == rig.folder.path() / "b/more");
    CHECK(refused.line == 2);
    CHECK(rig.run({"zone dump", {{"name", "example"}}}).at("records").to_number<int>() == 6);
}

TEST_CASE("the daemon opens no path that a client names") {
    Rig rig;
    const std::string path = rig.folder.write("secret", apex_records);
    const Refusal refused = rig.refusal({"zone load", {{"name", "example"}}, {{"sent", "$INCLUDE " + path}}});
    CHECK(refused.message.contains("not sent with the request"));
    CHECK(rig.refusal({"zone load", {{"name", "example"}}, {{"a", "$INCLUDE a"}}}).message.contains("loop"));
}

TEST_CASE("a command that is not quite right is refused, not guessed at") {
    Rig rig;
    for (const control::Request& request : std::vector<control::Request>{
             {"zone"},
             {"zone dump"},
             {"zone dump", {{"name", 5}}},
             {"zone dump", {{"name", "a..b"}}},
             {"zone load", {{"name", "example"}}},
             {"stats", {}, {{"file", ""}}},
             {"cache flush", {{"nmae", "example"}}},
             {"cache flush", {{"name", ""}}},
             {"cache flush", {{"tree", "yes"}}},
             {"explain", {{"name", "example"}, {"type", "AXFR"}}},
         }) {
        INFO(control::request_line(request));
        CHECK(rig.refusal(request).code == Refusal::Code::usage);
    }
}

TEST_CASE("a configured zone that cannot be read keeps the service from starting") {
    const ScratchFolder folder;
    config::Settings settings = settings_in(folder);
    settings.zones.push_back({control::to_name("example"), folder.write("bad.zone", "\nwww 60 A 1\n")});
    StartupResources resources = acquire_resources(settings.server);
    CHECK_THROWS_WITH(Service(settings, resources),
                      Catch::Matchers::StartsWith(settings.zones[0].file.string() + ":2: "));
}

TEST_CASE("a new list of zones changes nothing until it is committed") {
    Rig rig;
    Datasets<ZoneKind>& zones = rig.service.catalog().zones;
    const dns::Name apex = control::to_name("example");
    config::Settings settings = rig.settings;
    settings.zones.push_back({apex, rig.folder.write("good.zone", apex_records)});
    settings.zones.push_back({control::to_name("other"), rig.folder.write("bad.zone", "www 60 A 1\n")});
    CHECK(zones.prepare(settings.zones).error().text.contains("bad.zone:1: "));

    settings.zones.pop_back();
    auto plan = zones.prepare(settings.zones).value();
    CHECK(!rig.service.shared().zones.summary(apex));
    rig.run(rig.load(std::string{apex_records} + "www A 192.0.2.2\n"));
    const auto warnings = zones.commit_arrivals(plan);
    CHECK(zones.commit_departures(plan).empty());
    CHECK(warnings.at(0).contains("replaces the version that graftctl made"));
    CHECK(rig.service.shared().zones.summary(apex)->record_count == 3);
    plan = zones.prepare(settings.zones).value();
    CHECK(zones.commit_arrivals(plan).empty());
    CHECK(zones.commit_departures(plan).empty());
    CHECK(rig.run({"zone rollback", {{"name", "example"}}}).at("records").to_number<int>() == 4);
}

TEST_CASE("a large load holds up no change but one to its own zone, which then lands on top of it") {
    Rig rig;
    const auto run = [&](const control::Request& request) {
        control::Request own = request;
        return commands::dispatch(rig.service, own, [](std::string_view) {});
    };
    const auto update = [&](const std::string& zone) {
        return run({"zone update", {{"name", zone}}, {{"-", "add new 60 A 192.0.2.9"}}})
            .at("records")
            .to_number<int>();
    };
    run({"zone load", {{"name", "small"}}, {{"-", std::string{apex_records}}}});

    std::promise<void> parsing;
    std::promise<void> may_go_on;
    control::Request large{
        "zone load", {{"name", "large"}}, {{"-", std::string{apex_records} + std::string(4 << 20, '\n')}}};
    std::once_flag first;
    large.on_progress = [&](auto...) {
        std::call_once(first, [&] {
            parsing.set_value();
            may_go_on.get_future().wait();
        });
    };
    auto loading = std::async(std::launch::async, run, large);
    parsing.get_future().wait();

    auto on_top = std::async(std::launch::async, update, "large");
    const int small_records = update("small");
    const json::object list = run({"blocklist load", {{"name", "ads"}}, {{"-", "ads.example"}}});
    may_go_on.set_value();
    CHECK(small_records == 4);
    CHECK(list.at("rules").to_number<int>() == 1);
    CHECK(loading.get().at("records").to_number<int>() == 3);
    CHECK(on_top.get() == 4);
}

TEST_CASE("changes to several datasets at once all take effect") {
    constexpr int rounds = 10;
    Rig rig;
    const auto work = [&](const std::string& name) {
        const auto run = [&](control::Request request) {
            return commands::dispatch(rig.service, request, [](std::string_view) {});
        };
        run({"zone load", {{"name", name}}, {{"-", std::string{apex_records}}}});
        for (int round = 0; round < rounds; ++round) {
            run({"zone update", {{"name", name}}, {{"-", fmt::format("add n{} 60 TXT x", round)}}});
            run({"blocklist load", {{"name", name}}, {{"-", fmt::format("n{}.example", round)}}});
            run({"blocklist dump", {{"name", name}}});
            run({"zone diff", {{"name", "absent"}}, {{"-", std::string{apex_records}}}});
        }
        return run({"zone dump", {{"name", name}}}).at("records").to_number<int>();
    };
    std::vector<std::future<int>> clients;
    for (const std::string name : {"a", "b", "b.a"})
        clients.push_back(std::async(std::launch::async, work, name));
    for (std::future<int>& client : clients) CHECK(client.get() == 3 + rounds);
    CHECK(rig.run({"zone list"}).at("zones").as_array().size() == 3);
}

TEST_CASE("sockets are shared out so that they fit the limit on open files") {
    const std::size_t readers = GENERATE(1, 8);
    const std::size_t descriptors = GENERATE(256, 1024, 4096);
    SocketBudget budget = SocketBudget::wanted_by({});
    CHECK(!budget.shrink_to(1 << 20, readers, 2));
    CHECK(budget.clients.connections == config::SocketLimits{}.tcp_clients);
    CHECK(budget.shrink_to(descriptors, readers, 2));
    CHECK(budget.clients.connections +
              readers * (budget.upstream.udp_sockets + budget.upstream.streams.connections) <
          descriptors - 4 * readers);
    CHECK(budget.clients.connections > 1);
}

TEST_CASE("listening on every address makes the loopback one our own") {
    const std::vector listening{endpoint("0.0.0.0", 53)};
    const dns::Settings settings = HostSettings{{}, listening}.completed({});
    CHECK(std::ranges::count(settings.resolver.own_endpoints, endpoint("127.0.0.1", 53)) == 1);
}

}  // namespace graftd::daemon::test
