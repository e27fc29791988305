// What cached data rests on besides upstream's word: routes, trust anchors and the like, each at a name.
// When one changes, on a reload or across a restart, only the data below that name has to go.
#pragma once

#include <algorithm>
#include <set>
#include <vector>

#include "dns/wire/name.hpp"

namespace graftd::dns {

struct Dependency {
    Name name;
    std::string text;  // only ever compared

    bool operator==(const Dependency&) const = default;
};

using Dependencies = std::vector<Dependency>;

// The names of the dependencies that are in one set and not in the other, each once.
[[nodiscard]] inline std::vector<Name> changed_names(const Dependencies& before, const Dependencies& after) {
    const auto sorted = [](const Dependencies& dependencies) {
        std::set<std::pair<NameView, std::string_view>> set;
        for (const Dependency& dependency : dependencies) set.emplace(dependency.name, dependency.text);
        return set;
    };
    std::vector<std::pair<NameView, std::string_view>> changed;
    std::ranges::set_symmetric_difference(sorted(before), sorted(after), std::back_inserter(changed));
    std::vector<Name> names;
    for (const auto& [name, text] : changed) {
        if (names.empty() || names.back() != name) names.emplace_back(name);
    }
    return names;
}

}  // namespace graftd::dns
