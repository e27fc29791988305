// Lets a debug build catch a view or chain that is used outside the read-side section that it came from.
//
// The stamp changes the layout of its holders, so a program and the library must agree on it. That is why it
// follows GRAFTD_TRIE_CHECK_SECTIONS, which the target graftd::trie passes to its users, and not NDEBUG.
#pragma once

#include "trie/rcu.hpp"

#ifdef GRAFTD_TRIE_CHECK_SECTIONS
#include <cstdio>
#include <cstdlib>
#endif

namespace graftd::trie::rcu {

// A stamp that is made by default, or outside any section, is the writer's: it passes everywhere.
class SectionStamp {
public:
#ifdef GRAFTD_TRIE_CHECK_SECTIONS
    [[nodiscard]] static SectionStamp current() noexcept {
        SectionStamp stamp;
        stamp.section_ = current_section();
        return stamp;
    }

    void check() const noexcept {
        if (section_ == 0 || section_ == current_section()) return;
        std::fputs("graftd::trie: a view or chain is used outside the ReadGuard that it came from\n", stderr);
        std::abort();
    }

private:
    std::uint64_t section_ = 0;
#else
    [[nodiscard]] static SectionStamp current() noexcept { return {}; }
    void check() const noexcept {}
#endif
};

}  // namespace graftd::trie::rcu
