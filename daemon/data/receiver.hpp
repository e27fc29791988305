// Datasets as the receiving end of transfers.
#pragma once

#include "daemon/data/datasets.hpp"
#include "daemon/data/transfer/subscription.hpp"

namespace graftd::daemon {

// One for each that has primaries. `datasets` must have taken these settings, and outlive the result.
template <typename Kind>
[[nodiscard]] std::vector<Subscription> subscriptions_of(Datasets<Kind>& datasets,
                                                         std::span<const typename Kind::Settings> configured);

}  // namespace graftd::daemon
