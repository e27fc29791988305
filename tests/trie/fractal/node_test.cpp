#include "tests/support/catch.hpp"
#include "tests/trie/fractal/support.hpp"
#include "trie/fractal/shape.hpp"

using namespace graftd::trie;
using fractal::Kind;

namespace {

std::array<std::uint8_t, 1> byte_key(std::size_t byte) {
    return {static_cast<std::uint8_t>(byte)};
}

Kind root_kind(const Trie& trie) {
    return trie.writer_view().root().kind();
}

}  // namespace

TEST_CASE("a node grows through every kind, and shrinks later than it grew", "[fractal][node]") {
    using Thresholds = std::map<Kind, std::size_t>;
    Trie trie;
    Thresholds entered_growing;
    for (std::size_t children = 1; children <= 256; ++children) {
        trie.append(byte_key(children - 1), {});
        entered_growing.try_emplace(root_kind(trie), children);
    }
    CHECK(entered_growing == Thresholds{{Kind::leaf, 1},
                                        {Kind::linear32, 2},
                                        {Kind::linear64, 4},
                                        {Kind::linear128, 8},
                                        {Kind::linear256, 15},
                                        {Kind::pool1d, 29},
                                        {Kind::pool2d, 57},
                                        {Kind::pigeon, 113}});

    Thresholds entered_shrinking;
    for (std::size_t children = 255; children >= 2; --children) {
        trie.erase(byte_key(children));
        entered_shrinking.try_emplace(root_kind(trie), children);
    }
    CHECK(entered_shrinking == Thresholds{{Kind::linear32, 2},
                                          {Kind::linear64, 6},
                                          {Kind::linear128, 11},
                                          {Kind::linear256, 23},
                                          {Kind::pool1d, 39},
                                          {Kind::pool2d, 77},
                                          {Kind::pigeon, 255}});
}

TEST_CASE("a count that wavers at any size does not copy the node each time", "[fractal][node]") {
    Trie trie;
    trie.append(byte_key(0), {});
    trie.append(byte_key(1), {});
    for (std::size_t byte = 2; byte < 256; ++byte) {
        trie.append(byte_key(byte), {});
        const fractal::Ref node = trie.writer_view().root();
        trie.erase(byte_key(byte));
        const bool kept = trie.writer_view().root() == node;
        trie.append(byte_key(byte), {});
        CAPTURE(byte);
        REQUIRE((kept && trie.writer_view().root() == node));
    }
}

TEST_CASE("children that no bit splits get a larger node", "[fractal][node]") {
    std::vector<std::uint8_t> bytes;
    for (unsigned byte = 0; byte < 256; ++byte) {
        if (std::popcount(byte) <= 2) bytes.push_back(static_cast<std::uint8_t>(byte));
    }
    REQUIRE(bytes.size() <= fractal::pool1d_limit);
    CHECK(fractal::best_bit(bytes).fullest == 29);
    CHECK(fractal::wide_shape(bytes).kind == Kind::pool2d);
}

TEST_CASE("a node is a hub while many keys lie under it", "[fractal][node]") {
    Trie trie;
    const auto key_of = [](int number) { return std::to_string(number * 7 % 1000 + 1000).substr(1); };
    for (int i = 0; i < 1000; ++i) trie.append(as_key(key_of(i)), {});
    CHECK(root_kind(trie) == Kind::pigeon);
    CHECK(trie.writer_view().below(as_key("1")).root().kind() == Kind::linear128);

    Edit edit{trie};
    edit.append({}, {});
    edit.apply();
    CHECK(root_kind(trie) == Kind::pigeon);

    trie.collect([](Key key, const Leaf&) { return key.empty() || key[0] == '9' || key[1] != '0'; });
    CHECK(root_kind(trie) == Kind::linear128);
}

TEST_CASE("the portable search finds the same first match as a plain scan", "[fractal][node]") {
    test::Generator random{test::KeyStyle::any_byte, 1};
    constexpr std::array<std::uint8_t, 6> awkward{0x00, 0x01, 0x7f, 0x80, 0x81, 0xff};
    std::size_t differences = 0;
    for (int round = 0; round < 20'000; ++round) {
        const std::uint8_t wanted = awkward[random.below(awkward.size())];
        std::array<fractal::Word, 2> words{};
        unsigned expected = 0;
        for (unsigned i = 0; i < 16; ++i) {
            const std::uint8_t byte = awkward[random.below(awkward.size())];
            words[i / 8] |= fractal::Word{byte} << i % 8 * 8;
            if (byte == wanted) expected |= 1U << i;
        }
        const unsigned found = fractal::portable_matches(words[0], words[1], wanted);
        if (std::countr_zero(found) != std::countr_zero(expected)) ++differences;
    }
    CHECK(differences == 0);
}

TEST_CASE("this processor's search finds the first place of every byte", "[fractal][node]") {
    test::Generator random{test::KeyStyle::any_byte, 1};
    std::size_t differences = 0;
    const auto compare = [&]<std::size_t Words>(std::integral_constant<std::size_t, Words>) {
        std::array<fractal::Word, Words + Words * sizeof(fractal::Word)> table{};
        std::array<fractal::Word*, 256> first_place{};
        // A narrow range makes bytes repeat.
        const std::size_t lowest = random.below(256);
        const std::size_t range = 1 + random.below(256 - lowest);
        for (std::size_t i = 0; i < Words * sizeof(fractal::Word); ++i) {
            const std::size_t byte = lowest + random.below(range);
            table[i / 8] |= fractal::Word{byte} << i % 8 * 8;
            if (first_place[byte] == nullptr) first_place[byte] = &table[Words + i];
        }
        for (std::size_t byte = 0; byte < first_place.size(); ++byte) {
            const auto* found = fractal::search<Words>(table.data(), static_cast<std::uint8_t>(byte));
            if (found != first_place[byte]) ++differences;
        }
    };
    for (int round = 0; round < 200; ++round) {
        compare(std::integral_constant<std::size_t, 1>{});
        compare(std::integral_constant<std::size_t, 2>{});
        compare(std::integral_constant<std::size_t, 4>{});
    }
    CHECK(differences == 0);
}

// A record often holds its own key. The search for a new hub comes after the old record is freed.
TEST_CASE("a key may lie in the leaf that it replaces", "[fractal][node]") {
    Trie trie = Trie::staging(Group{});
    const std::string_view key = "wanted";
    trie.assign(as_key(key), as_key(key));
    Trie crowd = Trie::staging(trie.group());
    for (int part = 0; part < 3; ++part) {
        for (int i = 0; i < 100; ++i) crowd.append(as_key(std::to_string(i)), {});
        REQUIRE(trie.graft(as_key("w" + std::to_string(part)), crowd));
    }
    trie.append(as_key("other"), {});

    for (int i = 0; i < 1000; ++i) {
        trie.assign(trie.writer_view().find(as_key(key)).front().value(), as_key(key));
    }
    CHECK(trie.writer_view().below(as_key("w")).root().kind() == Kind::pigeon);
}
