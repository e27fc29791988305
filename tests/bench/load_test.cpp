// A benchmark that took a wrong answer for a right one would reward the fastest way to be wrong.
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <functional>
#include <utility>

#include "dns/wire/message_writer.hpp"
#include "tests/bench/load/run.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/support/catch.hpp"

namespace graftd::bench {
namespace {

using namespace dns;
using namespace std::chrono_literals;

QuestionList list_of(std::string_view lines) {
    const auto path =
        std::filesystem::temp_directory_path() / ("graftd-questions-" + std::to_string(getpid()));
    std::ofstream{path} << lines;
    const std::shared_ptr<void> remover{nullptr, [&](void*) { std::filesystem::remove(path); }};
    return QuestionList{path};
}

Name name(std::string_view text) {
    return Name::parse(text).value();
}

RRset record(std::string_view owner, RrType type, Bytes rdata) {
    RRset rrset{name(owner), type};
    append_rdata(rrset.packed_records, rdata);
    return rrset;
}

RRset address(std::string_view owner, std::uint8_t last) {
    return record(owner, RrType::a, Buffer{192, 0, 2, last});
}

RRset alias(std::string_view owner, std::string_view target) {
    return record(owner, RrType::cname, name(target).wire());
}

Header reply_header(Rcode rcode = Rcode::noerror, Flag flag = Flag::ra) {
    Header header;
    header.set(Flag::qr);
    header.set(flag);
    header.set(rcode);
    return header;
}

Buffer reply(const std::vector<RRset>& answer, Header header = reply_header(),
             std::string_view asked = "a.test") {
    Buffer buffer(plain_udp_size);
    const Name question = name(asked);
    MessageWriter writer{buffer, header};
    writer.add_question(question, RrType::a);
    for (const RRset& rrset : answer) REQUIRE(writer.add(Section::answer, rrset.view(), true));
    buffer.resize(writer.size());
    return buffer;
}

// Answers the nth query with what `serve(n)` gives, unless that is empty.
class FakeServer final : public Transport {
public:
    explicit FakeServer(std::function<Buffer(std::size_t)> serve) : serve_{std::move(serve)} {}

    void send(std::span<const Outgoing> queries) override {
        for (const Outgoing& query : queries) {
            Buffer message = serve_(asked_++);
            if (message.empty()) continue;
            store_u16(message.data(), query.id);
            waiting_.push_back(std::move(message));
        }
    }
    std::span<const Incoming> receive() override {
        delivered_ = std::exchange(waiting_, {});
        replies_.clear();
        for (const Buffer& message : delivered_) replies_.push_back({message, Clock::now()});
        return replies_;
    }
    void wait(std::chrono::nanoseconds) override {}

private:
    std::function<Buffer(std::size_t)> serve_;
    std::size_t asked_ = 0;
    std::vector<Buffer> waiting_;
    std::vector<Buffer> delivered_;
    std::vector<Incoming> replies_;
};

constexpr std::string_view plain_line = "a.test A plain 0 c0000201 c0000202\n";

QuestionList copies(std::size_t count) {
    std::string lines;
    while (count-- > 0) lines += plain_line;
    return list_of(lines);
}

TEST_CASE("a reply is right only with the expected record at the end of its chain") {
    const auto list = list_of(plain_line);
    const auto question = list[0];

    CHECK(question.judge(reply({address("a.test", 1)})) == Verdict::right);
    CHECK(question.judge(reply({alias("a.test", "b.test"), address("b.test", 1)})) == Verdict::right);
    CHECK(question.judge(reply({address("a.test", 2)})) == Verdict::newer);

    CHECK(question.judge(reply({address("a.test", 3)})) == Verdict::wrong);
    CHECK(question.judge(reply({})) == Verdict::wrong);
    CHECK(question.judge(reply({address("b.test", 1)})) == Verdict::wrong);
    CHECK(question.judge(reply({alias("a.test", "b.test"), address("c.test", 1)})) == Verdict::wrong);
    CHECK(question.judge(reply({address("a.test", 1), address("a.test", 2)})) == Verdict::wrong);
    CHECK(question.judge(reply({address("a.test", 1)}, reply_header(Rcode::nxdomain))) == Verdict::wrong);
    CHECK(question.judge(reply({address("a.test", 1)}, reply_header({}, Flag::tc))) == Verdict::wrong);

    CHECK(question.judge(reply({}, reply_header(Rcode::servfail))) == Verdict::failed);
    CHECK(question.judge(reply({address("b.test", 1)}, reply_header(), "b.test")) == Verdict::unrelated);
    CHECK(question.judge(question.query) == Verdict::unrelated);

    const Buffer whole = reply({address("a.test", 1)});
    for (std::size_t size = 0; size < whole.size(); ++size) {
        CHECK(question.judge(Bytes{whole}.first(size)) != Verdict::right);
    }
}

TEST_CASE("a secure answer needs both AD and a signature") {
    const auto list = list_of("a.test A secure 0 c0000201 -\n");
    RRset with_signature = address("a.test", 1);
    append_rdata(with_signature.packed_signatures, Buffer(20));
    const Header authenticated = reply_header({}, Flag::ad);

    CHECK(list[0].judge(reply({with_signature}, authenticated)) == Verdict::right);
    CHECK(list[0].judge(reply({with_signature})) == Verdict::wrong);
    CHECK(list[0].judge(reply({address("a.test", 1)}, authenticated)) == Verdict::wrong);
}

TEST_CASE("a bad list of questions is refused with its line") {
    CHECK_THROWS_WITH(list_of("a.test A plain 0 - -\na.test A plain 0 zz -\n"),
                      testing::mentions(":2: bad number"));
    CHECK_THROWS_WITH(list_of("a.test A plain\n"), testing::mentions(":1: a field is missing"));
    CHECK_THROWS_WITH(list_of(""), testing::mentions("no questions"));
}

TEST_CASE("every query of a run is counted as right, failed, wrong or lost") {
    const std::vector replies{reply({address("a.test", 1)}), reply({address("a.test", 2)}),
                              reply({address("a.test", 3)}), reply({}, reply_header(Rcode::refused)),
                              Buffer{}};
    FakeServer server{[&](std::size_t nth) { return replies[nth % replies.size()]; }};
    const Plan plan{.questions = copies(100), .duration = 1h, .timeout = 1ms, .window = 32};

    const Outcome outcome = run(plan, server, false);
    CHECK(outcome.questions.sent == 100);
    CHECK(outcome.questions.right == 40);
    CHECK(outcome.questions.newer == 20);
    CHECK(outcome.questions.wrong == 20);
    CHECK(outcome.questions.failed == 20);
    CHECK(outcome.questions.lost == 20);
    CHECK(outcome.first_fault == "a.test. A: NOERROR");
}

TEST_CASE("one-off questions take their share of a run, which ends with the last of them") {
    FakeServer server{[](std::size_t) { return reply({address("a.test", 1)}); }};
    const Plan plan{.questions = copies(1),
                    .order = Order::zipf,
                    .one_offs = copies(10),
                    .one_off_percent = 10,
                    .duration = 1h,
                    .timeout = 1h,
                    .window = 8};

    const Outcome outcome = run(plan, server, false);
    CHECK(outcome.one_offs.right == 10);
    CHECK(outcome.questions.right == 90);
}

}  // namespace
}  // namespace graftd::bench
