// Feeds blocklists from RPZ zones that arrive by transfer.
#pragma once

#include "daemon/data/list_keeper.hpp"
#include "daemon/data/transfer/subscription.hpp"

namespace graftd::daemon {

// One for each list that has primaries. The keeper must have taken these settings, and outlive the result.
[[nodiscard]] std::vector<Subscription> list_subscriptions(ListKeeper& keeper, ListKeeper::Configured lists);

}  // namespace graftd::daemon
