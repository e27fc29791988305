// The running resolver: the shared data, and the threads that read, write and save it.
// Between construction and destruction, any thread but its own may call any member.
#pragma once

#include "daemon/control/commands/controlled.hpp"
#include "daemon/data/download/downloads.hpp"
#include "daemon/data/local_data.hpp"
#include "daemon/data/overrules.hpp"
#include "daemon/service/interface_listeners.hpp"

namespace graftd::daemon {

class Service final : public Controlled {
public:
    // Takes the sockets out of `resources`, loads the zones and the cache, and starts answering. Throws an
    // error that names the cause if it cannot.
    Service(const config::Settings& settings, StartupResources& resources);
    // Stops answering, then saves the cache.
    ~Service();

    [[nodiscard]] const Components& components() const noexcept override { return components_; }
    [[nodiscard]] std::vector<dns::Endpoint> endpoints() const override;
    [[nodiscard]] const std::filesystem::path& state_folder() const noexcept override {
        return state_folder_;
    }
    [[nodiscard]] dns::Trace explain(const dns::Question& question, const dns::Client& client) override;
    void flush_cache(dns::NameView name, bool tree, dns::Partition partition) override;

    [[nodiscard]] dns::Shared& shared() noexcept { return shared_; }
    [[nodiscard]] WriterThread& writer() noexcept { return writer_; }
    [[nodiscard]] Catalog& catalog() noexcept { return catalog_; }
    [[nodiscard]] LocalData& local() noexcept { return local_; }
    [[nodiscard]] RedisServer& redis() noexcept { return redis_; }
    [[nodiscard]] std::list<Reader>& readers() noexcept { return readers_; }

    // Ends the waits of commands for the network, so that none holds up a stop.
    void cancel_waits() { downloads_.cancel(); }

    // These are for the thread that reloads.

    [[nodiscard]] std::span<const dns::Endpoint> inlets() const noexcept { return inlets_; }
    [[nodiscard]] HostSettings& host() noexcept { return host_; }
    [[nodiscard]] const InterfaceListeners& interfaces() const noexcept { return interfaces_; }
    // Puts the settings in force, with what the host adds to them.
    void configure_engine(dns::Settings configured);
    // After a change of host(). Returns why each address that it newly cannot listen on fails.
    [[nodiscard]] Warnings follow_host();

    // Takes up the keys, and the zones and lists that come by transfer or download. The catalog must know of
    // them.
    void subscribe(const config::Settings& settings);

    // Applies the limits on sockets, as far as the system allows. Returns a warning for each that it does
    // not, unless that was given last time. One call at a time.
    [[nodiscard]] std::vector<std::string> limit_sockets(const config::Settings& settings);

private:
    [[nodiscard]] dns::Hooks hooks();
    void start(const config::Settings& settings, StartupResources& resources);
    void stop();
    void load_cache();
    void save_cache() noexcept;

    const SystemClock clock_;
    const std::vector<dns::Endpoint> endpoints_;
    const std::vector<dns::Endpoint>
        inlets_;  // with the encrypted ones: all that a forwarder could lead back to
    const std::filesystem::path state_folder_;
    const bool persist_cache_;
    const std::size_t reader_count_;
    const std::vector<int> bound_udp_;
    SocketBudget socket_budget_;
    std::vector<std::string> socket_shortfalls_;
    std::size_t udp_buffer_ = 0;
    HostSettings host_;
    dns::Settings configured_;  // without what the host adds

    WriterThread writer_;
    dns::Shared shared_;
    LoopThread saver_{"saver", LoopThread::Priority::background};
    Timer next_save_;  // on the saver's loop
    Catalog catalog_{shared_, writer_, saver_.loop(), state_folder_};
    LocalData local_{shared_, writer_, state_folder_};
    Overrules overrules_{shared_, writer_, state_folder_};
    Downloads downloads_;
    Secondaries secondaries_{shared_.keyring, clock_};
    ConnectionQuota connections_;
    RedisServer redis_;
    WakeCall route_watch_;
    std::list<Reader> readers_;
    InterfaceListeners interfaces_{readers_};
    Components components_{shared_,      catalog_,     local_,       overrules_,  downloads_,
                           secondaries_, connections_, route_watch_, clock_.now()};
};

}  // namespace graftd::daemon
