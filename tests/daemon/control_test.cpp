#include <sys/socket.h>

#include "daemon/control/client.hpp"
#include "daemon/control/server.hpp"
#include "daemon/net/loop/loop_thread.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/scratch_folder.hpp"

namespace graftd::daemon::control {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using Code = Refusal::Code;
using graftd::test::ScratchFolder;

std::expected<Request, Refusal> parse(std::string_view bytes, std::size_t piece = 4096) {
    Input input{[&](std::span<char> into) -> std::expected<std::size_t, std::string> {
        if (bytes.empty()) return std::unexpected("the input ended");
        const std::size_t size = bytes.copy(into.data(), std::min(into.size(), piece));
        bytes.remove_prefix(size);
        return size;
    }};
    return read_request(input);
}

void ignore_text(std::string_view /*text*/) {}

struct ControlRig {
    explicit ControlRig(const ServerLimits& limits = {}, const fs::path& name = "control.sock")
        : path{folder.path() / name} {
        server.emplace(thread.loop(), SocketFile::make(path).value(),
                       std::bind_front(&ControlRig::handle, this), limits);
        thread.start();
    }
    ~ControlRig() { thread.stop(); }

    json::object handle(Request& request, const TextSink& print) {
        ++handled;
        if (request.command == "refuse") throw Refusal{Code::input, "a.zone:3: bad", "a.zone", 3};
        for (const File& file : request.files) print(file.content);
        return request.arguments;
    }

    ScratchFolder folder;
    fs::path path;
    std::atomic<int> handled = 0;
    LoopThread thread{"test"};
    std::optional<Server> server;
};

Outcome reply_on(const Descriptor& socket) {
    Input input = Channel{socket.get(), {20s, 20s}}.input();
    return read_reply(input, ignore_text);
}

}  // namespace

TEST_CASE("a request is read whole however it is cut up, and never from a part of it") {
    const Request sent{.command = "zone load",
                       .arguments = {{"name", "example."}},
                       .files = {{"a", std::string{"one\n\0\xff", 6}}, {"empty", ""}, {"b", "two"}}};
    const std::string wire = request_line(sent) + sent.files[0].content + sent.files[2].content;

    const Request read = parse(wire, GENERATE(1, 7, 4096)).value();
    CHECK(read.command == sent.command);
    CHECK((read.arguments == sent.arguments));
    CHECK(std::ranges::equal(read.files, sent.files, {}, &File::name, &File::name));
    CHECK(std::ranges::equal(read.files, sent.files, {}, &File::content, &File::content));
    for (std::size_t size = 0; size < wire.size(); ++size) REQUIRE(!parse(wire.substr(0, size)));
}

TEST_CASE("a malformed request is refused with its cause") {
    const std::string files = R"({"version":1,"command":"x","files":)";
    const auto [line, cause] = GENERATE_COPY(table<std::string, std::string>({
        {"status", "not valid JSON"},
        {"[1]", "not a JSON object"},
        {std::string(1000, '['), "not valid JSON"},
        {std::string(max_line_size + 1, ' '), "longer than"},
        {R"({"command":"status"})", R"(send "version":1)"},
        {R"({"version":2,"command":"status"})", "speaks control protocol 1"},
        {R"({"version":1,"command":5})", R"(no "command")"},
        {files + "3}", "must be a list"},
        {files + R"([{"name":"a","size":-1}]})", "needs a"},
        {files + R"([{"name":"a","size":1073741824},{"name":"b","size":1}]})", "more than the limit"},
        {files + R"([{"name":"\u001b","size":5}]})", "\\027: the input ended after 0 of 5 bytes"},
    }));
    const auto request = parse(line + '\n');
    REQUIRE(!request);
    INFO(request.error().message);
    CHECK(request.error().message.contains(cause));
}

TEST_CASE("a client gets a command's text and result, or its refusal") {
    const ControlRig rig{
        {}, GENERATE(fs::path{"control.sock"}, fs::path{std::string(200, 'd')} / "control.sock")};
    CHECK(fs::status(rig.path).permissions() == (fs::perms::owner_read | fs::perms::owner_write));

    const Request request{"echo", {{"tree", true}}, {{"big", std::string(3 * max_line_size, '"')}}};
    std::string text;
    const Outcome echoed = ask(rig.path, request, [&](std::string_view piece) { text += piece; });
    CHECK((echoed.value() == request.arguments));
    CHECK((text == request.files[0].content));

    const Outcome refused = ask(rig.path, {"refuse"}, ignore_text);
    REQUIRE(!refused);
    CHECK(refused.error().code == Code::input);
    CHECK(refused.error().file == "a.zone");
    CHECK(refused.error().line == 3);
}

TEST_CASE("a client that dies or stalls half-way has nothing carried out") {
    const ControlRig rig{{.request = {.silence = 100ms, .total = 20s}}};
    const Descriptor socket = connect_to(rig.path).value();
    std::ignore = Channel{socket.get(), {}}.write(request_line({"echo", {}, {{"a", "whole"}}}) + "who");
    if (GENERATE(true, false)) ::shutdown(socket.get(), SHUT_WR);

    const Outcome outcome = reply_on(socket);
    REQUIRE(!outcome);
    CHECK(outcome.error().code == Code::protocol);
    CHECK(rig.handled == 0);
}

TEST_CASE("silent clients delay neither others nor the end, and their number is bounded") {
    const ControlRig rig{{.clients = 2, .request = {1h, 1h}}};
    const Descriptor first = connect_to(rig.path).value();
    SECTION("with room") {
        CHECK(ask(rig.path, {"echo"}, ignore_text).has_value());
    }
    SECTION("without") {
        const Descriptor second = connect_to(rig.path).value();
        CHECK(ask(rig.path, {"echo"}, ignore_text).error().code == Code::busy);
    }
}

TEST_CASE("a live socket or a file is never replaced, but a dead socket is") {
    const ScratchFolder folder;
    const fs::path path = folder.path() / "control.sock";
    {
        const auto live = listen_at(path);
        CHECK(SocketFile::make(path).error().contains("another graftd is using it"));
    }
    CHECK(fs::exists(path));
    CHECK(SocketFile::make(path).has_value());
    CHECK(!fs::exists(path));
    CHECK(SocketFile::make(folder.write("notes", "mine")).error().contains("in the way"));
    CHECK(ask(path, {"status"}, ignore_text).error().message.contains("is it running?"));
}

}  // namespace graftd::daemon::control
