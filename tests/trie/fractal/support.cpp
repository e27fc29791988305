#include "tests/trie/fractal/support.hpp"

#include <algorithm>
#include <bitset>

#include "trie/fractal/leaf_block.hpp"
#include "trie/fractal/shape.hpp"

namespace graftd::trie::test {
namespace {

using namespace fractal;

void check_value(Ref value, Census& census) {
    expect(value.lead_size() <= LeafBlock::room(value), "a tail lies within its block");
    const Chain chain{value};
    expect(chain.size() >= 1, "a chain has a leaf");  // NOLINT(readability-container-size-empty): its count
    if (value.kind() == Kind::chain) census.node_bytes += Arena::rounded(LeafBlock::size(value));
    for (const Leaf& leaf : chain) {
        const std::size_t alignment = leaf.size() % 8 == 0 ? 8 : 4;
        expect(reinterpret_cast<std::uintptr_t>(leaf.data()) % alignment == 0, "a value is aligned");
        census.leaf_bytes += Arena::rounded(LeafBlock::size(Ref{&leaf, Kind::leaf}));
    }
}

void check_table(Ref node, const LinearTable& table, std::bitset<byte_values>& children) {
    std::bitset<byte_values> seen;
    const std::size_t used = table.used();
    for (std::size_t i = 0; i < table.words * sizeof(Word); ++i) {
        const std::uint8_t byte = table.byte_at(i);
        const bool filled = i < table.capacity && load_ref(table.slot_at(i));
        if (i >= used) {
            expect(byte == table.byte_at(0) && !filled, "unused places repeat the first byte and are null");
            continue;
        }
        expect(!seen[byte], "a byte has one place");
        seen.set(byte);
        if (!filled) continue;
        expect(child_slot(node, byte) == &table.slot_at(i), "a search finds each child");
        children.set(byte);
    }
}

std::bitset<byte_values> check_layout(Ref node) {
    std::bitset<byte_values> children;
    if (node.is_linear()) {
        const auto room = static_cast<std::size_t>(node.address() - node_base(node));
        expect(node.lead_size() <= room, "a lead lies within its node");
        expect(room + key_words(node.kind()) * sizeof(Word) <= cache_line, "lead and keys share a line");
        check_table(node, linear_table(node), children);
        return children;
    }
    expect(node.lead_size() == 0 && node.address() == node_base(node), "a wide node has no lead");
    if (node.kind() == Kind::pigeon) {
        for (std::size_t byte = 0; byte < byte_values; ++byte) children[byte] = words_of(node)[byte] != 0;
    } else {
        for (std::size_t i = 0; i < node_size(node.kind()) / sub_node_size; ++i) {
            check_table(node, sub_node(node, i), children);
        }
    }
    for (std::size_t byte = 0; byte < byte_values; ++byte) {
        const bool marked = (metadata(node).children[byte / word_bits] >> byte % word_bits & 1U) != 0;
        expect(marked == children[byte], "the bitmap names exactly the children");
    }
    return children;
}

void check_ref(Ref ref, Census& census) {
    ++census.kinds[ref.kind()];
    if (!ref.is_node()) {
        check_value(ref, census);
        return;
    }
    census.node_bytes += node_size(ref.kind());
    const std::size_t children = check_layout(ref).count();
    const Ref value = own(ref);
    expect(children >= 1, "a node has a child");
    if (value) {
        expect(!value.is_node() && value.lead_size() == 0, "an own slot holds a value with no tail");
        check_ref(value, census);
    } else if (children == 1) {
        expect(ref.is_linear() && !ref.has_own_slot() && linear_table(ref).used() == 1,
               "only a shortcut has a single entry");
    }
    for_each_child(ref, [&](std::uint8_t, Ref target) { check_ref(target, census); });
}

void check_cursor(const Cursor& cursor, const Model& model, Model::const_iterator expected) {
    expect(static_cast<bool>(cursor) == (expected != model.end()), "a cursor finds a key if there is one");
    if (!cursor) return;
    expect(as_text(cursor.key()) == expected->first, "a cursor is on the right key");
    expect(values_of(cursor.chain()) == expected->second, "a cursor has the key's values");
}

void check_ranges(View view, const Model& model, const std::string& key) {
    const auto before = [&](Model::const_iterator it) { return it == model.begin() ? model.end() : --it; };
    const std::array<std::pair<Relation, Model::const_iterator>, 4> cases{{
        {Relation::less, before(model.lower_bound(key))},
        {Relation::less_equal, before(model.upper_bound(key))},
        {Relation::greater_equal, model.lower_bound(key)},
        {Relation::greater, model.upper_bound(key)},
    }};
    Cursor cursor{view};
    for (const auto& [relation, expected] : cases) {
        cursor.seek(relation, as_key(key));
        check_cursor(cursor, model, expected);
        if (!cursor) continue;
        cursor.next();
        check_cursor(cursor, model, std::next(expected));
        cursor.seek(relation, as_key(key));
        cursor.previous();
        check_cursor(cursor, model, before(expected));
    }
    cursor.first();
    check_cursor(cursor, model, model.begin());
    cursor.last();
    check_cursor(cursor, model, before(model.end()));
}

void check_prefixes(View view, const Model& model, const std::string& key) {
    std::vector<std::pair<std::size_t, Values>> expected;
    std::size_t longest_match = 0;
    for (const auto& [stored, values] : model) {
        const std::size_t common = common_prefix(as_key(stored), as_key(key));
        longest_match = std::max(longest_match, common);
        if (common == stored.size()) expected.emplace_back(common, values);
    }
    std::vector<std::pair<std::size_t, Values>> visited;
    const std::size_t matched = view.for_each_prefix(
        as_key(key), [&](std::size_t size, Chain chain) { visited.emplace_back(size, values_of(chain)); });
    expect(visited == expected, "every stored prefix is visited, shortest first");
    expect(matched == longest_match && view.longest_match(as_key(key)) == matched,
           "the match is the longest");

    const View::Prefix longest = view.longest_prefix(as_key(key));
    expect(longest.chain.empty() == expected.empty(), "a prefix is found if there is one");
    expect(expected.empty() || expected.back() == std::pair{longest.size, values_of(longest.chain)},
           "the prefix is the longest");
}

}  // namespace

Values values_of(Chain chain) {
    Values values;
    for (const Leaf& leaf : chain) values.emplace_back(as_text(leaf.value()));
    return values;
}

Model contents(View view) {
    Model model;
    for (const auto& [key, chain] : view) {
        expect(model.empty() || model.rbegin()->first < as_text(key), "keys come in strict order");
        model.emplace_hint(model.end(), as_text(key), values_of(chain));
    }
    return model;
}

Model below(const Model& model, const std::string& prefix) {
    Model part;
    for (auto it = model.lower_bound(prefix); it != model.end() && it->first.starts_with(prefix); ++it) {
        part.emplace(it->first.substr(prefix.size()), it->second);
    }
    return part;
}

void check_structure(View view, Census& census) {
    if (!view.empty()) check_ref(view.root(), census);
}

void check_lookups(View view, const Model& model, const std::string& key) {
    const auto stored = model.find(key);
    const Values expected = stored == model.end() ? Values{} : stored->second;
    expect(values_of(view.find(as_key(key))) == expected, "find gives the key's values");
    std::array<Chain, 1> batched;
    view.find(std::array{as_key(key)}, batched);
    expect(values_of(batched[0]) == expected, "a batched find gives the key's values");
    check_ranges(view, model, key);
    check_prefixes(view, model, key);
}

char Generator::byte() {
    switch (style_) {
        case KeyStyle::two_letters: return below(2) == 0 ? 'a' : 'b';
        case KeyStyle::any_byte: return static_cast<char>(below(byte_values));
        case KeyStyle::lopsided: return static_cast<char>(1U << below(9) | 1U << below(9) | 1U << below(24));
        default: return std::array{'\0', 'a', 'b', '\xff'}[below(4)];
    }
}

std::string Generator::fresh_key() {
    std::string key;
    if (style_ == KeyStyle::long_runs) {
        constexpr std::array<std::size_t, 12> runs{0, 3, 7, 8, 23, 47, 48, 49, 126, 127, 128, 600};
        for (std::size_t count = below(4); count > 0; --count) {
            key += std::string(runs[below(runs.size())], 'r') + byte();
        }
        return key.substr(0, max_key_size);
    }
    std::size_t size = 1 + below(3);
    if (style_ == KeyStyle::tiny_alphabet) size = below(7);
    if (style_ == KeyStyle::two_letters) size = 8 + below(8);
    while (key.size() < size) key += byte();
    return key;
}

std::string Generator::stored_key(const Model& model) {
    if (model.empty()) return fresh_key();
    return std::next(model.begin(), static_cast<std::ptrdiff_t>(below(model.size())))->first;
}

std::string Generator::key(const Model& model) {
    std::string key = stored_key(model);
    switch (below(8)) {
        case 0: return key;
        case 1: return key.substr(0, below(key.size() + 1));
        case 2: return (key + fresh_key()).substr(0, max_key_size);
        case 3:
            if (!key.empty()) key[below(key.size())] = byte();
            return key;
        default: return fresh_key();
    }
}

std::string Generator::value() {
    std::string value(below(50) == 0 ? below(3000) : below(20), '\0');
    std::ranges::generate(value, [&] { return static_cast<char>(random_()); });
    return value;
}

}  // namespace graftd::trie::test
