// What the Fractal Trie's tests share: a model, generators of awkward keys, and the invariants.
#pragma once

#include <map>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include "trie/fractal/trie.hpp"

namespace graftd::trie::test {

using Values = std::vector<std::string>;
using Model = std::map<std::string, Values>;

// Throws, so that it serves on any thread and costs less than a Catch2 assertion.
inline void expect(bool holds, const char* what) {
    if (!holds) throw std::runtime_error{what};
}

[[nodiscard]] Values values_of(Chain chain);
[[nodiscard]] Model contents(View view);
// The keys of `model` that begin with `prefix`, without it.
[[nodiscard]] Model below(const Model& model, const std::string& prefix);

struct Census {
    std::size_t node_bytes = 0;
    std::size_t leaf_bytes = 0;
    std::map<fractal::Kind, std::size_t> kinds;
};

// Checks every invariant of the layout, and adds what it finds to `census`.
void check_structure(View view, Census& census);
// Checks each kind of lookup of `key` against the model.
void check_lookups(View view, const Model& model, const std::string& key);

enum class KeyStyle {
    tiny_alphabet,  // keys that are prefixes of one another, and bytes 0 and 255
    two_letters,    // a deep, narrow trie
    any_byte,       // wide nodes
    lopsided,       // bytes with few bits set, which pools split badly
    long_runs,      // shortcuts, leads at their limits, and keys of the largest size
};

class Generator {
public:
    Generator(KeyStyle style, std::uint32_t seed) : style_{style}, random_{seed} {}

    std::size_t below(std::size_t limit) { return random_() % limit; }
    std::string fresh_key();
    // A stored key, a near miss of one, or a fresh key.
    std::string key(const Model& model);
    std::string stored_key(const Model& model);
    std::string value();

private:
    char byte();

    KeyStyle style_;
    std::mt19937 random_;
};

}  // namespace graftd::trie::test
