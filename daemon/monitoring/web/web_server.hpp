// Serves the web page and its data, on a thread that starts when [web] is first configured. Each command gets
// a thread of its own, so that neither a slow one nor a slow browser holds up another.
// One thread at a time configures; any may read the counters.
#pragma once

#include "daemon/monitoring/web/web_command.hpp"
#include "daemon/monitoring/web/web_guard.hpp"
#include "daemon/net/loop/loop_thread.hpp"
#include "dns/wire/counter.hpp"

namespace graftd::daemon {

class WebServer {
public:
    static constexpr std::size_t max_connections = 64;
    static constexpr std::size_t max_commands = 16;

    // Called on many threads at once, which are registered with RCU. It may wait.
    using RunCommand = std::function<Page(const WebCommand&)>;

    struct Plan {
        config::WebSettings settings;
        std::shared_ptr<const TlsServer> tls;
        Descriptor socket;  // empty if the port is the one in use
    };

    // `certificate` is null for plain HTTP. These three throw an error that names the cause.
    WebServer(RunCommand run, const config::WebSettings& settings,
              std::shared_ptr<const TlsServer> certificate);
    ~WebServer();
    // Changes nothing.
    [[nodiscard]] Plan prepare(const config::WebSettings& settings,
                               std::shared_ptr<const TlsServer> certificate) const;
    void commit(Plan plan);

    [[nodiscard]] std::uint64_t admitted() const noexcept { return admitted_.value(); }
    [[nodiscard]] std::uint64_t refused() const noexcept { return refused_.value(); }

private:
    struct Worker {
        std::atomic<bool> is_done = false;
        std::jthread thread;
    };

    void adopt(Plan plan);
    void handle(const HttpRequest& request, const HttpServer::Respond& respond);
    void start_command(WebCommand command, const HttpServer::Respond& respond);
    void work(const WebCommand& command, const HttpServer::Respond& respond) noexcept;

    RunCommand run_;
    std::optional<dns::Endpoint> endpoint_;
    dns::Counter admitted_;
    dns::Counter refused_;
    WebGuard guard_;
    std::unique_ptr<LoopThread> thread_;
    std::unique_ptr<HttpServer> server_;
    std::list<Worker> workers_;
};

}  // namespace graftd::daemon
