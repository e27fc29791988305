// The HTrie beside hash tables with a lock in each bucket.
#pragma once

#include "tests/bench/trie/report.hpp"

namespace graftd::bench {

// The tables hold an 8-byte value for an 8-byte digest of each key, up to a limit. Throws on a wrong answer.
[[nodiscard]] std::vector<Row> run_htrie_bench(std::span<const std::string> keys);

}  // namespace graftd::bench
