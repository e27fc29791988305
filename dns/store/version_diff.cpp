#include "dns/store/version_diff.hpp"

#include <algorithm>
#include <set>

namespace graftd::dns {
namespace {

// Lists the lines that `others` lacks, and counts them.
std::size_t list_missing(const VersionDiff::Lines& lines, const VersionDiff::Lines& others, char sign,
                         std::string& text) {
    std::set<std::string_view> shared;
    for (const VersionDiff::Line& line : others) shared.insert(line.identity);
    std::size_t count = 0;
    for (const VersionDiff::Line& line : lines) {
        if (shared.contains(line.identity)) continue;
        text += sign + line.text + '\n';
        ++count;
    }
    return count;
}

}  // namespace

bool hold_the_same(trie::Chain left, trie::Chain right) noexcept {
    return std::ranges::equal(left, right, [](const trie::Leaf& one, const trie::Leaf& other) {
        return std::ranges::equal(one.value(), other.value());
    });
}

void VersionDiff::add_key(const Lines& before, const Lines& after) {
    deleted += list_missing(before, after, '-', text);
    added += list_missing(after, before, '+', text);
}

}  // namespace graftd::dns
