#include "dns/store/state_file.hpp"

#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/records.hpp"

namespace graftd::dns::testing {
namespace {

constexpr StateFormat format{"test", 2};
using Payloads = std::vector<std::string>;

Stored<void> save(const std::filesystem::path& path, const Payloads& payloads, StateFormat as = format) {
    StateWriter writer{path, as};
    for (const std::string& payload : payloads) writer.write(as_bytes(payload));
    return writer.commit();
}

Stored<Payloads> load(const std::filesystem::path& path) {
    auto reader = StateReader::open(path, format);
    if (!reader) return std::unexpected(reader.error());
    for (Payloads payloads;;) {
        const auto payload = reader->next();
        if (!payload) return std::unexpected(payload.error());
        if (payload->empty()) return payloads;
        payloads.emplace_back(as_text(*payload));
    }
}

TEST_CASE("a state file reads back, and every change to its bytes is noticed") {
    const ScratchFolder folder;
    const auto path = folder.path() / "state";
    REQUIRE(save(path, {"one", "", "three"}));
    CHECK(load(path).value() == Payloads{"one", "three"});

    const Buffer sound = read_file(path);
    for (std::size_t at = 0; at < sound.size(); ++at) {
        CAPTURE(at);
        Buffer flipped = sound;
        flipped[at] ^= 0x02;
        write_file(path, flipped);
        CHECK_FALSE(load(path));
        write_file(path, Bytes{sound}.first(at));
        CHECK(load(path).error().kind == StoreError::Kind::damaged);
    }
}

TEST_CASE("a file that is missing, of another kind or too new says so") {
    const ScratchFolder folder;
    const auto path = folder.path() / "state";
    CHECK(load(path).error().kind == StoreError::Kind::missing);
    REQUIRE(save(path, {"x"}, {"other", 2}));
    CHECK_THAT(load(path).error().text, mentions("not a graftd test file"));
    REQUIRE(save(path, {"x"}, {"test", 3}));
    CHECK(load(path).error().kind == StoreError::Kind::too_new);
    REQUIRE(save(path, {"x"}, {"test", 1}));
    CHECK(StateReader::open(path, format)->version() == 1);
}

TEST_CASE("a write that fails or is abandoned leaves the old file alone") {
    const ScratchFolder folder;
    const auto path = folder.path() / "state";
    REQUIRE(save(path, {"old"}));
    SECTION("abandoned") {
        StateWriter{path, format}.write(as_bytes("new"));
    }
    SECTION("on a full disk") {
        std::filesystem::create_symlink("/dev/full", folder.path() / "state.new");
        CHECK_THAT(save(path, {"new"}).error().text, mentions("No space left"));
    }
    CHECK(load(path).value() == Payloads{"old"});
    CHECK(std::distance(std::filesystem::directory_iterator{folder.path()}, {}) == 1);
}

}  // namespace
}  // namespace graftd::dns::testing
