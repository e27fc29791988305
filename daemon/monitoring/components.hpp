// The parts of a running service that monitoring and commands look at. Any thread may.
#pragma once

#include "daemon/data/catalog.hpp"
#include "daemon/data/transfer/secondaries.hpp"
#include "daemon/net/listen/connection_quota.hpp"
#include "daemon/net/loop/wake_call.hpp"
#include "dns/engine/counters.hpp"

namespace graftd::daemon {

class Downloads;
class LocalData;
class Overrules;
class RedisCache;

struct Components {
    dns::Shared& shared;
    Catalog& catalog;
    LocalData& local;
    Overrules& overrules;
    Downloads& downloads;
    Secondaries& secondaries;
    const ConnectionQuota& connections;
    WakeCall& route_watch;  // is woken by new settings, and by each upstream query
    Instant started;
    // One for each reader. There is no Redis client unless one is configured.
    std::vector<const dns::Counters*> counters;
    std::vector<const RedisCache*> redis_clients;

    [[nodiscard]] Duration uptime() const noexcept { return shared.clock.now() - started; }
    [[nodiscard]] std::shared_ptr<const dns::Settings> settings() const { return shared.present_settings(); }
};

}  // namespace graftd::daemon
