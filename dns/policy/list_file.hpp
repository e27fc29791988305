// Reads a blocklist in any of its formats, which docs/blocklists.md describes. Any number of threads may each
// read a file of their own.
#pragma once

#include "dns/policy/staged_list.hpp"
#include "dns/text/input.hpp"

namespace graftd::dns {

inline constexpr std::size_t max_unusable_examples = 10;

struct BuiltList {
    StagedList list;
    std::vector<TextError> examples;  // the first lines that could not be used
    std::vector<TextError> doubts;    // on the file as a whole
};

// Refuses a file that cannot be read to its end, one that is blank, and one whose only rules are unusable.
[[nodiscard]] std::expected<BuiltList, TextError> read_list(Input input, std::string name, ListAction action,
                                                            const trie::Group& group);

}  // namespace graftd::dns
