// What the keepers of zones and of blocklists say, in the words of the control protocol.
#pragma once

#include "daemon/control/zone_files.hpp"
#include "daemon/data/outcomes.hpp"

namespace graftd::daemon::commands {

[[nodiscard]] inline control::Refusal to_refusal(const ZoneRefusal& refusal) {
    using Code = control::Refusal::Code;
    switch (refusal.kind) {
        case ZoneRefusal::Kind::input: return control::to_refusal(refusal.error);
        case ZoneRefusal::Kind::absent: return {Code::not_found, refusal.text};
        case ZoneRefusal::Kind::conflict: return {Code::conflict, refusal.text};
        case ZoneRefusal::Kind::storage: break;
    }
    return {Code::storage, refusal.text};
}

[[nodiscard]] constexpr std::string_view source_name(dns::Origin origin) noexcept {
    if (origin == dns::Origin::configuration) return "file";
    return origin == dns::Origin::command ? "graftctl" : "transfer";
}

}  // namespace graftd::daemon::commands
