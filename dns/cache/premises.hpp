// What cached data rests on besides upstream's word: routes, trust anchors and the like, each at a name.
// When one changes, on a reload or across a restart, only the data below that name has to go.
#pragma once

#include <algorithm>
#include <vector>

#include "dns/wire/name.hpp"

namespace graftd::dns {

struct Premise {
    Name name;
    std::string text;  // only ever compared

    bool operator==(const Premise&) const = default;
};

using Premises = std::vector<Premise>;

// The names of the premises that are in one set and not in the other.
[[nodiscard]] inline std::vector<Name> changed_names(const Premises& before, const Premises& after) {
    std::vector<Name> names;
    for (const auto& [these, those] : {std::pair{&before, &after}, std::pair{&after, &before}}) {
        for (const Premise& premise : *these) {
            if (std::ranges::find(*those, premise) == those->end()) names.push_back(premise.name);
        }
    }
    return names;
}

}  // namespace graftd::dns
