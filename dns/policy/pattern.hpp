// A rule that no key in a trie can stand for: an Adblock rule with a star, a regular expression or an option,
// or a regular expression of Pi-hole's.
#pragma once

#include <vector>

#include "dns/policy/rule.hpp"
#include "dns/wire/types.hpp"

namespace graftd::dns {

struct Pattern {
    static constexpr std::size_t max_size = 4096;

    std::string text;   // as it was written, but for $badfilter; printable
    std::string regex;  // for a name in lower case, without its final dot
    bool allows = false;
    bool is_important = false;
    bool is_inverted = false;
    bool cancels = false;  // the rule with this text, as $badfilter does
    std::vector<RrType> types;
    std::vector<RrType> other_types;  // those that it is not for
    std::vector<Name> exempt;         // $denyallow

    // Of two rules of one list, the stronger decides.
    [[nodiscard]] unsigned strength() const noexcept { return (is_important ? 2 : 0) + (allows ? 1 : 0); }
    [[nodiscard]] bool is_for(NameView name, RrType type) const noexcept;
};

// An Adblock rule in its parts.
struct AdblockRule {
    std::string_view body;  // without the @@ and the options
    Pattern pattern;        // without its regex

    [[nodiscard]] static OrCause<AdblockRule> parse(std::string_view text);
    [[nodiscard]] bool has_options() const noexcept;
};

// Whether one word is meant as either kind of rule, and not as a name.
[[nodiscard]] bool is_adblock_rule(std::string_view word) noexcept;
[[nodiscard]] bool is_pihole_regex(std::string_view word) noexcept;

// It does not compile the regular expression.
[[nodiscard]] OrCause<Pattern> parse_pattern(std::string_view text);

}  // namespace graftd::dns
