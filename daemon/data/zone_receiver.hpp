// Local zones as the receiving end of transfers.
#pragma once

#include "config/settings.hpp"
#include "daemon/data/transfer/subscription.hpp"

namespace graftd::dns {
class Zones;
}

namespace graftd::daemon {

class ZoneKeeper;

// One for each zone that has primaries. They borrow the keeper and the live zones.
[[nodiscard]] std::vector<Subscription> zone_subscriptions(std::span<const config::ZoneSettings> settings,
                                                           ZoneKeeper& keeper, const dns::Zones& zones);

}  // namespace graftd::daemon
