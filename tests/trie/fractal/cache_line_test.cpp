// The library's own lookup code is compiled into this program a second time, with GCC told to call a function
// before every load. So these are the lines that a lookup really reads, not those that it is meant to.
#include <set>

#include "tests/support/catch.hpp"
#include "tests/trie/fractal/support.hpp"
#include "trie/fractal/node.hpp"

using namespace graftd::trie;
using test::KeyStyle;

namespace {

std::set<std::uintptr_t>* lines_read = nullptr;

// The key, the view and the lookup's own variables are on the stack, and are not counted.
void note_load(std::uintptr_t address, std::size_t size) {
    constexpr std::uintptr_t stack_reach = 1 << 16;
    const auto stack = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    if (lines_read == nullptr || address - stack < stack_reach) return;
    std::set<std::uintptr_t>* lines = std::exchange(lines_read, nullptr);
    lines->insert({address / fractal::cache_line, (address + size - 1) / fractal::cache_line});
    lines_read = lines;
}

std::size_t lines_to_find(View view, const std::string& text) {
    std::array<std::uint8_t, max_key_size> key{};
    std::ranges::copy(as_key(text), key.begin());
    std::set<std::uintptr_t> lines;
    lines_read = &lines;
    static_cast<void>(view.find(Key{key}.first(text.size())));
    lines_read = nullptr;
    return lines.size();
}

}  // namespace

extern "C" {
void __asan_load1_noabort(std::uintptr_t address) {
    note_load(address, 1);
}
void __asan_load2_noabort(std::uintptr_t address) {
    note_load(address, 2);
}
void __asan_load4_noabort(std::uintptr_t address) {
    note_load(address, 4);
}
void __asan_load8_noabort(std::uintptr_t address) {
    note_load(address, 8);
}
void __asan_load16_noabort(std::uintptr_t address) {
    note_load(address, 16);
}
void __asan_loadN_noabort(std::uintptr_t address, std::size_t size) {
    note_load(address, size);
}
void __asan_handle_no_return() {}
}

TEST_CASE("a lookup reads at most two cache lines for each key byte", "[fractal][lines]") {
    const auto style = GENERATE(KeyStyle::tiny_alphabet, KeyStyle::two_letters, KeyStyle::any_byte,
                                KeyStyle::lopsided, KeyStyle::long_runs);
    test::Generator random{style, 1};
    Trie trie;
    test::Model model;
    for (int round = 0; round < 4000; ++round) {
        const std::string key = random.key(model);
        trie.insert(as_key(key), {});
        if (model.size() < 100) model[key];
        for (const std::string& asked : {key, random.key(model)}) {
            const View view = trie.writer_view();
            // A key that other keys extend ends on a node, whose own slot then stands in for the leaf.
            const std::size_t own_slot = view.below(as_key(asked)).root().is_node() ? 1 : 0;
            const std::size_t lines = lines_to_find(view, asked);
            if (lines > 2 * asked.size() + own_slot) FAIL(lines << " lines for " << asked.size() << " bytes");
        }
    }
    SUCCEED();
}

TEST_CASE("each kind of node costs the lines that its layout promises", "[fractal][lines]") {
    const auto [children, expected] =
        GENERATE(table<int, std::size_t>({{3, 1}, {7, 1}, {14, 2}, {28, 2}, {56, 2}, {112, 2}, {256, 1}}));
    Trie trie;
    const auto key_of = [](int byte) { return std::string(1, static_cast<char>(byte)); };
    for (int byte = 0; byte < children; ++byte) trie.append(as_key(key_of(byte)), {});
    std::size_t most = 0;
    for (int byte = 0; byte < children; ++byte)
        most = std::max(most, lines_to_find(trie.writer_view(), key_of(byte)));
    CAPTURE(children);
    CHECK(most == expected);
}
