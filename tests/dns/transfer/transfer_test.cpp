// Both ends are ours here. tests/integration/test_secondary.py holds them to BIND, Knot DNS and dnspython.
#include "dns/transfer/transfer.hpp"

#include "dns/dnssec/keyring.hpp"
#include "dns/text/record_text.hpp"
#include "dns/transfer/schedule.hpp"
#include "dns/wire/message_writer.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/support/catch.hpp"

namespace graftd::dns {
namespace {

using testing::mentions;
using Lines = std::vector<std::string>;

constexpr std::uint16_t id = 77;
constexpr std::int64_t now = 1'700'000'000;
const Name apex = *Name::parse("example.");
const auto key =
    std::make_shared<const TsigKey>(*Name::parse("xfer."), TsigAlgorithm::hmac_sha256, Buffer(32, 1));

std::string soa(std::uint32_t serial) {
    return "@ SOA ns admin " + std::to_string(serial) + " 60 10 600 5";
}

Buffer message_of(const Lines& answer) {
    Buffer wire(edns_udp_size);
    Header header{.id = id};
    header.set(Flag::qr);
    header.set(Flag::aa);
    MessageWriter writer{wire, header};
    std::vector<RRset> rrsets;
    for (const std::string& line : answer) {
        const Record record = parse_record(line, apex, 60).value();
        append_rdata(rrsets.emplace_back(record.owner, record.type, record.ttl).packed_records, record.rdata);
    }
    for (const RRset& rrset : rrsets) REQUIRE(writer.add(Section::answer, rrset.view(), false));
    wire.resize(writer.size());
    return wire;
}

// Writes down what it is sent, as "whole +1 +a" or "changes -1 -a +2": serials and first labels.
struct Recorder final : Receiver {
    struct Stage final : Staging {
        explicit Stage(std::string& into) : story{into} {}
        OrCause<> add(const RecordView& record) override { return note(" +", record); }
        OrCause<> remove(const RecordView& record) override { return note(" -", record); }
        OrCause<> commit() override { return {}; }
        OrCause<> note(std::string_view sign, const RecordView& record) {
            story += sign;
            story += record.type == RrType::soa ? std::to_string(SoaView{record.rdata}.serial())
                                                : std::string{as_text(record.owner.first_label())};
            return {};
        }
        std::string& story;
    };

    std::optional<HeldCopy> held() override { return std::nullopt; }
    std::unique_ptr<Staging> stage_whole() override { return std::make_unique<Stage>(story = "whole"); }
    std::unique_ptr<Staging> stage_changes() override {
        return takes_changes ? std::make_unique<Stage>(story = "changes") : nullptr;
    }
    void confirm() override {}
    void expire() override {}

    bool takes_changes = true;
    std::string story;
};

// What the receiver ends up with, or else what went wrong.
std::string receive(const std::vector<Lines>& messages, TransferRequest request) {
    Recorder recorder;
    request.apex = apex;
    request.id = id;
    Transfer transfer{request, recorder};
    for (const Lines& lines : messages) {
        if (const auto read = transfer.read(message_of(lines), now); !read) return read.error();
    }
    if (!transfer.is_complete()) return "unfinished";
    return transfer.take_result().staging ? recorder.story : "nothing new";
}

std::string axfr(const std::vector<Lines>& messages, const TransferLimits& limits = {}) {
    return receive(messages, {.type = RrType::axfr, .limits = limits});
}

std::string ixfr(std::uint32_t held, const Lines& records, const TransferLimits& limits = {}) {
    return receive({records}, {.type = RrType::ixfr, .held_serial = held, .limits = limits});
}

const std::string a = "a A 192.0.2.1";
const std::string b = "b A 192.0.2.2";

TEST_CASE("a whole zone lies between two copies of its SOA, however it is cut into messages") {
    CHECK(axfr({{soa(1), a, b, soa(1)}}) == "whole +1 +a +b");
    CHECK(axfr({{soa(1)}, {a}, {b}, {soa(1)}}) == "whole +1 +a +b");
    CHECK(axfr({{soa(1), "a.other. A 192.0.2.9", b, soa(1)}}) == "whole +1 +b");
    CHECK(axfr({{soa(1), a}}) == "unfinished");
    CHECK_THAT(axfr({{a, soa(1)}}), mentions("begins with a.example. A"));
    CHECK_THAT(axfr({{soa(1), a, soa(2)}}), mentions("closing SOA differs"));
    CHECK_THAT(axfr({{soa(1), a, soa(1), b}}), mentions("after the closing SOA"));
    CHECK_THAT(axfr({{soa(1)}, {}}), mentions("no records"));
}

TEST_CASE("IXFR brings an unbroken chain of changes, a whole zone, or nothing") {
    CHECK(ixfr(1, {soa(3), soa(1), a, soa(2), b, soa(2), soa(3), a, soa(3)}) ==
          "changes -1 -a +2 +b -2 +3 +a");
    CHECK(ixfr(0xffffffff, {soa(1), soa(0xffffffff), soa(1), soa(1)}) == "changes -4294967295 +1");
    CHECK(ixfr(1, {soa(3), a, soa(3)}) == "whole +3 +a");
    CHECK(ixfr(3, {soa(3)}) == "nothing new");
    CHECK(ixfr(4, {soa(3), a, soa(3)}) == "nothing new");
    CHECK_THAT(ixfr(1, {soa(3), soa(2), soa(3), soa(3)}), mentions("from serial 2, not from 1"));
    CHECK_THAT(ixfr(1, {soa(4), soa(1), soa(2), soa(3), soa(4), soa(4)}), mentions("not from 2"));
    CHECK_THAT(ixfr(1, {soa(3), soa(1), soa(2), soa(3)}), mentions("not from 2"));
    CHECK_THAT(ixfr(2, {soa(3), soa(2), soa(1)}), mentions("no later"));
}

TEST_CASE("changes are asked for only if there is a copy, and the receiver takes them") {
    Recorder recorder;
    CHECK(Transfer({.type = RrType::ixfr, .held_serial = 1}, recorder).type() == RrType::ixfr);
    CHECK(Transfer({.type = RrType::ixfr}, recorder).type() == RrType::axfr);
    recorder.takes_changes = false;
    CHECK(Transfer({.type = RrType::ixfr, .held_serial = 1}, recorder).type() == RrType::axfr);
}

TEST_CASE("an oversized transfer is refused at the record that is too much") {
    CHECK(axfr({{soa(1), a, soa(1)}}, {.records = 3}) == "whole +1 +a");
    CHECK(axfr({{soa(1), a, b, a}}, {.records = 3}) == "it is over the limit of 3 records");
    CHECK(axfr({{soa(1), a, b, a, b}}, {.bytes = 100}) == "it is over the limit of 100 bytes");
    CHECK_THAT(axfr({{soa(1), "x. A 192.0.2.1", "y. A 192.0.2.1"}}, {.records = 2}),
               mentions("over the limit"));
    CHECK_THAT(ixfr(1, {soa(2), soa(1), a, b}, {.changed_records = 3}), mentions("limit of 3 records"));
    CHECK(ixfr(1, {soa(2), a, b, soa(2)}, {.changed_records = 3}) == "whole +2 +a +b");
}

struct SignedTransfer {
    SignedTransfer() {
        const Buffer query = transfer.make_query(now);
        REQUIRE(primary.verify(query, TsigRecord::find(query).value().value(), now) == TsigError::none);
    }
    Buffer signed_message(const Lines& lines, std::int64_t time = now) {
        Buffer message = message_of(lines);
        primary.sign(message, time);
        return message;
    }
    std::string read(const Buffer& message) {
        const auto read = transfer.read(message, now);
        return read ? "ok" : read.error();
    }
    std::string read_unsigned(const Lines& lines) {
        std::ignore = primary.pass_unsigned(message_of(lines));
        return read(message_of(lines));
    }

    Recorder recorder;
    Transfer transfer{{.apex = apex, .type = RrType::axfr, .id = id, .key = key}, recorder};
    TsigChain primary{key};
};

TEST_CASE_METHOD(SignedTransfer, "signatures cover every message of a transfer") {
    SECTION("the first needs its own") {
        CHECK(read_unsigned({soa(1)}) == "the reply is not signed");
    }
    SECTION("so does the last") {
        REQUIRE(read(signed_message({soa(1)})) == "ok");
        CHECK(read_unsigned({a, soa(1)}) == "the last message is not signed");
    }
    SECTION("99 between them may go without") {
        REQUIRE(read(signed_message({soa(1)})) == "ok");
        for (std::size_t count = 0; count < 99; ++count) REQUIRE(read_unsigned({a}) == "ok");
        SECTION("and are vouched for by the next") {
            CHECK(read(signed_message({soa(1)})) == "ok");
        }
        SECTION("but not 100") {
            CHECK_THAT(read_unsigned({a}), mentions("more than 99"));
        }
    }
    SECTION("none can be slipped in") {
        REQUIRE(read(signed_message({soa(1)})) == "ok");
        REQUIRE(read(message_of({b})) == "ok");
        CHECK_THAT(read(signed_message({soa(1)})), mentions("BADSIG"));
    }
    SECTION("none can be left out") {
        REQUIRE(read(signed_message({soa(1)})) == "ok");
        signed_message({a});
        CHECK_THAT(read(signed_message({soa(1)})), mentions("BADSIG"));
    }
    SECTION("the clocks may differ by the fudge and no more") {
        CHECK(read(signed_message({soa(1)}, now - 300)) == "ok");
        CHECK_THAT(read(signed_message({a}, now + 301)), mentions("BADTIME"));
    }
}

TEST_CASE("a signed reply with any byte altered is refused") {
    const std::size_t size = SignedTransfer{}.signed_message({soa(1), a, soa(1)}).size();
    for (std::size_t at = 0; at < size; ++at) {
        SignedTransfer exchange;
        Buffer message = exchange.signed_message({soa(1), a, soa(1)});
        message[at] ^= 1;
        CAPTURE(at);
        CHECK(exchange.read(message) != "ok");
    }
}

TEST_CASE("trust anchors and TSIG keys share the keyring, and are replaced apart") {
    const rcu::ThreadRegistration registration;
    Keyring keyring;
    const std::array keys{*key, TsigKey{.name = Name{}}};
    keyring.set_tsig_keys(keys);
    CHECK(keyring.closest_anchor(key->name) == nullptr);

    keyring.set_anchors(std::array{TrustAnchor{key->name}});
    const auto shared = keyring.tsig_key(*Name::parse("XFER."));
    CHECK((shared && *shared == *key));

    keyring.set_tsig_keys({});
    CHECK(keyring.tsig_key(key->name) == nullptr);
    CHECK(keyring.closest_anchor(key->name) != nullptr);
}

TEST_CASE("an SOA's times are held within bounds") {
    CHECK(refresh_interval({.refresh = 0}) == min_refresh);
    CHECK(refresh_interval({.refresh = 3600}) == Seconds{3600});
    CHECK(refresh_interval({.refresh = 0xffffffff}) == max_refresh);
    CHECK(retry_interval({.retry = 0}) == min_retry);
    CHECK(retry_interval({.retry = 0xffffffff}) == max_refresh);
    CHECK(retry_without_copy(1) == Seconds{1});
    CHECK(retry_without_copy(4) == Seconds{8});
    CHECK(retry_without_copy(1'000'000) == max_retry_without_copy);
    CHECK(with_jitter(Seconds{100}, 0) == Seconds{100});
    CHECK(with_jitter(Seconds{100}, 999) == std::chrono::milliseconds{90'010});
}

TEST_CASE("a copy's life counts from its last confirmation") {
    const HeldCopy copy{{.refresh = 60, .retry = 10, .expire = 600}, now};
    CHECK(time_to_expiry(copy, now + 100) == Seconds{500});
    CHECK(time_to_expiry(copy, now + 601) == Seconds{0});
    CHECK(time_to_expiry(copy, now - 5000) == Seconds{600});
    CHECK(time_to_expiry({{.refresh = 60, .retry = 10, .expire = 0}, now}, now) == Seconds{70});
    CHECK(time_to_expiry({{.expire = 0xffffffff}, now}, now) == max_expire);
}

}  // namespace
}  // namespace graftd::dns
