// Decides who may see the web page. For one thread.
#pragma once

#include "config/web.hpp"
#include "daemon/net/http/http_server.hpp"

namespace graftd::daemon {

class WebGuard {
public:
    static constexpr unsigned max_attempts = 5;  // wrong passwords from one client, within the next
    static constexpr std::chrono::seconds attempt_window{60};
    static constexpr std::size_t max_suspects = 4096;  // then no other client may try until one is forgotten

    // Wrong passwords are remembered across this.
    void configure(const config::WebSettings& settings) { settings_ = settings; }

    // Nothing if the request may be served. `wants_data` is for all but the page's own files.
    [[nodiscard]] std::optional<Page> refusal(const HttpRequest& request, bool wants_data, Instant now);

private:
    struct Suspect {
        unsigned attempts = 0;
        Instant forgotten;
    };

    [[nodiscard]] bool is_our_host(std::string_view host) const;
    [[nodiscard]] bool is_from_our_page(const HttpRequest& request, bool wants_data) const;
    [[nodiscard]] std::optional<Page> check_password(const HttpRequest& request, Instant now);

    config::WebSettings settings_;
    std::map<dns::IpAddress, Suspect> suspects_;
};

}  // namespace graftd::daemon
