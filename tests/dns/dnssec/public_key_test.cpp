#include "dns/dnssec/public_key.hpp"

#include "dns/dnssec/signature.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/signer.hpp"

namespace graftd::dns::testing {
namespace {

TEST_CASE("a key is parsed once, and a wrong signature does not spoil it") {
    // RFC 6605 section 6.1.
    const auto records = rrsets_of(R"(
example.net. 3600 DNSKEY 257 3 13 GojIhhXUN/u4v54ZQqGSnyhWJwaubCvTmeexv7bR6edbkrSqQpF64cYbcB7wNcP+e+MAnLr+Wi9xMWyQLc8NAA==
www.example.net. 3600 A 192.0.2.1
www.example.net. 3600 RRSIG A 13 3 3600 20100909100439 20100812100439 55648 example.net. qx6wLYqmh+l9oCKTN6qIc+bw6ya+KJ8oMz0YP107epXAyGmt+3SNruPFKG7tZoLBLlUzGGus7ZwmwWep666VCw==
)");
    const DnskeyView key{records.at(0).records().front()};
    const RrsigView signature{records.at(1).signatures().front()};
    const Buffer data = signed_data(records.at(1).view(), signature);

    ParsedKeys keys;
    PublicKey* const parsed = keys.find_or_parse(key);
    REQUIRE(parsed != nullptr);
    CHECK(parsed->verifies(data, signature.signature()));
    CHECK(!parsed->verifies(Bytes{data}.subspan(1), signature.signature()));
    CHECK(!parsed->verifies(data, signature.signature().subspan(2)));
    CHECK(!parsed->verifies(data, Buffer(signature.signature().size())));
    CHECK(keys.find_or_parse(key) == parsed);
    CHECK(parsed->verifies(data, signature.signature()));
    CHECK(keys.size() == 1);
}

TEST_CASE("the key that has gone unused for longest makes room") {
    const SigningKey popular{"example."};
    const SigningKey forgotten{"example."};
    ParsedKeys keys;
    REQUIRE(keys.find_or_parse({forgotten.rdata()}) != nullptr);
    const PublicKey* const parsed = keys.find_or_parse({popular.rdata()});
    for (std::size_t count = 0; count < ParsedKeys::max_keys; ++count) {
        REQUIRE(keys.find_or_parse({SigningKey{"example."}.rdata()}) != nullptr);
        REQUIRE(keys.find_or_parse({popular.rdata()}) == parsed);
    }
    CHECK(keys.size() == ParsedKeys::max_keys);
    CHECK(!keys.contains({forgotten.rdata()}));
}

TEST_CASE("a malformed key is not kept") {
    const auto algorithm = static_cast<std::uint8_t>(GENERATE(3, 8, 13, 14, 15, 16));
    const Buffer rdata{1, 1, 3, algorithm, 9, 9, 9};
    ParsedKeys keys;
    CHECK(keys.find_or_parse({rdata}) == nullptr);
    CHECK(keys.size() == 0);
}

}  // namespace
}  // namespace graftd::dns::testing
