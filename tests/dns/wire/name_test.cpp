#include <arpa/inet.h>
#include <fmt/core.h>

#include <random>

#include "dns/wire/address.hpp"
#include "dns/wire/name_key.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/records.hpp"

namespace graftd::dns::testing {
namespace {

// From a small alphabet of awkward bytes, so that names are often related.
Name random_name(std::mt19937& random) {
    constexpr auto alphabet = std::to_array<std::uint8_t>({0, 1, 2, 'a', 'A', '.', '\\', ' ', 0xff});
    Name name;
    for (auto labels = random() % 4; labels > 0; --labels) {
        Buffer label(1 + random() % 2);
        for (std::uint8_t& byte : label) byte = alphabet[random() % alphabet.size()];
        name = prepend_label(label, name).value();
    }
    return name;
}

std::vector<Buffer> reversed_labels(NameView name) {
    std::vector<Buffer> labels;
    for (Name rest = lower_case(name); !rest.is_root(); rest = rest.parent()) {
        labels.emplace(labels.begin(), rest.first_label().begin(), rest.first_label().end());
    }
    return labels;
}

TEST_CASE("names survive text and keys, and keys keep order and ancestry") {
    std::mt19937 random{GENERATE(1U, 2U)};
    for (int round = 0; round < 5000; ++round) {
        const Name one = random_name(random);
        const Name other = random_name(random);
        CAPTURE(to_text(one), to_text(other));
        REQUIRE(as_text(name_of(to_text(one)).wire()) == as_text(one.wire()));
        REQUIRE(name_of_key(NameKey{one}.bytes()).value() == one);
        REQUIRE((one < other) == (reversed_labels(one) < reversed_labels(other)));
        REQUIRE(one.is_within(other) ==
                as_text(NameKey{one}.bytes()).starts_with(as_text(NameKey{other}.bytes())));
        REQUIRE(other.is_within(common_ancestor(one, other)));
    }
}

TEST_CASE("a bad name says what is wrong with it") {
    const std::string label(63, 'x');
    const std::string three = label + '.' + label + '.' + label + '.';
    CHECK(Name::parse(three + label.substr(2) + '.')->size() == 255);
    CHECK(Name::parse(three + label.substr(2))->size() == 255);
    CHECK(Name::parse(three + label.substr(1)).error() == NameError::name_too_long);
    CHECK(Name::parse(label, name_of(three)).error() == NameError::name_too_long);
    CHECK(Name::parse(label + 'x').error() == NameError::label_too_long);
    CHECK(Name::parse("a..b").error() == NameError::empty_label);
    CHECK(Name::parse("").error() == NameError::empty);
    for (const char* text : {"a\\", "a\\25", "a\\256"})
        CHECK(Name::parse(text).error() == NameError::bad_escape);
}

TEST_CASE("addresses, endpoints and subnets read as operators write them") {
    const auto endpoint = [](std::string_view text) {
        const auto parsed = Endpoint::parse(text, 53);
        return parsed ? to_text(*parsed) : "bad";
    };
    CHECK(endpoint("192.0.2.1") == "192.0.2.1:53");
    CHECK(endpoint("192.0.2.1:5300") == "192.0.2.1:5300");
    CHECK(endpoint("2001:db8::1") == "[2001:db8::1]:53");
    CHECK(endpoint("[::1]:853") == "[::1]:853");
    for (const char* text : {"", "host:53", "192.0.2.1:", "192.0.2.1:65536", "[::1", "192.0.2"})
        CHECK(endpoint(text) == "bad");

    const auto holds = [](std::string_view subnet, std::string_view address) {
        return Subnet::parse(subnet)->contains(address_of(address));
    };
    CHECK(holds("172.16.0.0/12", "172.31.255.255"));
    CHECK_FALSE(holds("172.16.0.0/12", "172.32.0.0"));
    CHECK(holds("127.0.0.0/8", "::ffff:127.0.0.1"));
    CHECK(holds("fc00::/7", "fd00::1"));
    CHECK_FALSE(holds("::/0", "192.0.2.1"));
    CHECK_FALSE(holds("0.0.0.0/0", "::1"));
    CHECK_FALSE(Subnet::parse("192.0.2.0/33"));
}

TEST_CASE("a text is an IPv4 address exactly if inet_pton() says so") {
    const std::array<std::string, 14> parts{"",    "0",    "1",  "00", "01", "25", "255",
                                            "256", "1000", "-1", "+1", " 1", "1a", "1.1"};
    for (const std::string& first : parts) {
        for (const std::string& second : parts) {
            for (const char* shape : {"{}.2.3.{}", "1.{}.{}.4", "{}.{}.3"}) {
                const std::string text = fmt::format(fmt::runtime(shape), first, second);
                std::array<std::uint8_t, 4> octets{};
                const bool is_address = ::inet_pton(AF_INET, text.c_str(), octets.data()) == 1;
                CAPTURE(text);
                CHECK(IpAddress::parse(text) ==
                      (is_address ? std::optional{IpAddress{octets}} : std::nullopt));
            }
        }
    }
}

}  // namespace
}  // namespace graftd::dns::testing
