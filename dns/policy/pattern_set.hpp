// The patterns of one list, compiled by RE2. It never changes once it is made, and any thread may use it.
//
// RE2 takes a lock for each match, and one automaton for a thousand unanchored patterns has too many states
// to keep. But nearly every pattern needs some literal text, and nearly every name has none of those, which a
// table of four-letter pieces shows. Only the patterns that need none are tried on every name, as one
// RE2::Set.
#pragma once

#include <memory>

#include "dns/policy/pattern.hpp"

namespace graftd::dns {

class PatternSet {
public:
    static constexpr std::size_t max_patterns = 10'000;
    static constexpr int max_program_size = 2000;  // RE2's instructions, for one pattern

    // Why a pattern cannot be among them.
    [[nodiscard]] static OrCause<> check(const Pattern& pattern);

    // They must have passed check().
    explicit PatternSet(std::vector<Pattern> patterns);
    ~PatternSet();

    // The strongest that matches, or null.
    [[nodiscard]] const Pattern* match(NameView name, RrType type) const noexcept;

private:
    struct Compiled;
    std::unique_ptr<const Compiled> compiled_;
};

}  // namespace graftd::dns
