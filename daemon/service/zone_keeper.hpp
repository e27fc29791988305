// Changes and copies the local zones, one request at a time. The slow part is done on the loader's thread;
// the writer only swaps. Any other thread may call, and waits.
#pragma once

#include "config/settings.hpp"
#include "daemon/service/writer.hpp"
#include "dns/engine/shared.hpp"
#include "dns/zone/zone_builder.hpp"

namespace graftd::daemon {

struct LoadedZone {
    dns::ZoneSummary summary;
    std::vector<dns::TextError> warnings;
    bool replaced = false;
};

class ZoneKeeper {
public:
    using Built = std::expected<dns::BuiltZone, dns::TextError>;
    using Builder = std::function<Built(const trie::Group&)>;

    ZoneKeeper(dns::Shared& shared, Writer& writer, LoopThread& loader) noexcept
        : shared_{shared}, writer_{writer}, loader_{loader} {}

    // If the builder fails, nothing has changed.
    [[nodiscard]] std::expected<LoadedZone, dns::TextError> load(const Builder& build);
    // These two give nothing if there is no such zone.
    [[nodiscard]] std::optional<dns::ZoneSummary> remove(dns::NameView apex);
    [[nodiscard]] std::optional<dns::ZoneSnapshot> snapshot(dns::NameView apex);

private:
    dns::Shared& shared_;
    Writer& writer_;
    LoopThread& loader_;
};

[[nodiscard]] ZoneKeeper::Built read_configured_zone(const config::ZoneSettings& zone,
                                                     const trie::Group& group);

}  // namespace graftd::daemon
