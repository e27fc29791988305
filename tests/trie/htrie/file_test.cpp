#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>

#include "tests/trie/htrie/support.hpp"
#include "trie/htrie/image.hpp"

using namespace graftd::trie;
using namespace graftd::trie::test;
using Catch::Matchers::StartsWith;
using htrie::Origin;
namespace fs = std::filesystem;

namespace {

constexpr Id saved_keys = 400;

struct Folder {
    Folder() {
        REQUIRE(mkdtemp(path.data()) != nullptr);
        options.file = path + "/facts";
    }
    ~Folder() { fs::remove_all(path); }

    template <typename Record = Large>
    void save() const {
        auto trie = must_open<Record>(options);
        {
            auto handle = trie.handle().value();
            for (Id key = 0; key < saved_keys + 50; ++key) REQUIRE(handle.assign(key, {key, key + 1}));
            handle.erase_if([](Id key, const Record&) { return key >= saved_keys; });
        }
        REQUIRE(trie.close());
    }

    [[nodiscard]] std::string read() const {
        std::string content(fs::file_size(options.file), '\0');
        std::ifstream{options.file}.read(content.data(), std::ssize(content));
        return content;
    }
    void write(const std::string& content) const { std::ofstream{options.file} << content; }

    // Whatever the origin, the trie is sound, and holds everything or nothing.
    template <typename Record = Large>
    [[nodiscard]] Origin reopen() const {
        auto trie = must_open<Record>(options);
        const bool restored = trie.origin() == Origin::restored;
        REQUIRE(must_pass_audit(trie).entries == (restored ? saved_keys : 0));
        trie.handle()->for_each([](Id key, const Record& record) {
            if (!record.is_whole(key) || record.value() != key + 1) FAIL("a record has changed");
        });
        return trie.origin();
    }

    std::string path = fs::temp_directory_path() / "htrie-XXXXXX";
    htrie::Options options = small_options();
};

// Makes writes past `bytes` fail, as on a full disk.
class FileSizeLimit {
public:
    explicit FileSizeLimit(rlim_t bytes) : handler_{std::signal(SIGXFSZ, SIG_IGN)} {
        getrlimit(RLIMIT_FSIZE, &before_);
        const rlimit limit{bytes, before_.rlim_max};
        setrlimit(RLIMIT_FSIZE, &limit);
    }
    ~FileSizeLimit() {
        setrlimit(RLIMIT_FSIZE, &before_);
        std::signal(SIGXFSZ, handler_);
    }

private:
    void (*handler_)(int);
    rlimit before_{};
};

}  // namespace

TEMPLATE_TEST_CASE("entries outlive a clean close", "[htrie][file]", Small, Large) {
    const Folder folder;
    CHECK(folder.reopen<TestType>() == Origin::created);
    folder.save<TestType>();
    CHECK(folder.reopen<TestType>() == Origin::restored);
    CHECK(folder.reopen<TestType>() == Origin::restored);
    CHECK(fs::file_size(folder.options.file) <= folder.options.memory);
    CHECK(fs::status(folder.options.file).permissions() == (fs::perms::owner_read | fs::perms::owner_write));

    auto trie = must_open<TestType>(folder.options);
    auto handle = trie.handle().value();
    for (Id key = 0; handle.assign(key, {key, 0}); ++key) {
    }
    CHECK(must_pass_audit(trie).entries == trie.capacity());
}

TEST_CASE_METHOD(Folder, "a file left by a crash is started afresh", "[htrie][file]") {
    save();
    std::string while_open;
    {
        const auto trie = must_open<Large>(options);
        while_open = read();
    }
    write(while_open);
    CHECK(reopen() == Origin::unclean);
    CHECK(htrie::was_discarded(Origin::unclean));
}

TEST_CASE_METHOD(Folder, "a file of the wrong length or kind is started afresh", "[htrie][file]") {
    save();
    const std::string good = read();
    for (const std::string& bad : {good.substr(0, 5), good.substr(0, good.size() / 2), good + "x",
                                   std::string(good.size(), '\0'), std::string(999, 'x')}) {
        write(bad);
        CHECK(reopen() == Origin::damaged);
    }
}

TEST_CASE_METHOD(Folder, "no flipped bit reaches a caller", "[htrie][file]") {
    save();
    const std::string good = read();
    const auto reopen_flipped = [&](std::size_t at) {
        std::string bad = good;
        bad[at] ^= 1;
        write(bad);
        return reopen();
    };
    constexpr std::size_t header_bytes = 112;
    for (std::size_t at = 0; at < header_bytes; at += 4) CHECK(htrie::was_discarded(reopen_flipped(at)));
    // A zero may lie in a block never used, which is never read.
    for (std::size_t at = htrie::header_size; at < good.size(); at += 3000) {
        const Origin origin = reopen_flipped(at);
        CHECK((origin == Origin::damaged || good[at] == 0));
    }
}

TEST_CASE_METHOD(Folder, "a wild offset under a good checksum is not followed", "[htrie][file]") {
    save();
    {
        htrie::File file{options.file};
        const auto layout = htrie::Layout::plan(sizeof(Id), sizeof(Large), options).value();
        const auto table = htrie::load_image(file, layout, options).value();
        table->root()[0] = GENERATE(0x7fffffffU, 0xffffffffU, htrie::bucket_flag, 0U);
        htrie::save_image(file, *table);
    }
    CHECK(reopen() == Origin::damaged);
}

TEST_CASE_METHOD(Folder, "a file from other settings is started afresh", "[htrie][file]") {
    save();
    SECTION("record") {
        CHECK(reopen<Small>() == Origin::incompatible);
    }
    SECTION("schema") {
        ++options.schema;
        CHECK(reopen() == Origin::incompatible);
    }
    SECTION("memory") {
        options.memory *= 2;
        CHECK(reopen() == Origin::incompatible);
    }
    SECTION("hash") {
        options.hash = poor_hash;
        CHECK(reopen() == Origin::incompatible);
    }
}

TEST_CASE_METHOD(Folder, "a file that cannot be used is named in the error", "[htrie][file]") {
    using Trie = HTrie<Id, Large>;
    const auto first = must_open<Large>(options);
    CHECK_THAT(Trie::open(options).error(), StartsWith("cannot lock " + options.file));
    options.file = path + "/missing/facts";
    CHECK_THAT(Trie::open(options).error(), StartsWith("cannot open " + options.file));
}

TEST_CASE_METHOD(Folder, "a disk without room is an error, not a signal", "[htrie][file]") {
    const auto without_room = [](const auto& action) {
        const FileSizeLimit limit{htrie::header_size + 1};
        return action();
    };
    const auto opened = without_room([&] { return HTrie<Id, Large>::open(options); });
    CHECK_THAT(opened.error(), StartsWith("cannot make room for " + options.file));

    save();
    auto trie = must_open<Large>(options);
    const auto closed = without_room([&] { return trie.close(); });
    CHECK_THAT(closed.error(), StartsWith("cannot write " + options.file));
    CHECK(reopen() == Origin::unclean);
}
