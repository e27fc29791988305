// Objects and hashes for the associative array's tests.
#pragma once

#include <string>

#include "tests/support/catch.hpp"
#include "trie/assoc/assoc_array.hpp"

namespace graftd::trie::test {

struct Item {
    std::string key;
    unsigned value = 0;
};
using Array = AssocArray<Item>;

inline Array::Pointer make_item(std::string key, unsigned value = 0) {
    return std::make_shared<Item>(Item{std::move(key), value});
}

inline assoc::KeyBytes as_key(std::string_view text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

// Keeps only some bits of a fair hash. It ignores the array's key, so that histories repeat.
template <std::uint64_t mask>
std::uint64_t masked_hash(const SipKey&, assoc::KeyBytes key) noexcept {
    return siphash({}, key) & mask;
}

inline assoc::Census must_pass_audit(const Array::View& view) {
    const auto census = view.audit();
    if (!census) FAIL(census.error());
    return *census;
}

}  // namespace graftd::trie::test
