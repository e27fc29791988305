#include "dns/policy/dns64.hpp"

#include "tests/dns/support/records.hpp"
#include "tests/support/catch.hpp"

namespace graftd::dns::testing {
namespace {

TEST_CASE("an IPv4 address lies where RFC 6052 section 2.4 has it") {
    const auto [prefix, expected] = GENERATE(table<std::string, std::string>({
        {"2001:db8::/32", "2001:db8:c000:221::"},
        {"2001:db8:100::/40", "2001:db8:1c0:2:21::"},
        {"2001:db8:122::/48", "2001:db8:122:c000:2:2100::"},
        {"2001:db8:122:300::/56", "2001:db8:122:3c0:0:221::"},
        {"2001:db8:122:344::/64", "2001:db8:122:344:c0:2:2100:0"},
        {"2001:db8:122:344::/96", "2001:db8:122:344::192.0.2.33"},
        {"64:ff9b::/96", "64:ff9b::192.0.2.33"},
    }));
    const Dns64 dns64{Subnet::parse(prefix)};
    CHECK(dns64.embed(address_of("192.0.2.33")) == address_of(expected).octets());
    CHECK(dns64.extract(address_of(expected).octets()) == address_of("192.0.2.33"));
    CHECK(!dns64.extract(address_of("2001:db9::1").octets()));
    CHECK(dns64.embed(address_of("10.0.0.1")).has_value() == (prefix != "64:ff9b::/96"));
}

}  // namespace
}  // namespace graftd::dns::testing
