#pragma once

#include "tests/dns/support/world.hpp"

namespace graftd::dns::testing {

inline std::string host(int number) {
    return fmt::format("host{}.example.test.", number);
}

// Adds a top-level domain beside `test.`, on the same server, whose `example` is at leaf_ip. Under `arpa.`,
// names are minimised to their last label.
inline void add_top_level_domain(World& world, std::string_view label, std::string_view more = "") {
    world.server(root_ip).serve(".", fmt::format("$TTL 1d\n@ NS ns.root\nns.root A 192.0.2.1\ntest NS "
                                                 "ns.test.\nns.test. A 192.0.2.2\n{} NS ns.test.",
                                                 label));
    world.server(tld_ip).serve(fmt::format("{}.", label),
                               fmt::format("example NS ns.example\nns.example A 192.0.2.3\n{}", more));
}

inline bool is_lower_case(const Asked& asked) {
    return to_text(asked.question.name) == to_text(lower_case(asked.question.name));
}

}  // namespace graftd::dns::testing
