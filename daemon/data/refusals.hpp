// Lists are refused for the same kinds of reason as zones.
#pragma once

#include "daemon/data/outcomes.hpp"

namespace graftd::daemon::lists {

using Kind = ZoneRefusal::Kind;

[[nodiscard]] inline std::unexpected<ZoneRefusal> refuse(Kind kind, std::string text) {
    return std::unexpected(ZoneRefusal{kind, std::move(text)});
}

[[nodiscard]] inline std::unexpected<ZoneRefusal> refuse(const dns::TextError& error) {
    return std::unexpected(ZoneRefusal{Kind::input, to_text(error), error});
}

[[nodiscard]] inline std::unexpected<ZoneRefusal> refuse(const dns::StoreError& error) {
    return refuse(Kind::storage, dns::printable(error.text));
}

[[nodiscard]] inline std::unexpected<ZoneRefusal> refuse_as_too_many(std::size_t limit) {
    return refuse(Kind::conflict, "there may be at most " + std::to_string(limit) + " blocklists");
}

}  // namespace graftd::daemon::lists
