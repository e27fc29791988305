// Finds the addresses of a zone cut's servers: first in the config, the glue and the cache, and then, only
// as more are needed, by looking up the servers' names.
#pragma once

#include <list>

#include "dns/resolver/resolution.hpp"

namespace graftd::dns {

class ServerFinder {
public:
    using Sink = std::function<void(const Endpoint&, const TlsIdentity*)>;

    // Gives `sink` the addresses at hand before it returns, and others as they are found. `progress` is
    // called whenever a look-up ends after a wait, and may destroy the finder.
    ServerFinder(Resolution& resolution, const Frame& frame, const Cut& cut, Sink sink,
                 std::function<void()> progress);

    // Starts a look-up if there is one left to make, and none has just been started. Says whether it did.
    bool look_further(Instant now);
    // When look_further() will next be willing, if ever.
    [[nodiscard]] std::optional<Instant> next_chance() const noexcept;
    [[nodiscard]] bool is_looking() const noexcept { return !running_.empty(); }
    // Whether there are servers of which no address is known yet.
    [[nodiscard]] bool may_find_others() const noexcept {
        return is_looking() || (glueless_ > 0 && next_chance());
    }

    // Adds those that came with no address, and have not been looked up, to the resolution's unknown servers.
    void note_unknown_servers();

    // Why there was nobody to ask.
    [[nodiscard]] const std::optional<Reason>& trouble() const noexcept { return trouble_; }

private:
    struct Lead {
        Question question;
        Purpose purpose;
    };
    struct Addresses {
        std::vector<IpAddress> found;
        bool name_exists = true;
    };

    void offer_delegation();
    void offer_hints();
    void offer(std::span<const IpAddress> addresses);
    [[nodiscard]] bool offer_at_hand(NameView server);
    [[nodiscard]] Task<Result<Addresses>> look_up(Lead lead);
    void take_result(const Lead& lead, const Result<Addresses>& result);

    Resolution& resolution_;
    const Frame& frame_;
    const Cut& cut_;
    Sink sink_;
    std::function<void()> progress_;
    std::vector<Name> servers_;
    std::optional<std::vector<Lead>> leads_;  // the next one last; made when first needed
    std::size_t glueless_ = 0;                // how many of the first servers came with no address
    std::list<Task<Result<Addresses>>> running_;
    unsigned started_ = 0;
    bool starting_ = false;
    bool has_failed_ = false;
    Instant last_start_{};
    std::optional<Reason> trouble_;
};

// The addresses in A and AAAA records, up to the limit for one server.
[[nodiscard]] std::vector<IpAddress> addresses_in(const RRsetView& rrset);
// The glue that a delegation has for a question, if any.
[[nodiscard]] std::optional<RRsetView> glue_in(const CacheEntry& delegation, NameView server, RrType type);

}  // namespace graftd::dns
