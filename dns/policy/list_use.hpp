#pragma once

#include <string>
#include <vector>

namespace graftd::dns {

// What the configuration says of the lists as a whole.
struct ListUse {
    std::vector<std::string> order;      // any other list comes after these, by its name
    std::vector<std::string> view_only;  // these apply only where a view names them
};

}  // namespace graftd::dns
