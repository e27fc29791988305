// The running resolver: the shared data, and the threads that read, write and load it.
// Between construction and destruction, any thread but its own may call any member.
#pragma once

#include "daemon/data/list_keeper.hpp"
#include "daemon/data/transfer/secondaries.hpp"
#include "daemon/data/writer_thread.hpp"
#include "daemon/data/zone_keeper.hpp"
#include "daemon/service/reader.hpp"
#include "dns/engine/shared.hpp"

namespace graftd::daemon {

class Service {
public:
    // Takes the sockets out of `claims`, loads the zones and the cache, and starts answering. Throws an error
    // that names the cause if it cannot.
    Service(const config::Settings& settings, StartupResources& resources);
    // Stops answering, then saves the cache.
    ~Service();

    [[nodiscard]] dns::Shared& shared() noexcept { return shared_; }
    [[nodiscard]] WriterThread& writer() noexcept { return writer_; }
    [[nodiscard]] ZoneKeeper& zone_keeper() noexcept { return zone_keeper_; }
    [[nodiscard]] ListKeeper& list_keeper() noexcept { return list_keeper_; }
    [[nodiscard]] Secondaries& secondaries() noexcept { return secondaries_; }
    [[nodiscard]] RedisServer& redis() noexcept { return redis_; }
    [[nodiscard]] std::list<Reader>& readers() noexcept { return readers_; }
    [[nodiscard]] const ConnectionQuota& connections() const noexcept { return connections_; }

    [[nodiscard]] std::span<const dns::Endpoint> endpoints() const noexcept { return endpoints_; }
    // Those, and the ones of DNS over TLS: all that a forwarder's address could lead back to.
    [[nodiscard]] std::span<const dns::Endpoint> inlets() const noexcept { return inlets_; }
    [[nodiscard]] const std::filesystem::path& state_folder() const noexcept { return state_folder_; }
    [[nodiscard]] Duration uptime() const noexcept { return clock_.now() - started_; }

    // Takes up the keys, and the zones and lists that come by transfer. The keepers must know of them.
    void follow_primaries(const config::Settings& settings);
    // Applies the limits on sockets, as far as the system allows. Returns a warning for each that it does
    // not, unless that was given last time. One call at a time.
    [[nodiscard]] std::vector<std::string> limit_sockets(const config::Settings& settings);
    // After a flush, so that a crash cannot bring back what was dropped.
    void make_flushes_last();

private:
    [[nodiscard]] dns::Hooks hooks();
    void start(const config::Settings& settings, StartupResources& resources);
    void stop();
    void load_cache();
    void save_cache() noexcept;

    const SystemClock clock_;
    const Instant started_ = clock_.now();
    const std::vector<dns::Endpoint> endpoints_;
    const std::vector<dns::Endpoint> inlets_;
    const std::filesystem::path state_folder_;
    const bool persist_cache_;
    const std::size_t reader_count_;
    const std::size_t endpoint_count_;  // of all transports
    const std::vector<int> bound_udp_;
    SocketBudget socket_budget_;
    std::vector<std::string> socket_shortfalls_;

    WriterThread writer_;
    dns::Shared shared_;
    LoopThread loader_{"loader", LoopThread::Priority::background};
    Timer next_save_;  // on the loader's loop
    ZoneKeeper zone_keeper_{shared_, writer_, loader_, state_folder_};
    ListKeeper list_keeper_{shared_.blocklists, clock_, writer_, loader_, state_folder_};
    Secondaries secondaries_{shared_.keyring, clock_};
    ConnectionQuota connections_;
    RedisServer redis_;
    std::list<Reader> readers_;
};

}  // namespace graftd::daemon
