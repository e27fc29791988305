#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace graftd::daemon {

class Service;

struct Statistic {
    std::string name;
    std::uint64_t value = 0;
};

// What docs/graftctl.md lists, with the readers' counters added up. It holds up no reader.
[[nodiscard]] std::vector<Statistic> gather_statistics(Service& service);

}  // namespace graftd::daemon
